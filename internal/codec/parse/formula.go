package parse

import (
	"strings"
	"unicode/utf8"
)

// GuardFormula puts an apostrophe before whatever a spreadsheet would take for a
// formula in a cell of CSV: at the start, and after a semicolon, where Excel splits
// in much of the world. What only looks guarded gets one too, so that UnguardFormula
// restores every text.
func GuardFormula(cell string) string {
	return mapParts(cell, func(part string) string {
		if LooksLikeFormula(strings.TrimLeft(part, "'")) {
			return "'" + part
		}
		return part
	})
}

// UnguardFormula undoes GuardFormula.
func UnguardFormula(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell
	}
	return mapParts(cell, func(part string) string {
		if LooksLikeFormula(strings.TrimLeft(part, "'")) {
			return strings.TrimPrefix(part, "'")
		}
		return part
	})
}

func mapParts(cell string, change func(string) string) string {
	if !strings.Contains(cell, ";") {
		return change(cell)
	}
	parts := strings.Split(cell, ";")
	for i, part := range parts {
		parts[i] = change(part)
	}
	return strings.Join(parts, ";")
}

// LooksLikeFormula reports whether a spreadsheet may run a cell of CSV. A plain number such as -1 is safe.
func LooksLikeFormula(s string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(s, " \t\r\n\""))
	number := (first == '+' || first == '-') && len(s) > 1 && strings.Trim(s[1:], "0123456789.") == ""
	return strings.ContainsRune("=+-@＝＋－＠", first) && !number
}
