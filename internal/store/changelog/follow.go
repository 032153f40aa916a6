package changelog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/state"
)

const (
	pollWait = 500 * time.Millisecond
	// Forever, as an end, follows a log until the context ends.
	Forever = -1
)

// ErrStale says that the log no longer holds all that a store has missed.
var ErrStale = errors.New("the store is too far behind the changelog to catch up")

// Follow applies the log to a store that is empty or that the log has [Log.Holds],
// up to the offset end. After each step it reports the offsets done and left.
func (l *Log) Follow(ctx context.Context, store *state.Store, end int64, progress func(done, left int64)) error {
	position, err := ReadPosition(store)
	if err != nil {
		return err
	}
	if position == nil {
		start, _, err := l.Span(ctx)
		if err != nil {
			return err
		}
		position = &Position{Topic: l.Topic.Name, ID: l.Topic.ID, Offset: start, Fresh: time.Now()}
	}
	first := position.Offset
	err = l.read(ctx, first, end, func(batch kafka.Batch) error {
		// A tombstone that was written after Fresh stays for at least its life.
		if len(batch.Records) > 0 && time.Since(position.Fresh) > l.TombstoneLife {
			return ErrStale
		}
		moved := batch.Next != position.Offset
		position.Offset, position.Whole = batch.Next, batch.Next >= batch.Stable
		if position.Whole {
			position.Fresh = time.Now()
		}
		if moved {
			var delta state.Delta
			for _, record := range batch.Records {
				delta.Set(record.Key, record.Value)
			}
			position.write(&delta)
			if err := store.Write(&delta); err != nil {
				return err
			}
		}
		progress(batch.Next-first, max(0, max(end, batch.Stable)-batch.Next))
		return nil
	})
	var gap *kafka.GapError
	switch {
	case !errors.As(err, &gap):
		return err
	case gap.Offset < gap.Start:
		return ErrStale
	}
	return fmt.Errorf("the changelog has lost committed records: %w. Delete the topic, and the instance with the latest state directory writes it again", err)
}

// Survey returns the keys that the log holds up to end, and the record under one of them.
func (l *Log) Survey(ctx context.Context, start, end int64, key string) (present map[string]bool, stored []byte, err error) {
	present = map[string]bool{}
	err = l.read(ctx, start, end, func(batch kafka.Batch) error {
		for _, record := range batch.Records {
			if string(record.Key) == key {
				stored = slices.Clone(record.Value)
			}
			if record.Value == nil {
				delete(present, string(record.Key))
			} else {
				present[string(record.Key)] = true
			}
		}
		return nil
	})
	return present, stored, err
}

// Latest returns the last record that was committed under key since an offset, or nil.
func (l *Log) Latest(ctx context.Context, since int64, key string) ([]byte, error) {
	ends, err := l.Client.Reader().StableOffsets(ctx, []kafka.Partition{l.partition()})
	if err != nil {
		return nil, err
	}
	_, stored, err := l.Survey(ctx, since, ends[l.partition()], key)
	if errors.As(err, new(*kafka.GapError)) {
		return nil, nil
	}
	return stored, err
}

func (l *Log) read(ctx context.Context, from, end int64, visit func(kafka.Batch) error) error {
	if end != Forever && from > end {
		return &kafka.GapError{Partition: l.partition(), Offset: from, End: end}
	}
	fetcher := l.Client.Reader().NewFetcher()
	defer fetcher.Close()
	for end == Forever || from < end {
		batches, err := fetcher.Fetch(ctx, []kafka.Position{{Partition: l.partition(), Offset: from, TopicID: l.Topic.ID}}, pollWait)
		if err != nil {
			return err
		}
		for _, batch := range batches {
			if err := visit(batch); err != nil {
				return err
			}
			from = batch.Next
		}
	}
	return nil
}
