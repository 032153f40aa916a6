package engine

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func expectLabels(t *testing.T, e *Engine, want string) {
	t.Helper()
	var got []string
	for change := range e.Labels() {
		got = append(got, change.ID+":"+change.Label)
	}
	if strings.Join(got, " ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTruncateAndAmendKeepToTheirRecords(t *testing.T) {
	e := start(t, configFor(Harmonic))
	from := func(source string, event ingest.Event) ingest.Event {
		event.Source = source
		return event
	}
	mustApply(t, e, from("t1", text("a", "kettle", "x")), from("t2", text("b", "toaster", "")), from("t2", text("c", "toaster", "")),
		ingest.Event{Op: ingest.SetLabel, ID: "b", Label: "y", Source: "labels"})
	mustApply(t, e, from("t1", text("d", "", "")), ingest.Event{Op: ingest.Truncate, Source: "t1"}, from("t1", text("e", "", "")))
	expectLabels(t, e, "b:y c:y e:")
	mustApply(t, e, ingest.Event{Op: ingest.Truncate, Source: "labels"}, ingest.Event{Op: ingest.Amend, ID: "c", Label: "z"},
		ingest.Event{Op: ingest.Amend, ID: "unknown", Label: "z"})
	expectLabels(t, e, "b:z c:z e:")
}

func TestRemoteRecordsTeachAndStayHidden(t *testing.T) {
	config := configFor(Harmonic)
	config.Broadcast = true
	owner, other := start(t, config), start(t, config)
	mustApply(t, other, text("own", "the kettle leaks", ""))
	pass := func(events ...ingest.Event) {
		result, err := other.Apply(Window{Remote: mustApply(t, owner, events...).Broadcast})
		if err != nil || len(result.Broadcast) > 0 || len(result.Changes) != 1 || result.Stats.Live != 1 {
			t.Fatalf("got %+v, %v", result, err)
		}
	}
	pass(text("r1", "it leaks", "bad"), text("r2", "the kettle", ""))
	expectLabels(t, other, "own:bad")
	pass(text("r1", "it leaks", ""))
	expectLabels(t, other, "own:")
}

func TestPredictionsComeBeforeALabelApplies(t *testing.T) {
	e := start(t, configFor(Harmonic))
	mustApply(t, e, text("r1", "it leaks", "bad"), text("r2", "leaks less", ""))
	got := mustApply(t, e, text("r3", "never leaks", "good"), ingest.Event{Op: ingest.SetLabel, ID: "r2", Label: "bad"}).Predictions
	if want := []Prediction{{"r2", "bad", "bad"}, {"r3", "good", "bad"}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEarlyEdgesAreRefreshed(t *testing.T) {
	// The pair shares a word that looks common at first, and turns out rare.
	events := []ingest.Event{text("p", "twin filler", ""), text("q", "twin padding", "")}
	for i := range 300 {
		events = append(events, text(strconv.Itoa(i), "filler padding", ""))
	}
	weight := func(batch int) float32 {
		e := start(t, configFor(Harmonic))
		for window := range slices.Chunk(events, batch) {
			mustApply(t, e, window...)
		}
		for edge := range e.Edges() {
			if edge.Source == "p" && edge.Target == "q" {
				return edge.Weight
			}
		}
		return 0
	}
	if streamed, whole := weight(2), weight(len(events)); whole < 0.9 || streamed < whole-0.05 {
		t.Errorf("the first edge weighs %v when streamed, and %v in one batch", streamed, whole)
	}
}
