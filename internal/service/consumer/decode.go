package consumer

import (
	"context"
	"errors"
	"fmt"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/parallel"
)

const decodeGrain = 128

type decoded struct {
	events []ingest.Event
	err    error
}

// decode fills in a window's events from its messages, on all cores.
func (r *Reader) decode(ctx context.Context, w *Input) error {
	results := make([]decoded, len(w.messages))
	parallel.For(len(results), decodeGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if m := w.messages[i]; m.Partition.Topic != r.Given {
				results[i].events, results[i].err = r.Decoder.DecodeWithHeaders(ctx, m.Partition.Topic, m.Key, m.Value, m.Header)
			}
		}
	})
	w.Events, w.origins = make([]ingest.Event, 0, len(results)), make([]int, 0, len(results))
	for i, result := range results {
		message := w.messages[i]
		switch {
		case message.Partition.Topic == r.Given:
			event, err := decodeGiven(message)
			if err != nil {
				return err
			}
			w.Remote = append(w.Remote, event)
		case result.err == nil:
			r.admit(w, i, result.events)
		case errors.As(result.err, new(*ingest.RecordError)):
			r.refuse(w, i, result.err)
		default:
			return fmt.Errorf("%s offset %d: %w", message.Partition, message.Offset, result.err)
		}
	}
	return nil
}

// admit adds those of a message's events that are this shard's.
func (r *Reader) admit(w *Input, index int, events []ingest.Event) {
	message, before := w.messages[index], len(w.Events)
	if len(events) == 0 && r.Owner(message.Partition) == r.Shard {
		w.Ignored++
	}
	for _, event := range events {
		keep, err := r.keeps(r.Shard, message, event, w.Position)
		if err != nil {
			w.Events, w.origins = w.Events[:before], w.origins[:before]
			r.refuse(w, index, err)
			return
		}
		if keep {
			event.Time = eventTime(message.Record)
			w.Events, w.origins = append(w.Events, event), append(w.origins, index)
		}
	}
}

// refuse leaves a message that several shards read to its owner, so that it is reported once.
func (r *Reader) refuse(w *Input, index int, reason error) {
	if message := w.messages[index]; r.Owner(message.Partition) == r.Shard {
		w.Refused = append(w.Refused, Refusal{message, reason, index})
	}
}
