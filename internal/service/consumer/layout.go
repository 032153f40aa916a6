package consumer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
)

// Layout says which shard reads what.
//
// By partition, partition p of the first input belongs to shard p mod Shards, and
// no other shard reads it. Every shard reads all of the other topics: it takes
// their records by the same rule, and all their labels and deletions, because
// another producer may have placed an id differently there.
//
// By id, every shard reads everything and keeps the ids that hash to it.
type Layout struct {
	Inputs []string
	// Labels is the topic of labels on their own, or empty.
	Labels string
	// Given is the topic on which shards send each other their given labels, or empty.
	Given  string
	Shards int
	ByID   bool
}

// Sources lists the topics that users write.
func (l Layout) Sources() []string {
	if l.Labels == "" {
		return l.Inputs
	}
	return append(slices.Clone(l.Inputs), l.Labels)
}

// Owner returns the shard that answers for a partition's group offset and dead letters.
func (l Layout) Owner(partition kafka.Partition) int { return int(partition.Index) % l.Shards }

// ShardOf returns the shard of an id under ByID.
func (l Layout) ShardOf(id string) int { return int(kafka.PartitionFor([]byte(id), int32(l.Shards))) }

// Fits checks that the first input has a partition for every shard.
func (l Layout) Fits(first kafka.Topic) error {
	if !l.ByID && int(first.Partitions) < l.Shards {
		return fmt.Errorf("--shards %d needs as many partitions, and topic %q has %d: use fewer shards, or --shard-by id",
			l.Shards, first.Name, first.Partitions)
	}
	return nil
}

func (l Layout) byPartition() bool { return l.Shards > 1 && !l.ByID }

func (l Layout) reads(shard int, partition kafka.Partition) bool {
	switch {
	case partition.Topic == l.Given:
		return l.Owner(partition) != shard
	case partition.Topic == l.Inputs[0] && l.byPartition():
		return l.Owner(partition) == shard
	}
	return true
}

// aligned reports whether a key's hash gives the same shard under both numbers of partitions.
func (l Layout) aligned(a, b int) bool { return a == b || a%l.Shards == 0 && b%l.Shards == 0 }

func (l Layout) checkGrowth(topic string, before, now int) error {
	if !l.byPartition() || !slices.Contains(l.Inputs, topic) || l.aligned(before, now) {
		return nil
	}
	return fmt.Errorf("topic %q grew from %d to %d partitions, and as both are not multiples of --shards %d, ids have moved between shards. "+
		"Stop every instance, run `dynlp replay --rebuild --shard-by id` once, and keep --shard-by id from then on",
		topic, before, now, l.Shards)
}

// keeps decides whether an event is the shard's, and refuses one whose shard cannot be told.
func (l Layout) keeps(shard int, message Message, event ingest.Event, position Position) (bool, error) {
	topic := message.Partition.Topic
	switch {
	case l.Shards == 1:
		return true, nil
	case l.ByID:
		return event.Op == ingest.Truncate || l.ShardOf(event.ID) == shard, nil
	case topic == l.Inputs[0] && event.Op == ingest.Truncate:
		return false, errors.New("a truncation reaches one partition, but concerns every shard: use --shard-by id")
	case topic != l.Inputs[0] && !isPut(event.Op):
		return true, nil
	case len(message.Key) == 0:
		return false, errors.New("it has no key, so its id may turn up in another shard too: key the messages by id, or use --shard-by id")
	}
	if here, first := len(position[topic].Next), len(position[l.Inputs[0]].Next); !l.aligned(here, first) {
		return false, fmt.Errorf("its topic has %d partitions and %q has %d, so its id may turn up in two shards: use --shard-by id",
			here, l.Inputs[0], first)
	}
	return l.Owner(message.Partition) == shard, nil
}

func isPut(op ingest.Op) bool {
	return op == ingest.PutText || op == ingest.PutVector || op == ingest.PutEdges
}
