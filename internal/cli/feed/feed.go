// Package feed runs files through an engine, a batch to a window.
package feed

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
)

// Engine is an [engine.Engine], or something that stands in front of one.
type Engine interface {
	Check([]ingest.Event) []engine.Rejection
	Apply(engine.Window) (engine.Result, error)
	Busy() bool
}

// Options says how to run a file.
type Options struct {
	// Batch is the number of events in a window.
	Batch int
	// Skip, if set, takes each event that the engine rejects, which then stops nothing.
	Skip func(error)
	// OnWindow takes each result, with the share of the input that is done,
	// which is negative where the size is unknown.
	OnWindow func(result engine.Result, done float64) error
}

type batch struct {
	events []ingest.Event
	place  func(i int) string
	done   float64
	err    error
}

// Run applies all of file, reading one batch ahead, and then empty windows until
// the engine has no work left. It closes file.
func Run(ctx context.Context, file *ingest.File, e Engine, o Options) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches := make(chan batch)
	// The reader is not waited for: it may be stuck in a read of standard input.
	go read(ctx, file, o.Batch, batches)

	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case b := <-batches:
			if errors.Is(b.err, io.EOF) {
				return settle(ctx, e, o)
			}
			if err := apply(e, b, o); err != nil {
				return err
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

func apply(e Engine, b batch, o Options) error {
	if b.err != nil {
		return b.err
	}
	rejected := map[int]bool{}
	for _, rejection := range e.Check(b.events) {
		err := &ingest.RecordError{Where: b.place(rejection.Index), Err: rejection.Err}
		if o.Skip == nil {
			return fmt.Errorf("%w (--skip-bad leaves such records out)", err)
		}
		o.Skip(err)
		rejected[rejection.Index] = true
	}
	kept := b.events[:0]
	for i, event := range b.events {
		if !rejected[i] {
			kept = append(kept, event)
		}
	}
	result, err := e.Apply(engine.Window{Events: kept})
	if err != nil {
		return err
	}
	return o.OnWindow(result, b.done)
}

func settle(ctx context.Context, e Engine, o Options) error {
	for e.Busy() && ctx.Err() == nil {
		result, err := e.Apply(engine.Window{Unhurried: true})
		if err != nil {
			return err
		}
		if err := o.OnWindow(result, 1); err != nil {
			return err
		}
	}
	return ctx.Err()
}
