package consumer

import (
	"maps"
	"slices"

	"github.com/dynlp/dynlp/internal/kafka"
)

// Position says how far a shard has read, by topic.
type Position map[string]TopicPosition

// TopicPosition is a position in one topic.
type TopicPosition struct {
	ID kafka.TopicID `json:"id"`
	// Next holds, for every partition, the next offset to read, or [Unread].
	Next []int64 `json:"next"`
}

// Unread stands for a partition that the shard does not read.
const Unread = -1

// Next returns the next offset to read in a partition, or [Unread].
func (p Position) Next(partition kafka.Partition) int64 {
	if next := p[partition.Topic].Next; int(partition.Index) < len(next) {
		return next[partition.Index]
	}
	return Unread
}

// Equal reports whether two positions are the same.
func (p Position) Equal(other Position) bool {
	return maps.EqualFunc(p, other, func(a, b TopicPosition) bool { return a.ID == b.ID && slices.Equal(a.Next, b.Next) })
}

func (p Position) clone() Position {
	clone := make(Position, len(p))
	for name, topic := range p {
		clone[name] = TopicPosition{topic.ID, slices.Clone(topic.Next)}
	}
	return clone
}
