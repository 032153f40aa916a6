package ingest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dynlp/dynlp/internal/base/spelling"
	"github.com/dynlp/dynlp/internal/codec/parse"
)

// textNames are what people call a text, without case, spaces or underscores.
var textNames = []string{
	"text", "review", "reviewtext", "reviewbody", "reviewcontent", "body", "content", "comment", "commenttext",
	"message", "sentence", "tweet", "fulltext", "feedback", "description", "document",
}

func isTextName(name string) bool { return slices.Contains(textNames, bareName(name)) }

// bareName keeps the letters and digits of the last part of a path, in lower case.
func bareName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name[strings.LastIndexByte(name, '.')+1:])
}

// words is about how many words s has. Scripts with three bytes to a letter
// may have no spaces, so there two letters count as a word.
func words(s string) int {
	n, wide, inWord := 0, 0, false
	for _, r := range s[:min(len(s), 1024)] {
		letter := unicode.IsLetter(r)
		if letter && r >= 0x800 {
			wide++
		}
		if letter && !inWord {
			n++
		}
		inWord = (inWord || letter) && !unicode.IsSpace(r)
	}
	return max(n, wide/2)
}

func isProse(s string) bool { return words(s) >= 3 }

// walk visits the fields of an object by dotted path.
func walk(v *parse.Value, prefix string, visit func(path string, v *parse.Value)) {
	for i := range v.Items {
		item := &v.Items[i]
		if item.Kind == parse.Object && len(item.Items) > 0 && len(prefix) < 200 && !parse.SameName(item.Name, "edges") {
			walk(item, prefix+item.Name+".", visit)
		} else {
			visit(prefix+item.Name, item)
		}
	}
}

func fieldNames(v *parse.Value, prefix string) (names []string) {
	walk(v, prefix, func(path string, _ *parse.Value) { names = append(names, path) })
	return names
}

func listNames(names []string) string {
	const most = 30
	if len(names) == 0 {
		return "none"
	}
	quoted := make([]string, 0, most+1)
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, fmt.Sprintf("%.60q", name))
	}
	if len(names) > most {
		quoted = append(quoted, "and "+strconv.Itoa(len(names)-most)+" more")
	}
	return strings.Join(quoted, ", ")
}

func noSuchField(flag, want string, names []string) error {
	hint := ""
	if near := nearName(want, names); near != "" {
		hint = fmt.Sprintf(" (did you mean %q?)", near)
	}
	return fmt.Errorf("%s %q names no field%s; the fields are %s", flag, want, hint, listNames(names))
}

// nearName returns a name that is one typo away from want, if there is one.
func nearName(want string, names []string) string {
	a := bareName(want)
	for _, name := range names {
		if b := bareName(name); a == b && a != "" || len(a) >= 3 && oneEditApart(a, b) {
			return name
		}
	}
	return ""
}

// oneEditApart reports whether a letter added, dropped, changed or swapped turns a
// into b. A digit is no typo: label and label2 are different fields.
func oneEditApart(a, b string) bool {
	digits := func(s string) string {
		return strings.Map(func(r rune) rune {
			if unicode.IsDigit(r) {
				return r
			}
			return -1
		}, s)
	}
	return max(len(a), len(b))-min(len(a), len(b)) <= 1 && spelling.Distance(a, b) <= 1 && digits(a) == digits(b)
}
