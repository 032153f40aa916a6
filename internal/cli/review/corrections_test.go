package review

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func TestCorrectionsOutliveACrash(t *testing.T) {
	path, warnings := filepath.Join(t.TempDir(), "corrections.jsonl"), ""
	if err := os.WriteFile(path, []byte(`{"id": 7, "label": "typed"}`+"\n"+`{"id":"cut","la`), 0o600); err != nil {
		t.Fatal(err)
	}
	read := func() *Corrections {
		c, err := ReadCorrections(path, func(message string) { warnings += message })
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	label := func(id, label string) ingest.Event { return ingest.Event{Op: ingest.SetLabel, ID: id, Label: label} }
	texts := map[string]string{"a": "one", "b": "two"}
	textOf := func(id string) string { return texts[id] }
	if err := read().add([]ingest.Event{label("a", "x"), label("b", "y"), label("a", "")}, textOf); err != nil {
		t.Fatal(err)
	}
	texts["b"] = "edited"
	events, stale := read().Events(textOf)
	if want := []ingest.Event{label("7", "typed"), label("a", "")}; !reflect.DeepEqual(events, want) || !reflect.DeepEqual(stale, []string{"b"}) {
		t.Errorf("got %+v, and %v left out", events, stale)
	}
	if !strings.Contains(warnings, "line 2 was cut short") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestAnotherKindOfFileIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes.csv")
	if err := os.WriteFile(path, []byte("id,label\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadCorrections(path, nil); err == nil {
		t.Error("labels would be appended to a table")
	}
}
