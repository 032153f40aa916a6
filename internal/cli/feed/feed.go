// Package feed runs files through a labeller, a batch to a window.
//
// The windows depend on the batch size alone, never on how fast the input comes,
// and every event before a bad record is applied before the error is returned.
package feed

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/dynlp/dynlp"
	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/capacity"
	"github.com/dynlp/dynlp/internal/engine"
)

// Labeller is a [dynlp.Labeller], or something that stands in front of one.
type Labeller interface {
	Check([]dynlp.Event) map[int]error
	Apply([]dynlp.Event) ([]dynlp.Label, error)
	Flush(context.Context) ([]dynlp.Label, error)
}

// Options says how to run a file.
type Options struct {
	// Batch is the number of events in a window.
	Batch int
	// Limit bounds the live records.
	Limit capacity.Limit
	// Skip, if set, takes each event that the labeller rejects, which then stops nothing.
	Skip func(error)
	// Last, if set, gives the events of one more window, after those of the file.
	Last func() []ingest.Event
	// OnProgress, if set, takes the number of events so far, and the share of
	// the input that is done, which is negative where the size is unknown.
	OnProgress func(events int64, done float64)
}

// Run applies all of file, and then flushes. It closes file.
func Run(ctx context.Context, file *ingest.File, l Labeller, o Options) error {
	var events int64
	err := Each(ctx, file, o.Batch, o.Limit, func(b Batch) error {
		if err := apply(l, b, o); err != nil {
			return err
		}
		if events += int64(len(b.Events)); o.OnProgress != nil {
			o.OnProgress(events, b.Done)
		}
		return nil
	})
	if err == nil && o.Last != nil {
		if last := o.Last(); len(last) > 0 {
			_, err = l.Apply(last)
		}
	}
	if err == nil {
		_, err = l.Flush(ctx)
	}
	return engine.WithFlags(err)
}

func apply(l Labeller, b Batch, o Options) error {
	rejected := l.Check(b.Events)
	for _, i := range slices.Sorted(maps.Keys(rejected)) {
		err := &ingest.RecordError{Where: b.Place(i), Err: engine.WithFlags(rejected[i])}
		if o.Skip == nil {
			return fmt.Errorf("%w (--skip-bad leaves such records out)", err)
		}
		o.Skip(err)
	}
	kept := b.Events[:0]
	for i, event := range b.Events {
		if rejected[i] == nil {
			kept = append(kept, event)
		}
	}
	_, err := l.Apply(kept)
	return engine.WithFlags(err)
}
