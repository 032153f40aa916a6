package main

import (
	"fmt"

	"github.com/dynlp/dynlp/internal/solve/solver"
)

var experiments = map[string]func() []row{
	"size": bySize, "delta": byDelta, "batch": byBatch, "degree": byDegree,
	"equal": atEqualError, "methods": allMethods, "million": smallWindows,
}

// bySize solves whole graphs in one batch.
func bySize() []row {
	rows := reviews("imdb", 5).oneBatch().measure(dynlp, itlp, auto)
	for _, size := range []int{50_000, 500_000, 5_000_000} {
		rows = append(rows, randomGraph(5, size).measure(dynlp, itlp, auto)...)
	}
	return rows
}

func byDelta() (rows []row) {
	for _, w := range []*workload{reviews("imdb", 5).oneBatch(), randomGraph(5, 200_000)} {
		for _, delta := range []float64{1e-1, 1e-2, 1e-3, 1e-4, 1e-5} {
			rows = append(rows, w.measure(dynlp.at(delta))...)
		}
		rows = append(rows, w.measure(auto)...)
	}
	return rows
}

// byBatch sends ever larger batches into one graph.
func byBatch() []row {
	return randomGraph(5, 300_000, 10, 100, 1000, 10_000, 100_000).from(1).measure(dynlp, itlp, auto)
}

// byDegree grows each graph in ten batches, with the paper's δ.
func byDegree() (rows []row) {
	for _, degree := range []int{3, 5, 7} {
		for _, w := range []*workload{randomGraph(float64(degree), tenBatches(50_000)...), reviews("imdb", degree)} {
			rows = append(rows, w.measure(dynlp, neutral, itlp, auto)...)
		}
	}
	return rows
}

// atEqualError runs each method to the true error that auto proves.
func atEqualError() (rows []row) {
	for _, w := range []*workload{randomGraph(5, 275_000, 30_000).from(1), reviews("imdb", 5).from(9)} {
		rows = append(rows, w.measure(auto)...)
		rows = append(rows, w.tuned(1e-3, dynlp, itlp, warm)...)
	}
	return rows
}

// allMethods also exports its graphs, for the methods written in Python.
func allMethods() (rows []row) {
	methods := []method{auto, dynlp, itlp, stlp}
	for _, gamma := range []float64{0.1, 1, 10} {
		methods = append(methods, method{fmt.Sprintf("stlp-approx, γ = %g", gamma), solver.Options{Method: solver.StLPApprox, Gamma: gamma}})
	}
	for i, w := range []*workload{reviews("imdb-small", 5).oneBatch(), randomGraph(5, 10_000), randomGraph(5, 100_000)} {
		rows = append(rows, w.measure(methods...)...)
		w.export(fmt.Sprintf("graph-%d", i))
	}
	return rows
}
