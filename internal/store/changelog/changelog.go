// Package changelog mirrors a shard's store in one partition of a compacted
// topic, record by record, and brings other copies of the store up to date.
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

const markNote = "changelog"

// Log is one shard's changelog.
type Log struct {
	Client *kafka.Client
	Topic  kafka.Topic
	Shard  int
	// TombstoneLife is the topic's delete.retention.ms.
	TombstoneLife time.Duration
}

// Mark says how much of a changelog a store holds.
type Mark struct {
	Topic string        `json:"topic"`
	ID    kafka.TopicID `json:"id"`
	// Offset is where to read on. Reading a record again does no harm.
	Offset int64 `json:"offset"`
	// Whole is false while the store may hold part of a transaction.
	Whole bool `json:"whole"`
	// Fresh is a time before which the store has missed no tombstone.
	Fresh time.Time `json:"fresh"`
}

// ReadMark returns a store's mark, or nil if it follows no changelog.
func ReadMark(store *state.Store) (*Mark, error) {
	data, err := store.Note(markNote)
	if data == nil {
		return nil, err
	}
	mark := new(Mark)
	if err := json.Unmarshal(data, mark); err != nil {
		return nil, fmt.Errorf("%w: its place in the changelog: %w", kv.ErrDamaged, err)
	}
	return mark, nil
}

// Unmark notes in a delta that the store goes on without a changelog.
func Unmark(delta *state.Delta) { delta.SetNote(markNote, nil) }

func (m Mark) write(delta *state.Delta) {
	data, _ := json.Marshal(m) // Plain fields cannot fail.
	delta.SetNote(markNote, data)
}

// Made reports whether a mark is a place in this log.
func (l *Log) Made(mark *Mark) bool {
	return mark != nil && mark.Topic == l.Topic.Name && mark.ID == l.Topic.ID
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
