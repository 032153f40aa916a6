package settings

import "strings"

// Suggest returns the known name that a mistyped one most likely meant, or "".
func Suggest(name string, known []string) string {
	name = strings.NewReplacer("_", "-", ".", "-", " ", "-").Replace(strings.ToLower(strings.TrimLeft(name, "-")))
	if near, edits := nearest(name, known); near != "" && edits <= max(1, len(name)/3) {
		return near
	}
	for _, k := range known {
		if strings.HasPrefix(k, name+"-") || strings.HasSuffix(k, "-"+name) {
			return k
		}
	}
	return ""
}

func nearest(name string, known []string) (near string, edits int) {
	for _, k := range known {
		if d := distance(name, k); near == "" || d < edits {
			near, edits = k, d
		}
	}
	return near, edits
}

// distance counts the insertions, deletions, substitutions and swaps of
// adjacent bytes that turn a into b.
func distance(a, b string) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range len(a) {
		row[0] = i + 1
		for j := range len(b) {
			substitute := last[j]
			if a[i] != b[j] {
				substitute++
			}
			row[j+1] = min(substitute, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
