package engine

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func TestExplainOnASmallGraph(t *testing.T) {
	e := start(t, configFor(Harmonic))
	mustApply(t, e,
		ingest.Event{Op: ingest.PutEdges, ID: "a", Label: "a"},
		ingest.Event{Op: ingest.PutEdges, ID: "b", Label: "b"},
		ingest.Event{Op: ingest.PutEdges, ID: "hidden", Label: "b", Edges: []ingest.Edge{{To: "a", Weight: 1}}},
		ingest.Event{Op: ingest.PutEdges, ID: "between", Edges: []ingest.Edge{{To: "a", Weight: 1}, {To: "b", Weight: 2}}},
		ingest.Event{Op: ingest.PutEdges, ID: "u", Edges: []ingest.Edge{{To: "a", Weight: 3}, {To: "between", Weight: 1}}})
	x, _ := e.Inspect().Explain("u")
	var got string
	for _, n := range append(x.Neighbours, x.Anchors...) {
		got += fmt.Sprintf("%s:%.3f:%d ", n.ID, n.Weight, n.Hops)
	}
	// The walk ends at b with the chance p = (p/4 + 2/4) / 4 = 2/15, and never passes a to reach hidden.
	if want := "a:3.000:1 between:1.000:1 a:0.866:1 b:0.133:2 "; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if want := []Edge{{"between", "a", 1}}; !reflect.DeepEqual(x.Links, want) || x.Degree != 2 || x.Text != "" {
		t.Errorf("got %+v", x)
	}
	if _, found := e.Inspect().Explain("nobody"); found {
		t.Error("explained a record that is not there")
	}
}

func TestInspectingChangesNothing(t *testing.T) {
	eachKindAndModel(t, func(t *testing.T, put ingest.Op, config Config) {
		watched, unwatched := start(t, config), start(t, config)
		for window, events := range randomWindows(2, put, 8, 300) {
			if got, want := mustApply(t, watched, events...), mustApply(t, unwatched, events...); !reflect.DeepEqual(got, want) {
				t.Fatalf("window %d: got %+v, want %+v", window, got.Stats, want.Stats)
			}
			for _, event := range events[:min(5, len(events))] {
				watched.Inspect().Explain(event.ID)
				_, _ = watched.Inspect().Classify(event.Text + " novel")
			}
			watched.Inspect().Queue(5)
			watched.Inspect().Contradictions(5)
		}
	})
}
