// Package solver keeps the scores of a changing graph up to date. It applies a
// window, works out which vertices that affects, and hands them to one of the
// methods, each in a file of its own.
//
// After each window the free vertices are exactly those with a given label or a
// prior in reach, and no score is further from the exact solution than the
// reported bound. All that decides a later result is stored, so a restart changes no bit.
package solver

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

// The methods.
const (
	Auto       = "auto"
	DynLP      = "dynlp"
	ItLP       = "itlp"
	StLP       = "stlp"
	StLPApprox = "stlp-approx"
)

const defaultTolerance = 1e-3

// Options holds the settings. A zero value stands for the default.
type Options struct {
	Method                        string
	Tolerance, Delta, Gamma, Pull float64
	Notice                        func(string)
	// Sparse lets auto keep only the likeliest classes of each vertex, once there are many.
	Sparse bool
	// MultiLabel makes each class its own yes or no.
	MultiLabel bool

	// NeutralStart makes dynlp start new vertices at 1/Classes, and WarmSweeps
	// makes itlp start from the last window's scores. Both are for experiments.
	NeutralStart, WarmSweeps bool
	// StepLimit and CoreLimit replace the limits on conjugate gradient steps per
	// window and on the size of a dense solve.
	StepLimit, CoreLimit int
}

// Report is what one window did.
type Report struct {
	// Moved lists the live vertices whose scores changed, until the next Update.
	Moved                []uint32
	Affected, Iterations int
	// Bound limits the error of any score, and is negative for a method without one.
	Bound      float64
	Unfinished bool
	Device     string
}

// Solver is a graph with the method that scores it.
type Solver struct {
	g       *graph.Graph
	options Options
	method  func(*Solver, *job) error
	runner  backend.Runner
	device  string

	proof proof
	// stale says that the scores were found under other settings, or not at all.
	stale bool
	// bound is the last window's Report.Bound.
	bound  float64
	warned bool
	// crowded says that a vertex has been given too many classes for sparse scores.
	crowded bool
	// relaxer is nil until a sparse graph is first solved, and runner from then on.
	relaxer *sparseRelaxer
	prior   []float32 // scratch

	touched, suspects, moved, fresh slotset.Set
	search                          search
	check                           checker
	unsynced                        unsynced
	store                           store
}

// job is one window's work for a method, and its outcome.
type job struct {
	// affected are the free vertices whose equations changed, and fresh those of
	// them that have no scores yet.
	affected, fresh []uint32
	iterations      int
}

// New returns a solver of an empty graph.
func New(options Options, runner backend.Runner) (*Solver, error) {
	if err := options.Complete(); err != nil {
		return nil, err
	}
	s := &Solver{
		g: graph.New(options.Pull, options.Method == Auto), options: options, method: methods[options.Method],
		runner: runner, device: "cpu", proof: newProof(options.Pull), store: newStore(),
	}
	s.g.MultiLabel, s.check.g = options.MultiLabel, s.g
	if s.unsynced.all = true; options.Method != Auto && options.Method != StLP {
		s.bound = -1
	}
	return s, nil
}

var methods = map[string]func(*Solver, *job) error{
	Auto: (*Solver).auto, DynLP: (*Solver).dynlp, ItLP: (*Solver).itlp, StLP: (*Solver).stlp, StLPApprox: (*Solver).stlpApprox,
}

// Complete fills in the defaults and checks the settings.
func (o *Options) Complete() error {
	if o.Method == "" {
		o.Method = Auto
	}
	if methods[o.Method] == nil {
		return fmt.Errorf("unknown solver %q: use one of %s", o.Method, strings.Join([]string{Auto, DynLP, ItLP, StLP, StLPApprox}, ", "))
	}
	for _, setting := range []struct {
		name     string
		value    *float64
		fallback float64
	}{{"tolerance", &o.Tolerance, defaultTolerance}, {"delta", &o.Delta, 1e-4}, {"gamma", &o.Gamma, 1}, {"pull", &o.Pull, 1}} {
		if *setting.value == 0 {
			*setting.value = setting.fallback
		}
		if !(*setting.value > 0) || math.IsInf(*setting.value, 0) {
			return fmt.Errorf("%s is %v: it must be a number above 0, such as the default %v", setting.name, *setting.value, setting.fallback)
		}
	}
	if o.Notice == nil {
		o.Notice = func(string) {}
	}
	if o.Method == Auto && o.Tolerance < finestTolerance {
		o.Notice(fmt.Sprintf("scores have 7 digits, so the tolerance is %g in place of %g", finestTolerance, o.Tolerance))
		o.Tolerance = finestTolerance
	}
	o.Delta = max(o.Delta, finestDelta)
	return nil
}

// Graph returns the graph, for reading between updates.
func (s *Solver) Graph() *graph.Graph { return s.g }

// Close releases the back ends.
func (s *Solver) Close() error {
	if s.runner == nil {
		return nil
	}
	return s.runner.Close()
}

// Update applies a window and brings the scores up to date. A window that is
// not valid changes nothing. After any other error the graph has changed, and
// the next Update solves it anew.
func (s *Solver) Update(w Batch) (Report, error) {
	if err := s.check.window(s.g, w); err != nil {
		return Report{}, err
	}
	s.crowded = s.crowded || crowds(w)
	sparse := s.wantsSparse(w)
	if sparse && w.Classes > topk.MaxClasses {
		return Report{}, fmt.Errorf("the window has %d classes, and sparse scores allow %d: a tolerance under %g keeps them dense", w.Classes, topk.MaxClasses, defaultTolerance)
	}
	s.apply(w, sparse)
	s.updateReach()
	work := &job{fresh: s.fresh.Sorted()}
	if s.stale {
		work.affected = s.g.FreeVertices()
	} else {
		work.affected = slices.DeleteFunc(slices.Clone(s.touched.Sorted()), func(v uint32) bool { return s.g.States[v] != graph.Free })
	}

	var err error
	switch {
	case sparse:
		s.solveSparse(work)
	case s.g.Classes == 1 && !s.g.MultiLabel:
		s.scoreOneClass(work.fresh)
	case len(work.affected) > 0 || s.proof.Retries > 0:
		err = s.method(s, work)
		s.stale = err != nil
	}
	moved := s.moved.Sorted()
	for _, v := range moved {
		s.store.scores.Mark(v)
	}
	return Report{
		Moved: moved, Affected: len(work.affected), Iterations: work.iterations,
		Bound: s.bound, Unfinished: s.proof.Retries > 0, Device: s.device,
	}, err
}

// scoreOneClass needs no solver: every score in reach of the one class is 1.
// The walks are left for when there is a second.
func (s *Solver) scoreOneClass(fresh []uint32) {
	for _, v := range fresh {
		s.g.Score(v)[0] = 1
	}
	s.proof.Holds, s.stale = false, false
}

// run has a back end work on the scores.
func (s *Solver) run(work int, solve func(backend.Backend) error) error {
	moved, device, err := s.runner.Run(s.g, s.unsynced.change(), work, solve)
	s.unsynced.reset(err != nil)
	s.device = device
	for _, v := range moved {
		s.moved.Add(v)
	}
	return err
}

// solvedOnHost notes that every free vertex got its scores without a back end.
func (s *Solver) solvedOnHost() {
	s.unsynced.reset(true)
	s.device = "cpu"
	for _, v := range s.g.FreeVertices() {
		s.moved.Add(v)
	}
}

// warn gives a notice once for each run of windows in which trouble holds.
func (s *Solver) warn(trouble bool, format string, args ...any) {
	if trouble && !s.warned {
		s.options.Notice(fmt.Sprintf(format, args...))
	}
	s.warned = trouble
}

// unsynced collects the changes that the runner has not been told of.
type unsynced struct {
	all bool
	// scores are the vertices whose state or scores were set, and vertices those
	// together with the ones whose prior was.
	rows, vertices, scores slotset.Set
}

func (u *unsynced) change() backend.Change {
	vertices := u.vertices.Sorted()
	return backend.Change{
		All: u.all, Rows: u.rows.Sorted(), Vertices: vertices,
		PriorOnly: slices.DeleteFunc(slices.Clone(vertices), u.scores.Has),
	}
}

func (u *unsynced) reset(all bool) {
	u.all = all
	u.rows.Clear()
	u.vertices.Clear()
	u.scores.Clear()
}
