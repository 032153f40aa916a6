// Package engine takes one window of events and returns the labels that it
// changed. It reads no clock, and no file but its own scratch file. Unless
// [Config.Background] is set, the same windows give the same results on any
// number of cores, with or without a restart in between.
//
// The engine holds the records and orders the steps, which [Engine.Apply] lists.
// What depends on the kind of record is behind the content interface, and what
// depends on the model is in package model.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/knn"
	"github.com/dynlp/dynlp/propagate"
	"github.com/dynlp/dynlp/sink"
)

// Engine labels one graph of records. It is for one goroutine.
type Engine struct {
	config  Config
	version uint64

	records records
	expiry  expiry
	content content
	search  search
	graph   *propagate.Graph
	model   model.Model
	// multi is the model under --multi-label, and otherwise nil.
	multi *model.MultiLabel

	nearVectors vectorSearch
	list        classList

	threshold    threshold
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
	if e.search.index, err = knn.New(e.search.options); err != nil {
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
	e = &Engine{config: config, records: newRecords()}
	e.records.spilled.open = config.OpenScratch
	e.search = search{records: &e.records, options: config.neighbours()}
	e.records.classes.withoutScores = e.withoutScores
	if e.records.classes.renames, err = newRenames(config.Renames); err != nil {
		return nil, err
	}
	if e.list, err = newClassList(config, e.records.classes.renames); err != nil {
		return nil, err
	}
	e.nearVectors.words = &e.search
	e.setShape(shape{})
	options := model.Options{Shares: config.Shares, Notice: e.notice, Background: config.Background, SaveMemory: config.OpenScratch != nil}
	if e.records.classes.sets = newLabelSets(config.MultiLabel); config.MultiLabel {
		e.multi, err = model.NewMultiLabel(config.Model, e.data(), options)
		e.model = e.multi
	} else {
		e.model, err = model.New(config.Model, e.data(), options)
	}
	return e, err
}

func (e *Engine) solver() propagate.Options {
	c := e.config
	return propagate.Options{
		Solver: c.Solver, Device: c.Device, Tolerance: c.Tolerance, Delta: c.Delta, Gamma: c.Gamma,
		Pull: e.model.Pull(), Sparse: true, MultiLabel: c.MultiLabel, Notice: e.notice,
	}
}

func (e *Engine) notice(message string) { e.config.Notice(message) }

// Apply runs one window. If [Engine.Check] rejects an event, it changes
// nothing. After any other error the engine is of no further use.
func (e *Engine) Apply(window Window) (Result, error) {
	if e.failed != nil {
		return Result{}, e.failed
	}
	if err := cmp.Or(e.admit(window.Events), e.checkVectors(window.Vectors)); err != nil {
		return Result{}, err
	}
	result, err := e.apply(window)
	if err = cmp.Or(e.records.spilled.err(), err); err != nil {
		e.failed = fmt.Errorf("window %d: %w", e.version, err)
	} else if e.config.OnWindow != nil {
		e.failed = e.config.OnWindow(result)
	}
	return result, e.failed
}

// apply is the six steps of docs/architecture.md.
func (e *Engine) apply(window Window) (result Result, err error) {
	e.version++
	watch := stopwatch{now: e.config.Now, last: e.config.Now()}
	stats, start := &result.Stats, watch.last

	// 1. Fold the events into one update for each id, and write those to the records.
	delta, err := e.write(e.fold(window, &result), &result)
	if err != nil {
		return result, err
	}
	delta.Idle, delta.Drain = len(window.Events)+len(window.Remote) == 0, window.Drain

	// 2. Embed.
	vectors, err := e.content.embed(delta)
	if err != nil {
		return result, err
	}
	watch.lap(&stats.Embed)

	// 3. Link.
	edges, err := e.content.link(delta, vectors)
	if err != nil {
		return result, err
	}
	if edges, err = e.nearVectors.link(delta, edges, model.VectorShare(e.model, 0)); err != nil {
		return result, err
	}
	if delta.Edges, err = arrowbatch.ViewEdges(edges); err != nil {
		return result, err
	}
	watch.lap(&stats.KNN)

	// 4. Anchor. New labels are predicted first, which measures the accuracy.
	result.Predictions = e.predict(delta)
	priors := e.model.Learn(delta)
	watch.lap(&stats.Prior)

	// 5. Propagate.
	if edges, err = e.nearVectors.reweigh(model.VectorShare(e.model, e.nearVectors.share), edges); err != nil {
		return result, err
	}
	report, err := e.propagate(delta, edges, priors)
	if err != nil {
		return result, err
	}
	watch.lap(&stats.Propagate)

	// 6. Publish.
	recalibrated := e.model.Calibrate(report.Moved)
	watch.lap(&stats.Prior)
	result.Changes = e.publish(result.Changes, delta.Added, delta.Relabelled, report.Moved, recalibrated)
	e.records.release(delta.Removed)
	e.records.sweepSets()

	e.unfinished = report.Unfinished
	stats.Version, stats.Events, stats.Live, stats.Changed = e.version, len(window.Events), e.Live(), len(result.Changes)
	stats.Affected, stats.Iterations, stats.Bound = report.Affected, report.Iterations, report.Bound
	stats.Unfinished, stats.Device, stats.Waiting = report.Unfinished, report.Device, e.model.Waiting()
	stats.Arrivals = e.records.arrivals
	stats.Total = e.config.Now().Sub(start)
	return result, nil
}

func (e *Engine) propagate(delta *model.Delta, edges arrow.Record, priors arrowbatch.Sparse) (propagate.Report, error) {
	var given []propagate.Given
	var fixed arrow.Record
	if e.multi != nil {
		fixed = e.multi.Fixed().Priors()
	} else {
		for _, slot := range delta.Relabelled {
			given = append(given, propagate.Given{Vertex: slot, Class: e.records.Given(slot)})
		}
	}
	return e.graph.Update(propagate.Window{
		Classes: e.records.classes.len(), Removed: delta.Removed, Added: delta.Added,
		Edges: edges, Given: given, Fixed: fixed, Priors: priors.Priors(),
	})
}

// Busy reports whether work is left that an empty window would go on with.
func (e *Engine) Busy() bool {
	return e.unfinished || e.republishDue() || e.encoderChanged() && e.records.live > 0 || e.seedsDue() || e.model.Busy() || e.search.refresh.busy(&e.records)
}

// Refit makes the next empty windows fit the model to the labels as they are,
// however few have changed.
func (e *Engine) Refit() { e.model.Refit() }

// Flush applies empty windows until no work is left, and returns their changes in order.
func (e *Engine) Flush(ctx context.Context) (changes []sink.Change, err error) {
	for e.Busy() && ctx.Err() == nil {
		result, err := e.Apply(Window{Drain: true})
		if err != nil {
			return changes, err
		}
		changes = append(changes, result.Changes...)
	}
	return changes, ctx.Err()
}

// Err returns the error that stopped a window halfway, if one did.
func (e *Engine) Err() error { return e.failed }

// Version returns the number of the last window.
func (e *Engine) Version() uint64 { return e.version }

// Live returns the number of live records, without remote ones.
func (e *Engine) Live() int { return e.records.live - e.records.remote }

// Close frees the device and the scratch file, if they are in use.
func (e *Engine) Close() error {
	err := e.records.spilled.close()
	if e.graph != nil {
		err = errors.Join(err, e.graph.Close())
	}
	return err
}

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
