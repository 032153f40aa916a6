package engine

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/sink"
)

// TestScenarios runs testdata/*.txt under the harmonic model. A paragraph is a
// window: its events as JSON, then a line with ">" for each change, by id, and
// one with "!" for each event that is rejected. The engine restarts after each.
func TestScenarios(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			script, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			config, store := configFor(Harmonic), kv.Memory{}
			config.Tolerance, config.MaxClasses = 1e-6, 3
			for window := range strings.SplitSeq(string(script), "\n\n") {
				e, err := Load(config, store.Scan)
				if err != nil {
					t.Fatal(err)
				}
				events, want := parseWindow(t, window)
				if got := runWindow(t, e, events); !slices.Equal(got, want) {
					t.Fatalf("%s\n\ngot:\n%s", window, strings.Join(got, "\n"))
				}
				e.Save(store.Put)
			}
		})
	}
}

func parseWindow(t *testing.T, window string) (events []ingest.Event, want []string) {
	decoder, err := ingest.NewDecoder(ingest.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(window) {
		switch line = strings.TrimSpace(line); line[0] {
		case '>', '!':
			want = append(want, line)
		case '{':
			decoded, err := decoder.Decode(t.Context(), "in", nil, []byte(line))
			if err != nil {
				t.Fatal(err)
			}
			events = append(events, decoded...)
		}
	}
	return events, want
}

func runWindow(t *testing.T, e *Engine, events []ingest.Event) (lines []string) {
	for _, rejected := range slices.Backward(e.Check(events)) {
		if _, err := e.Apply(Window{Events: events}); err == nil {
			t.Errorf("Apply took a window with %v", rejected.Err)
		}
		lines, events = append(lines, "! "+rejected.Err.Error()), slices.Delete(events, rejected.Index, rejected.Index+1)
	}
	for _, change := range mustApply(t, e, events...).Changes {
		lines = append(lines, "> "+change.ID+" "+summary(change))
	}
	slices.Sort(lines)
	return lines
}

func summary(change sink.Change) string {
	switch {
	case change.Deleted:
		return "tombstone"
	case change.Label == "":
		return "null"
	case change.Source == sink.Given:
		return change.Label + " given"
	}
	return fmt.Sprintf("%s %.2f", change.Label, change.Confidence)
}

func TestOtherSettingsAreRefused(t *testing.T) {
	config, store := configFor(Harmonic), kv.Memory{}
	config.K = 7
	start(t, config).Save(store.Put)
	_, err := Load(DefaultConfig(), store.Scan)
	if !errors.Is(err, ErrSettings) || !strings.Contains(err.Error(), "it has --model=harmonic") {
		t.Errorf("got %v", err)
	}
	if saved, err := SavedConfig(DefaultConfig(), store.Scan); err != nil || saved.K != 7 || saved.Model != Harmonic {
		t.Errorf("got %+v, %v", saved, err)
	}
}

func TestADeletedTextLeavesTheState(t *testing.T) {
	for _, model := range testedModels {
		e, store := start(t, configFor(model)), kv.Memory{}
		mustApply(t, e, text("r1", "a confidential complaint", "bad"), text("r2", "a complaint", ""), text("r3", "praise", "good"))
		e.Save(store.Put)
		mustApply(t, e, ingest.Event{Op: ingest.Delete, ID: "r1"})
		e.Save(store.Put)
		for key, value := range store {
			if strings.Contains(string(value), "confidential") {
				t.Errorf("%s: key %q keeps the text", model, key)
			}
		}
	}
}

func text(id, text, label string) ingest.Event {
	return ingest.Event{ID: id, Text: text, Label: label}
}
