package engine

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/sink"
)

// between returns a vertex x that scores share for the class of vertex a, and the rest for that of b.
func between(share float32) ingest.Event {
	return ingest.Event{Op: ingest.PutEdges, ID: "x", Edges: []ingest.Edge{{To: "a", Weight: share}, {To: "b", Weight: 1 - share}}}
}

func vertex(id, label string) ingest.Event {
	return ingest.Event{Op: ingest.PutEdges, ID: id, Label: label}
}

// restart saves an engine and loads it under config.
func restart(t *testing.T, e *Engine, store kv.Memory, config Config) *Engine {
	t.Helper()
	e.Save(store.Put)
	loaded, err := Load(config, store.Scan)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func TestMinConfidenceWithholdsWithoutFlapping(t *testing.T) {
	config, store := configFor(Harmonic), kv.Memory{}
	config.MinConfidence = 0.7
	e := start(t, config)
	mustApply(t, e, vertex("a", "A"), vertex("b", "B"))
	for _, step := range []struct {
		share float32
		want  string
	}{
		{0.6, `"" 0.60 of 2`}, {0.65, ""}, {0.71, `"A" 0.71 of 2`}, {0.69, `"" 0.69 of 2`},
		{0.72, ""}, {0.69, ""}, {0.76, ""}, {0.8, `"A" 0.80 of 2`}, {0.71, ""}, {0.25, `"B" 0.75 of 2`},
	} {
		got := ""
		for _, c := range mustApply(t, e, between(step.share)).Changes {
			got += fmt.Sprintf("%q %.2f of %d", c.Label, c.Confidence, len(c.Scores))
		}
		if got != step.want {
			t.Fatalf("at %g: got %s, want %s", step.share, got, step.want)
		}
		before, _ := e.Lookup("x")
		e = restart(t, e, store, config)
		if after, _ := e.Lookup("x"); !reflect.DeepEqual(before, after) || e.Busy() {
			t.Fatalf("at %g: %+v became %+v", step.share, before, after)
		}
	}
}

func TestANewThresholdAppliesToOldRecords(t *testing.T) {
	config, store := configFor(Harmonic), kv.Memory{}
	e := start(t, config)
	mustApply(t, e, vertex("a", "A"), vertex("b", "B"), between(0.75))
	for _, step := range []struct {
		threshold float64
		want      string
	}{{1, ""}, {0.74, "A"}, {0.8, ""}, {0, "A"}} {
		config.MinConfidence = step.threshold
		e = restart(t, e, store, config)
		if changes, err := e.Flush(t.Context()); err != nil || len(changes) != 1 || changes[0].Label != step.want {
			t.Fatalf("at %g: got %+v, %v", step.threshold, changes, err)
		}
	}
}

func TestTopKeepsTheLargestScores(t *testing.T) {
	config := configFor(Harmonic)
	config.Top = 2
	e := start(t, config)
	mustApply(t, e, vertex("c", "C"), vertex("a", "A"), vertex("b", "B"), between(0.25))
	want := sink.Change{
		ID: "x", Label: "B", Confidence: 0.75, Classes: []string{"B", "A"}, Scores: []float32{0.75, 0.25},
		Source: sink.Inferred, Version: 1, AllClasses: []string{"C", "A", "B"},
	}
	if got, _ := e.Lookup("x"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestLargestMatchesSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 200 {
		scores, places := make([]float32, 1+random.IntN(20)), []int(nil)
		for i := range scores {
			scores[i], places = float32(random.IntN(6)), append(places, i)
		}
		slices.SortStableFunc(places, func(a, b int) int { return int(scores[b] - scores[a]) })
		if n := 1 + random.IntN(len(scores)); !slices.Equal(largest(scores, n), places[:n]) {
			t.Fatalf("the %d largest of %v: got %v", n, scores, largest(scores, n))
		}
	}
}
