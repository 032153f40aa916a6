// Package changelog mirrors a shard's store in one partition of a compacted
// topic, record by record, and brings other copies of the store up to date.
//
// Every transaction ends with a checkpoint. So the last committed record says whose
// the log is and whether it is whole, and a log that ends otherwise is another
// program's. A store notes its position in the same write as the records up to it.
// Only a producer that has fenced all others may append.
package changelog

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/state"
)

const (
	// CheckpointKey is the last record of every commit, in the store and in the log. Its value is never split.
	CheckpointKey = "p/checkpoint"
	// uploadKey holds the checkpoint while an upload is under way.
	uploadKey = "p/upload"

	positionNote = "changelog"
)

// Log is one shard's changelog.
type Log struct {
	Client *kafka.Client
	Topic  kafka.Topic
	Shard  int
	// TombstoneLife is the topic's delete.retention.ms.
	TombstoneLife time.Duration
	// OnFollow, unless it is nil, takes what Follow has written to the store, and whether that is now whole.
	OnFollow func(written []kafka.Record, whole bool)
}

// Position says how much of a changelog a store holds.
type Position struct {
	Topic string        `json:"topic"`
	ID    kafka.TopicID `json:"id"`
	// Offset is where to read on. Reading a record again does no harm.
	Offset int64 `json:"offset"`
	// Whole is false while the store may hold part of a transaction.
	Whole bool `json:"whole"`
	// Fresh is a time before which the store has missed no tombstone.
	Fresh time.Time `json:"fresh"`
}

// ReadPosition returns a store's position, or nil if it follows no changelog.
func ReadPosition(store *state.Store) (*Position, error) {
	data, err := store.Note(positionNote)
	if data == nil {
		return nil, err
	}
	position := new(Position)
	if err := json.Unmarshal(data, position); err != nil {
		return nil, fmt.Errorf("%w: its place in the changelog: %w", kv.ErrDamaged, err)
	}
	return position, nil
}

// ClearPosition notes in a delta that the store goes on without a changelog.
func ClearPosition(delta *state.Delta) { delta.SetNote(positionNote, nil) }

func (m Position) write(delta *state.Delta) {
	data, _ := json.Marshal(m) // Plain fields cannot fail.
	delta.SetNote(positionNote, data)
}

// Holds reports whether a position is a place in this log.
func (l *Log) Holds(position *Position) bool {
	return position != nil && position.Topic == l.Topic.Name && !position.ID.Differs(l.Topic.ID)
}

func (l *Log) partition() kafka.Partition {
	return kafka.Partition{Topic: l.Topic.Name, Index: int32(l.Shard)}
}

// Span returns the log's first offset and its high watermark.
func (l *Log) Span(ctx context.Context) (start, end int64, err error) {
	partitions := []kafka.Partition{l.partition()}
	starts, err := l.Client.Reader().StartOffsets(ctx, partitions)
	if err != nil {
		return 0, 0, err
	}
	ends, err := l.Client.Reader().EndOffsets(ctx, partitions)
	return starts[l.partition()], ends[l.partition()], err
}

func (l *Log) message(key, stored []byte) kafka.Message {
	return kafka.Message{Topic: l.Topic.Name, Partition: int32(l.Shard), Pinned: true, Key: key, Value: stored}
}
