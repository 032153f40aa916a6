// Package dynlp labels a stream of records from a few examples.
//
// Make a [Labeller] with [New], and give it the stream one window at a time with
// [Labeller.Apply]. Each call returns the labels that changed. Work that can wait,
// such as fitting the model to the latest labels, is left for [Labeller.Flush].
// [Labeller.Save] and [Load] carry a stream over to another process.
//
// The labels depend on the events and the window boundaries alone: never on
// timing, on the number of cores, or on a Save and Load in between.
//
// The packages ingest and sink read events from files and messages, and write
// labels out. The packages embed, knn and propagate are the stages on their own.
package dynlp

import (
	"cmp"
	"context"
	"iter"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

// Event is one change to the set of records. With only an ID, a Text and perhaps
// a Label, it inserts or replaces a record.
type Event = ingest.Event

// Label is the label of one record, with its confidence and its scores.
type Label = sink.Change

// Labeller keeps a label on every live record of one stream. It is for one goroutine.
type Labeller struct {
	engine  *engine.Engine
	encoder Encoder
	// saved is the whole state as of the last Save or Load.
	saved kv.Memory
}

func init() { engine.Of = func(l any) *engine.Engine { return l.(*Labeller).engine } }

// New returns a labeller without records.
func New(options Options) (*Labeller, error) {
	config, err := options.config()
	if err != nil {
		return nil, err
	}
	e, err := engine.New(config)
	if err != nil {
		return nil, nameOptions(err)
	}
	return &Labeller{engine: e, encoder: options.Encoder, saved: kv.Memory{}}, nil
}

// Apply takes the next window of events, in order, and returns the labels that
// changed, at most one for each id. If [Labeller.Check] rejects an event, Apply
// returns that error and changes nothing, and so it does if the encoder fails.
// After any other error the labeller is of no further use.
func (l *Labeller) Apply(events []Event) ([]Label, error) {
	result, err := encoder.Apply(context.Background(), l.encoder, l.engine, engine.Window{Events: events})
	return result.Changes, nameOptions(err)
}

// Check returns why events do not fit the stream, by their index, such as a
// vector among texts. It changes nothing.
func (l *Labeller) Check(events []Event) map[int]error {
	rejected := map[int]error{}
	for _, rejection := range l.engine.Check(events) {
		rejected[rejection.Index] = nameOptions(rejection.Err)
	}
	return rejected
}

// Flush does the work that Apply put off, and returns the labels that changed, in
// order. Call it at the end of a stream, and whenever the stream falls idle. If
// ctx ends first, it returns the changes so far, and the next call carries on.
func (l *Labeller) Flush(ctx context.Context) ([]Label, error) {
	var encoded []Label
	for l.engine.HasBacklog() {
		result, err := encoder.Apply(ctx, l.encoder, l.engine, engine.Window{Drain: true})
		if encoded = append(encoded, result.Changes...); err != nil || ctx.Err() != nil {
			return encoded, nameOptions(cmp.Or(err, ctx.Err()))
		}
	}
	changes, err := l.engine.Flush(ctx)
	return append(encoded, changes...), nameOptions(err)
}

// Label returns the label of a live record.
func (l *Labeller) Label(id string) (label Label, live bool) { return l.engine.Lookup(id) }

// Labels yields the label of each live record, in the order of their arrival.
func (l *Labeller) Labels() iter.Seq[Label] { return l.engine.Labels() }

// Close frees the GPU, if one is in use.
func (l *Labeller) Close() error { return l.engine.Close() }
