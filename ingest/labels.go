package ingest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// labelOf returns the one label that v stands for, or nothing.
func (m *mapping) labelOf(v *parse.Value) (string, error) {
	items, isList := m.labelList(v)
	if !isList {
		return m.scalarLabel(v)
	}
	labels, err := m.labelsOf(items)
	switch {
	case err != nil || len(labels) == 0:
		return "", err
	case len(labels) > 1:
		return "", fmt.Errorf("the record has the labels %s, and may have only one: pass --multi-label, keep one, or name another field with --label-field", listNames(labels))
	}
	return labels[0], nil
}

// labelsOf returns the different labels among the items of a list, in order.
func (m *mapping) labelsOf(items []parse.Value) (labels []string, err error) {
	seen := map[string]bool{"": true}
	for i := range items {
		label, err := m.scalarLabel(&items[i])
		if err != nil {
			return nil, err
		}
		if folded := strings.ToLower(label); !seen[folded] {
			labels, seen[folded] = append(labels, label), true
		}
	}
	return labels, nil
}

// labelList returns the items of v if it is a list of labels, in any of its spellings.
func (m *mapping) labelList(v *parse.Value) (items []parse.Value, isList bool) {
	if v == nil {
		return nil, false
	}
	switch v.Kind {
	case parse.List:
		return v.Items, true
	case parse.Floats:
		if len(v.Items) > 0 {
			return v.Items, true
		}
		for _, x := range v.Floats {
			items = append(items, parse.Float(float64(x), 32))
		}
		return items, true
	case parse.Object:
		if choices := v.Exact("choices"); choices != nil && len(v.Items) == 1 { // Label Studio's flat exports
			return m.labelList(choices)
		}
	case parse.String, parse.Cell:
		// On a topic a string is never a list, since running streams may have such classes. None has under MultiLabel.
		if text := strings.TrimSpace(v.Text); (m.inFile || m.options.MultiLabel) && text != "" && (text[0] == '[' || text[0] == '{') {
			if inner, err := parse.ParseJSON([]byte(text), m.limits); err == nil {
				return m.labelList(&inner)
			}
			return pythonList(text)
		}
	}
	return nil, false
}

var (
	pythonItem    = regexp.MustCompile(`^(?:(?:np\.\w+\()?(?:u?'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|(-?[0-9][0-9.]*|True|False|None|nan))\)?)(?:\s*,\s*|\s+|$)`)
	pythonEscapes = strings.NewReplacer(`\'`, `'`, `\"`, `"`, `\\`, `\`)
)

// pythonList reads a list as pandas puts it in a cell: ['a', 'b'], or ['a' 'b'] from NumPy.
func pythonList(text string) (items []parse.Value, ok bool) {
	if text[0] != '[' || text[len(text)-1] != ']' {
		return nil, false
	}
	for rest := strings.TrimSpace(text[1 : len(text)-1]); rest != ""; {
		match := pythonItem.FindStringSubmatch(rest)
		if match == nil {
			return nil, false
		}
		switch bare := match[3]; bare {
		case "":
			items = append(items, parse.Value{Kind: parse.String, Text: pythonEscapes.Replace(match[1] + match[2])})
		case "True", "False":
			items = append(items, parse.Boolean(bare == "True"))
		case "None":
		default:
			items = append(items, parse.Value{Kind: parse.Number, Text: bare})
		}
		rest = rest[len(match[0]):]
	}
	return items, true
}

// scalarLabel returns the label that a string, number or boolean stands for, or nothing.
func (m *mapping) scalarLabel(v *parse.Value) (string, error) {
	if v.IsNull() {
		return "", nil
	}
	label := strings.TrimSpace(m.repair(v.Text))
	if v.Implicit && label != "" {
		return "", fmt.Errorf("the label field %q is %s or was never set, and its schema cannot tell which: declare it optional", v.Name, label)
	}
	switch v.Kind {
	case parse.String, parse.Bytes, parse.Bool:
	case parse.Number:
		if isNaN(label) {
			return "", nil
		}
		label = plainNumber(label)
	case parse.Cell:
		if label = m.unguard(label); m.isMissing(label) {
			return "", nil
		}
		if isSheetError(label) {
			return "", fmt.Errorf("the label is the spreadsheet error %s: mend its formula, or pass %s", label, m.missingFlag(label))
		}
		label = cellLabel(label)
	default:
		return "", fmt.Errorf("the label is %s, and must be a string, number or boolean: name another field or a path with --label-field", v.Kind)
	}
	// The default words are for tables, which have no other way to say null.
	if m.inFile && m.ownMissing && m.isMissing(label) {
		return "", nil
	}
	if len(label) > maxLabelBytes {
		return "", fmt.Errorf("the label %.40q… is longer than %d bytes: name a field that holds classes with --label-field", label, maxLabelBytes)
	}
	return label, nil
}

// cellLabel undoes what tables do to numbers and booleans: pandas writes 1.0 in
// a column with gaps, and Excel writes TRUE.
func cellLabel(s string) string {
	if i := strings.IndexAny(s, ".,"); i > 0 && isDigits(strings.TrimPrefix(s[:i], "-")) && (s[i+1:] == "0" || s[i+1:] == "00") {
		return s[:i]
	}
	if strings.EqualFold(s, "true") || strings.EqualFold(s, "false") {
		return strings.ToLower(s)
	}
	return s
}

func (m *mapping) isMissing(value string) bool {
	if value == "" || !slices.Contains(m.missing, cellLabel(value)) {
		return false
	}
	if m.first("missing " + value) {
		if m.ownMissing {
			m.say("%q is read as no label", value)
		} else {
			m.say("%q is read as no label; if it is a class, pass --missing=''", value)
		}
	}
	return true
}

// missingFlag returns the flag that makes words stand for no label. It replaces
// the present words, so it repeats those that the user gave or the input has had.
func (m *mapping) missingFlag(words ...string) string {
	kept := slices.DeleteFunc(slices.Clone(m.options.Missing), func(word string) bool {
		_, met := m.said.Load("missing " + word)
		return word == "" || !m.ownMissing && !met
	})
	kept = append(kept, words...)
	for i, word := range kept {
		if strings.ContainsAny(word, `,"`) {
			kept[i] = `"` + strings.ReplaceAll(word, `"`, `""`) + `"`
		}
	}
	return "--missing=" + shellWord(strings.Join(kept, ","))
}
