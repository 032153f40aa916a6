// Package feed runs files through a labeller, a batch to a window.
package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/dynlp/dynlp"
	"github.com/dynlp/dynlp/ingest"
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
	// Skip, if set, takes each event that the labeller rejects, which then stops nothing.
	Skip func(error)
	// OnProgress, if set, takes the number of events so far, and the share of
	// the input that is done, which is negative where the size is unknown.
	OnProgress func(events int64, done float64)
}

type batch struct {
	events []ingest.Event
	place  func(i int) string
	done   float64
	err    error
}

// Run applies all of file, reading one batch ahead, and then flushes. It closes file.
func Run(ctx context.Context, file *ingest.File, l Labeller, o Options) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches := make(chan batch)
	// The reader is not waited for: it may be stuck in a read of standard input.
	go read(ctx, file, o.Batch, batches)

	var events int64
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case b := <-batches:
			if errors.Is(b.err, io.EOF) {
				_, err := l.Flush(ctx)
				return engine.WithFlags(err)
			}
			if err := apply(l, b, o); err != nil {
				return err
			}
			if events += int64(len(b.events)); o.OnProgress != nil {
				o.OnProgress(events, b.done)
			}
		}
	}
	return ctx.Err()
}

func read(ctx context.Context, file *ingest.File, size int, batches chan<- batch) {
	defer file.Close()
	for {
		b := batch{done: -1}
		b.events, b.err = file.Next(size)
		b.place = file.Places()
		if read, total := file.Progress(); total > 0 {
			// The file reads ahead, so it reaches its last byte before its last event.
			b.done = min(float64(read)/float64(total), 0.99)
		}
		select {
		case batches <- b:
			if b.err != nil {
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

func apply(l Labeller, b batch, o Options) error {
	if b.err != nil {
		return b.err
	}
	rejected := l.Check(b.events)
	for _, i := range slices.Sorted(maps.Keys(rejected)) {
		err := &ingest.RecordError{Where: b.place(i), Err: engine.WithFlags(rejected[i])}
		if o.Skip == nil {
			return fmt.Errorf("%w (--skip-bad leaves such records out)", err)
		}
		o.Skip(err)
	}
	kept := b.events[:0]
	for i, event := range b.events {
		if rejected[i] == nil {
			kept = append(kept, event)
		}
	}
	_, err := l.Apply(kept)
	return engine.WithFlags(err)
}
