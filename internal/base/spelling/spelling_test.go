package spelling

import "testing"

func TestDistance(t *testing.T) {
	for other, want := range map[string]int{"label": 0, "labels": 1, "labl": 1, "lobel": 1, "lbael": 1, "level": 2, "": 5} {
		if there, back := Distance("label", other), Distance(other, "label"); there != want || back != want {
			t.Errorf("%q is %d and %d edits from label, want %d", other, there, back, want)
		}
	}
}

func TestNearestPrefersTheFirst(t *testing.T) {
	if near, edits := Nearest("bat", []string{"batch", "cat", "hat"}); near != "cat" || edits != 1 {
		t.Errorf("got %q at %d", near, edits)
	}
}
