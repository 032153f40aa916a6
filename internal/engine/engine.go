// Package engine takes one window of events and returns the labels that it
// changed. It does no I/O and reads no clock: the same windows give the same
// results on any number of cores, with or without a restart in between.
package engine

import (
	"fmt"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/embed"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/knn"
	"github.com/dynlp/dynlp/propagate"
)

// Engine labels one graph of records. It is for one goroutine.
type Engine struct {
	config  Config
	version uint64
	shape   shape

	records  records
	classes  names
	sources  names
	labels   labels
	counts   []Class // by class, without names
	expiry   expiry
	refresh  refresh
	declared declared

	embedder *embed.TFIDF
	index    *knn.Index
	graph    *propagate.Graph
	model    model

	reconsidered slotset.Set // scratch for publish
	unfinished   bool
	// failed is the error that stopped a window halfway.
	failed error
}

// New returns an engine without records.
func New(config Config) (*Engine, error) {
	e, err := newEngine(config)
	if err != nil {
		return nil, err
	}
	if e.index, err = knn.New(e.config.neighbours()); err != nil {
		return nil, err
	}
	if e.graph, err = propagate.New(e.solver()); err != nil {
		return nil, err
	}
	return e, nil
}

// newEngine returns an engine that lacks its index and its graph.
func newEngine(config Config) (e *Engine, err error) {
	if config.Now == nil {
		config.Now = func() time.Time { return time.Time{} }
	}
	if config.Notice == nil {
		config.Notice = func(string) {}
	}
	e = &Engine{config: config, records: newRecords(), labels: newLabels(), embedder: embed.New(embed.Options{Plain: config.PlainTFIDF})}
	e.model, err = newModel(e)
	return e, err
}

// Validate reports settings of the neighbour search that are out of range.
func (c Config) Validate() error {
	_, err := knn.New(c.neighbours())
	return err
}

func (c Config) neighbours() knn.Options {
	options := knn.Options{K: c.K, Exact: c.Exact, Effort: c.Effort}
	if c.PlainTFIDF {
		// Raw counts put most weight on words that every text has, whose postings tell little.
		options.Effort *= 4
	}
	return options
}

func (e *Engine) solver() propagate.Options {
	c := e.config
	return propagate.Options{
		Solver: c.Solver, Device: c.Device, Tolerance: c.Tolerance, Delta: c.Delta, Gamma: c.Gamma,
		Pull: e.model.pull(), Notice: c.Notice,
	}
}

// Apply runs one window. If [Engine.Check] rejects an event, it changes
// nothing. After any other error the engine is of no further use.
func (e *Engine) Apply(window Window) (Result, error) {
	if e.failed != nil {
		return Result{}, e.failed
	}
	if err := e.admit(window.Events); err != nil {
		return Result{}, err
	}
	result, err := e.apply(window)
	if err != nil {
		e.failed = fmt.Errorf("window %d: %w", e.version, err)
	}
	return result, e.failed
}

func (e *Engine) apply(window Window) (result Result, err error) {
	e.version++
	watch := stopwatch{now: e.config.Now, last: e.config.Now()}
	stats, start := &result.Stats, watch.last

	intents := e.fold(window)
	if err := e.forget(intents); err != nil {
		return result, err
	}
	change := e.enact(intents, &result)
	change.idle, change.unhurried = len(window.Events)+len(window.Borrowed) == 0, window.Unhurried
	edges, err := e.link(change, &watch, stats)
	if err != nil {
		return result, err
	}
	if result.Trials, err = e.try(change, edges); err != nil {
		return result, err
	}
	priors := e.model.learn(change)
	watch.lap(&stats.Prior)

	report, err := e.propagate(change, edges, priors)
	if err != nil {
		return result, err
	}
	watch.lap(&stats.Propagate)

	reviewed := e.model.review(report.Moved)
	watch.lap(&stats.Prior)
	result.Changes = e.publish(result.Changes, change.added, change.relabelled, report.Moved, reviewed)
	e.records.release(change.removed)

	e.unfinished = report.Unfinished
	stats.Version, stats.Events, stats.Live, stats.Changed = e.version, len(window.Events), e.Live(), len(result.Changes)
	stats.Affected, stats.Iterations, stats.Bound = report.Affected, report.Iterations, report.Bound
	stats.Unfinished, stats.Device, stats.Waiting = report.Unfinished, report.Device, e.model.waiting()
	stats.Total = e.config.Now().Sub(start)
	return result, nil
}

func (e *Engine) propagate(change *change, edges arrow.Record, priors arrowbatch.Dense) (propagate.Report, error) {
	given := make([]propagate.Given, len(change.relabelled))
	for i, slot := range change.relabelled {
		given[i] = propagate.Given{Vertex: slot, Class: e.records.given(slot)}
	}
	return e.graph.Update(propagate.Window{
		Classes: e.classes.len(), Removed: change.removed, Added: change.added,
		Edges: edges, Given: given, Priors: priors.Priors(),
	})
}

// Busy reports whether work is left that an empty window would go on with.
func (e *Engine) Busy() bool { return e.unfinished || e.model.busy() || e.refresh.busy(&e.records) }

// Version returns the number of the last window.
func (e *Engine) Version() uint64 { return e.version }

// Live returns the number of live records, without borrowed ones.
func (e *Engine) Live() int { return e.records.live - e.records.borrowed }

// Close frees the device, if one is in use.
func (e *Engine) Close() error { return e.graph.Close() }

type stopwatch struct {
	now  func() time.Time
	last time.Time
}

// lap adds the time since the last lap to a stage.
func (s *stopwatch) lap(stage *time.Duration) {
	now := s.now()
	*stage += now.Sub(s.last)
	s.last = now
}
