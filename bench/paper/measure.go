package main

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/solver"
	"github.com/dynlp/dynlp/internal/solve/starmesh"
)

// row is the outcome of one method on one window.
type row struct {
	Graph      string  `json:"graph"`
	Method     string  `json:"method"`
	Delta      float64 `json:"delta,omitempty"`
	Vertices   int     `json:"vertices"`
	Events     int     `json:"events"`
	Iterations int     `json:"iterations"`
	Moved      int     `json:"moved"`
	Millis     float64 `json:"ms"`
	// Error is the largest distance of a score from the exact one.
	Error float64 `json:"error"`
	// Agreement is the share of labels that equal the exact solution's, which the
	// paper calls accuracy. Accuracy is the share that are true.
	Agreement float64 `json:"agreement"`
	Accuracy  float64 `json:"accuracy,omitempty"`
	Refused   string  `json:"refused,omitempty"`
}

type method struct {
	name    string
	options solver.Options
}

var (
	auto    = method{"auto", solver.Options{Method: solver.Auto}}
	dynlp   = method{"dynlp", solver.Options{Method: solver.DynLP, Delta: 1e-4}}
	neutral = method{"dynlp, neutral start", solver.Options{Method: solver.DynLP, Delta: 1e-4, NeutralStart: true}}
	itlp    = method{"itlp", solver.Options{Method: solver.ItLP, Delta: 1e-4}}
	warm    = method{"itlp, warm start", solver.Options{Method: solver.ItLP, Delta: 1e-4, WarmSweeps: true}}
	stlp    = method{"stlp", solver.Options{Method: solver.StLP}}
)

func (m method) at(delta float64) method {
	m.options.Delta = delta
	return m
}

func newSolver(options solver.Options) *solver.Solver {
	return must(solver.New(options, backend.Only{Backend: cpu.New(), Device: "cpu"}))
}

// repeatUnder is the time under which a run is made three times, and the fastest kept.
const repeatUnder = 500 * time.Millisecond

// measure returns a row for each method and timed window.
func (w *workload) measure(methods ...method) (rows []row) {
	w.solveExactly()
	for _, m := range methods {
		began := time.Now()
		best := w.replay(m)
		if time.Since(began) < repeatUnder {
			for range 2 {
				for i, again := range w.replay(m) {
					best[i].Millis = min(best[i].Millis, again.Millis)
				}
			}
		}
		rows = append(rows, best...)
	}
	return rows
}

// solveExactly finds the reference scores, proven to 1e-7.
func (w *workload) solveExactly() {
	if w.exact != nil {
		return
	}
	s := newSolver(solver.Options{Tolerance: 1e-7})
	for i, window := range w.windows {
		report := must(s.Update(window))
		for report.Unfinished {
			report = must(s.Update(solver.Batch{Classes: window.Classes}))
		}
		if report.Bound > 1e-7 {
			fail("the reference for %s is proven only to %g", w.name, report.Bound)
		}
		if i >= w.timedFrom {
			w.exact = append(w.exact, scoresOf(s.Graph()))
		}
	}
}

func scoresOf(g *graph.Graph) []float64 {
	scores := make([]float64, 0, g.Len()*g.Classes)
	for v := range uint32(g.Len()) {
		scores = append(scores, g.Score(v)[:g.Classes]...)
	}
	return scores
}

func (w *workload) replay(m method) (rows []row) {
	s := newSolver(m.options)
	for i, window := range w.windows {
		if i < w.timedFrom {
			must(s.Update(window))
		} else {
			rows = append(rows, w.step(s, m, i))
		}
	}
	return rows
}

// step times the whole of one update: editing the graph, and solving.
func (w *workload) step(s *solver.Solver, m method, i int) row {
	window := w.windows[i]
	runtime.GC()
	began := time.Now()
	report, err := s.Update(window)
	r := row{
		Graph: w.name, Method: m.name, Delta: m.options.Delta, Events: len(window.Added) + len(window.Removed),
		Iterations: report.Iterations, Moved: len(report.Moved), Millis: time.Since(began).Seconds() * 1e3,
	}
	w.judge(&r, s.Graph(), w.exact[i-w.timedFrom])
	if tooLarge := new(starmesh.TooLargeError); errors.As(err, &tooLarge) {
		return row{Graph: r.Graph, Method: r.Method, Vertices: r.Vertices, Refused: err.Error()}
	}
	return must(r, err)
}

// judge fills in how good the scores are. A vertex without scores counts against
// accuracy, and not in agreement.
func (w *workload) judge(r *row, g *graph.Graph, exact []float64) {
	var unlabelled, agreed, right int
	for v, state := range g.States {
		if state != graph.Absent {
			r.Vertices++
		}
		if (state == graph.Unreached || state == graph.Free) && w.truth != nil && w.truth[v] >= 0 {
			unlabelled++
		}
		if state != graph.Free {
			continue
		}
		got, want := g.Score(uint32(v))[:g.Classes], exact[v*g.Classes:][:g.Classes]
		for class := range got {
			r.Error = max(r.Error, math.Abs(got[class]-want[class]))
		}
		label := slices.Index(got, slices.Max(got))
		if want[label] >= slices.Max(want)-2e-7 {
			agreed++
		}
		if w.truth != nil && w.truth[v] == label {
			right++
		}
	}
	r.Agreement = float64(agreed) / float64(max(g.FreeCount(), 1))
	r.Accuracy = float64(right) / float64(max(unlabelled, 1))
}
