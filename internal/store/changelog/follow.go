package changelog

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/state"
)

// Forever, as an end, follows a log until the context ends.
const Forever = -1

// ErrStale says that the log no longer holds all that a store has missed.
var ErrStale = errors.New("the store is too far behind the changelog to catch up")

// Follow applies the log to a store that is empty or whose position the log holds,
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
	over := l.offsets(first, end)
	if end == Forever {
		over.End = math.MaxInt64
	} else if first > end {
		return lostRecords(&kafka.GapError{Partition: l.partition(), Offset: first, End: end})
	}
	err = l.Client.Reader().Scan(ctx, over, func(batch kafka.Batch) error {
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
		if l.OnFollow != nil {
			l.OnFollow(batch.Records, position.Whole)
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
	return lostRecords(err)
}

func lostRecords(err error) error {
	return fmt.Errorf("the changelog has lost committed records: %w. Delete the topic, and the instance with the latest state directory writes it again", err)
}
