package ingest

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// markers are what people write for no label, in lower case. Any of them may also be a class.
var markers = []string{
	"-1", "-9", "-99", "-100", "-999", "-9999", "?", "??", "???", "-", "--", "---", "–", "—", ".", "_",
	"none", "nil", "null", "(null)", "<null>", "nan", "nat", "na", "n/a", "n.a.", "#n/a", "<na>", `\n`, "undefined", "missing", "(blank)", "(none)", "(empty)",
	"unlabeled", "unlabelled", "not labeled", "not labelled", "no label", "unknown", "unsup", "unclassified", "uncategorized", "tbd", "todo",
}

// warnOfMarkers names the classes that more likely stand for no label.
func (m *mapping) warnOfMarkers(classes []string) {
	var suspects, displaced []string
	for _, class := range classes {
		usual := slices.Contains(DefaultOptions().Missing, class)
		if usual && strings.Join(m.options.Missing, "") == "" {
			continue // The user has said that these are classes.
		}
		if slices.Contains(markers, cellLabel(strings.ToLower(norm.NFKC.String(class)))) {
			suspects = append(suspects, class)
		}
		if usual && m.ownMissing {
			displaced = append(displaced, class)
		}
	}
	switch {
	case len(displaced) > 0:
		m.warn("--missing replaces the default words, so %s became a class; for no label, pass %s", listNames(displaced), m.missingFlag(suspects...))
	case len(suspects) > 0:
		m.warn("the classes include %s; if that means no label, pass %s", listNames(suspects), m.missingFlag(suspects...))
	}
}

// warnOfLookalikes names the classes that differ only in width, spacing or closing punctuation.
func (n *notices) warnOfLookalikes(classes []string) {
	firsts := map[string]string{}
	for _, class := range classes {
		plain := strings.ToLower(strings.Join(strings.Fields(norm.NFKC.String(class)), " "))
		plain = strings.TrimRight(plain, ".,;!。、 ")
		if first, seen := firsts[plain]; !seen {
			firsts[plain] = class
		} else if !strings.EqualFold(first, class) && n.first("lookalike "+strings.ToLower(class)) {
			n.warn("the labels %q and %q are different classes; spell them alike if they are one", first, class)
		}
	}
}
