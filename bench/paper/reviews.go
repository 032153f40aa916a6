package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/solve/solver"
	"github.com/dynlp/dynlp/sink"
)

var (
	sentiments = []string{"negative", "positive"}
	recorded   = map[string]*workload{}
)

// reviews returns the graph that the engine builds from a stream in ten batches,
// in the paper's set-up but for k.
func reviews(stream string, k int) *workload {
	key := fmt.Sprint(stream, k)
	if recorded[key] != nil {
		return recorded[key]
	}
	config := engine.DefaultConfig()
	config.Model, config.PlainTFIDF, config.K = engine.Harmonic, true, k
	// Only the edges are wanted, so the engine's own solver does next to nothing.
	config.Solver, config.Delta, config.Device = solver.DynLP, 1, "cpu"
	e := must(engine.New(config))
	defer e.Close()

	var truth map[string]string
	check(json.Unmarshal(must(os.ReadFile(filepath.Join(*folder, stream+".truth.json"))), &truth))
	events := readEvents(stream)
	r := recorder{workload: &workload{name: fmt.Sprintf("IMDB, k = %d", k)}, vertices: map[string]uint32{}}
	for batch := range slices.Chunk(events, (len(events)+9)/10) {
		must(e.Apply(engine.Window{Events: batch}))
		r.record(e, batch, truth)
	}
	recorded[key] = r.workload
	return r.workload
}

func readEvents(stream string) (events []ingest.Event) {
	file := must(ingest.Open(context.Background(), filepath.Join(*folder, stream+".jsonl"), ingest.Options{}))
	defer file.Close()
	for {
		batch, err := file.Next(1 << 16)
		if errors.Is(err, io.EOF) {
			return events
		}
		events = append(events, must(batch, err)...)
	}
}

// recorder turns the states of an engine into the windows between them.
type recorder struct {
	*workload
	vertices map[string]uint32
	edges    map[[2]uint32]float32
}

func (r *recorder) record(e *engine.Engine, batch []ingest.Event, truth map[string]string) {
	w := solver.Batch{Classes: len(sentiments)}
	for _, event := range batch {
		v, known := r.vertices[event.ID]
		record, live := e.Lookup(event.ID)
		switch {
		case known && event.Op == ingest.Delete:
			w.Removed = append(w.Removed, v)
		case live && !known:
			v = uint32(len(r.vertices))
			r.vertices[event.ID], w.Added = v, append(w.Added, v)
			r.texts, r.truth = append(r.texts, event.Text), append(r.truth, slices.Index(sentiments, truth[event.ID]))
			if record.Source == sink.Given {
				w.Given = append(w.Given, solver.Given{Vertex: v, Class: slices.Index(sentiments, record.Label)})
			}
		}
	}

	edges, changes := map[[2]uint32]float32{}, map[[2]uint32]float32{}
	for edge := range e.Edges() {
		u, v := r.vertices[edge.Source], r.vertices[edge.Target]
		pair := [2]uint32{min(u, v), max(u, v)}
		if edges[pair] = edge.Weight; r.edges[pair] != edge.Weight {
			changes[pair] = edge.Weight
		}
	}
	for pair := range r.edges {
		if edges[pair] == 0 {
			changes[pair] = 0
		}
	}
	byEnds := func(a, b [2]uint32) int { return cmp.Or(cmp.Compare(a[1], b[1]), cmp.Compare(a[0], b[0])) }
	for _, pair := range slices.SortedFunc(maps.Keys(changes), byEnds) {
		w.Edges.Add(pair[0], pair[1], changes[pair])
	}
	r.edges, r.windows = edges, append(r.windows, w)
}
