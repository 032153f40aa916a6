package engine

import (
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// names numbers sources in the order in which they first appear.
type names struct {
	spellings []string
	byKey     map[string]int
}

func (n *names) len() int { return len(n.spellings) }

// name returns the spelling of a number, or "" for none.
func (n *names) name(number int) string {
	if number == none {
		return ""
	}
	return n.spellings[number]
}

// list returns the spellings by number. Later names never show in it.
func (n *names) list() []string { return n.spellings[:n.len():n.len()] }

func (n *names) number(key, spelling string) int {
	number, found := n.byKey[key]
	if !found {
		if n.byKey == nil {
			n.byKey = map[string]int{}
		}
		number = n.len()
		n.byKey[strings.Clone(key)] = number
		n.spellings = append(n.spellings, strings.Clone(spelling))
	}
	return number
}

// ClassKey returns what labels of one class have in common, whatever their case
// and outer spaces. It is empty for no label.
func ClassKey(label string) string {
	if label = strings.TrimSpace(label); label == "" {
		return ""
	}
	return norm.NFC.String(cases.Fold().String(label))
}

func (r *records) source(name string) int32 { return int32(r.sources.number(name, name)) }
