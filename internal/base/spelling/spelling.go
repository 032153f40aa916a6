// Package spelling measures how far a mistyped name is from the right one. It
// compares bytes, and leaves it to the caller to fold case and to say how near is near.
package spelling

// Nearest returns the first of the known names that are fewest edits from name, or "" if none is known.
func Nearest(name string, known []string) (near string, edits int) {
	for _, k := range known {
		if d := Distance(name, k); near == "" || d < edits {
			near, edits = k, d
		}
	}
	return near, edits
}

// Distance counts the insertions, deletions, substitutions and swaps of
// adjacent bytes that turn a into b.
func Distance(a, b string) int {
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
