package changelog

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/state"
)

// uploadBytes is the size of each transaction of an upload.
const uploadBytes = 16 << 20

// Appender writes a log for the producer that has fenced all others.
type Appender struct {
	log *Log
	end int64
}

// NewAppender returns an appender to a log that now ends at end.
func (l *Log) NewAppender(end int64) *Appender { return &Appender{l, end} }

// Append adds a delta's records to the messages of one transaction, and notes in
// the delta where the log ends once that has committed.
func (a *Appender) Append(messages []kafka.Message, delta *state.Delta) []kafka.Message {
	before := len(messages)
	for key, stored := range delta.Records() {
		messages = append(messages, a.log.message(key, stored))
	}
	a.count(len(messages) - before).write(delta)
	return messages
}

// count works out offsets, where asking the broker could answer with a successor's
// writes. The position stops short of the commit marker, which is written a little later.
func (a *Appender) count(records int) Position {
	a.end += int64(records) + 1
	return Position{Topic: a.log.Topic.Name, ID: a.log.Topic.ID, Offset: a.end - 1, Whole: true, Fresh: time.Now()}
}

// Upload makes the log hold what the store does, in as many transactions as it
// takes. present lists the keys in the log. The record under seal is deleted first
// and written last, so a log without it is known to be incomplete.
func (a *Appender) Upload(ctx context.Context, producer *kafka.Producer, store *state.Store, present map[string]bool, seal string) error {
	var position Position
	messages, size := []kafka.Message{a.log.message([]byte(seal), nil)}, 0
	commit := func() error {
		if err := producer.Send(ctx, messages); err != nil {
			return err
		}
		position, messages, size = a.count(len(messages)), nil, 0
		return producer.Commit(ctx)
	}
	add := func(key, stored []byte) error {
		if size >= uploadBytes {
			if err := commit(); err != nil {
				return err
			}
		}
		messages, size = append(messages, a.log.message(key, stored)), size+len(key)+len(stored)
		return nil
	}
	var sealing []byte
	stale := maps.Clone(present)
	err := store.Records(func(key, stored []byte) error {
		delete(stale, string(key))
		if string(key) == seal {
			sealing = slices.Clone(stored)
			return nil
		}
		return add(slices.Clone(key), slices.Clone(stored))
	})
	if err != nil {
		return err
	}
	for key := range stale {
		if err := add([]byte(key), nil); err != nil {
			return err
		}
	}
	messages = append(messages, a.log.message([]byte(seal), sealing))
	if err := commit(); err != nil {
		return err
	}
	var delta state.Delta
	position.write(&delta)
	return store.Write(&delta)
}
