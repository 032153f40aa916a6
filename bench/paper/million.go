package main

import (
	"slices"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// smallWindows sends windows of 100 sentences into a million, through the whole
// engine under the default model, and times the solver's part. itlp carries on
// from auto's state.
func smallWindows() (rows []row) {
	const window, autoWindows, itlpWindows = 100, 300, 10
	events := readEvents("sentences")
	held := len(events) - window*(autoWindows+itlpWindows)
	config := engine.DefaultConfig()
	config.Device, config.Now = "cpu", time.Now
	e := must(engine.New(config))
	for batch := range slices.Chunk(events[:held], held/4+1) {
		must(e.Apply(engine.Window{Events: batch}))
	}
	for e.Busy() {
		must(e.Apply(engine.Window{Drain: true}))
	}

	send := func(events []ingest.Event) {
		for batch := range slices.Chunk(events, window) {
			stats := must(e.Apply(engine.Window{Events: batch})).Stats
			rows = append(rows, row{
				Graph: "sentences", Method: config.Solver, Vertices: stats.Live, Events: stats.Events,
				Iterations: stats.Iterations, Millis: stats.Propagate.Seconds() * 1e3,
			})
		}
	}
	send(events[held:][:window*autoWindows])

	state := kv.Memory{}
	e.Save(state.Put)
	check(e.Close())
	config.Solver = solver.ItLP
	e = must(engine.Load(config, state.Scan))
	defer e.Close()
	// The first window after a load also warms the memory, and does not count.
	must(e.Apply(engine.Window{}))
	send(events[held+window*autoWindows:])
	return rows
}
