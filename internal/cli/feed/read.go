package feed

import (
	"context"
	"errors"
	"io"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/capacity"
)

// A Batch is some events of a file.
type Batch struct {
	Events []ingest.Event
	// Place names the file and line of an event.
	Place func(i int) string
	// Done is the share of the input that has been read, or negative where the size is unknown.
	Done float64

	err error
}

// Each calls take with each batch of file, and reads the next one meanwhile. It
// returns when ctx ends, even if standard input is silent. It closes file.
func Each(ctx context.Context, file *ingest.File, size int, limit capacity.Limit, take func(Batch) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches := make(chan Batch)
	go func() {
		defer file.Close()
		for live := capacity.NewCounter(limit); ; {
			b := read(file, size, live)
			select {
			case batches <- b:
				if b.err != nil {
					return
				}
			case <-ctx.Done():
				return
			}
		}
	}()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case b := <-batches:
			if errors.Is(b.err, io.EOF) {
				return nil
			} else if b.err != nil {
				return b.err
			}
			if err := take(b); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func read(file *ingest.File, size int, live *capacity.Counter) Batch {
	b := Batch{Done: -1}
	if b.Events, b.err = file.Next(size); b.err == nil {
		b.Place = file.Places()
		b.err = live.Add(b.Events, b.Place)
	}
	if read, total := file.Progress(); total > 0 {
		// The file reads ahead, so it reaches its last byte before its last event.
		b.Done = min(float64(read)/float64(total), 0.99)
	}
	return b
}
