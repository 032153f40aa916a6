package kafka

import (
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

// Offsets holds an offset for each of some partitions.
type Offsets map[Partition]int64

// The protocol's isolation levels, and the timestamps that stand for a log's ends.
const (
	readUncommitted int8  = 0
	readCommitted   int8  = 1
	latest          int64 = -1
	earliest        int64 = -2
)

// StartOffsets returns the oldest offset that each partition still holds.
func (r Reader) StartOffsets(ctx context.Context, partitions []Partition) (Offsets, error) {
	return r.listOffsets(ctx, partitions, earliest, readCommitted)
}

// StableOffsets returns the offsets before which no transaction is open: as far as a Fetcher can get now.
func (r Reader) StableOffsets(ctx context.Context, partitions []Partition) (Offsets, error) {
	return r.listOffsets(ctx, partitions, latest, readCommitted)
}

// EndOffsets returns the high watermarks. A Fetcher gets there once the open transactions end.
func (r Reader) EndOffsets(ctx context.Context, partitions []Partition) (Offsets, error) {
	return r.listOffsets(ctx, partitions, latest, readUncommitted)
}

// OffsetsAt returns the offset of each partition's first record at or after t,
// or its stable offset if it has none.
func (r Reader) OffsetsAt(ctx context.Context, partitions []Partition, t time.Time) (Offsets, error) {
	// The ends come first, or a record that arrived between the two requests would be passed over.
	offsets, err := r.StableOffsets(ctx, partitions)
	if err != nil {
		return nil, err
	}
	millis := t.Add(time.Millisecond - 1).UnixMilli()
	found, err := r.listOffsets(ctx, partitions, max(0, millis), readCommitted)
	for p, offset := range found {
		if offset >= 0 {
			offsets[p] = offset
		}
	}
	return offsets, err
}

func (r Reader) listOffsets(ctx context.Context, partitions []Partition, timestamp int64, isolation int8) (Offsets, error) {
	offsets := Offsets{}
	err := r.cluster.retrier.do(ctx, func() error {
		type target struct{ address, topic string }
		queries := map[target][]listoffsets.RequestPartition{}
		asked := map[Partition]bool{}
		for _, p := range partitions {
			if _, done := offsets[p]; done || asked[p] {
				continue
			}
			asked[p] = true // brokers refuse a request that names a partition twice
			l, err := r.cluster.leaderOf(ctx, p)
			if err != nil {
				return err
			}
			at := target{l.address, p.Topic}
			queries[at] = append(queries[at], listoffsets.RequestPartition{Partition: p.Index, CurrentLeaderEpoch: l.epoch, Timestamp: timestamp})
		}
		for at, query := range queries {
			topic := listoffsets.RequestTopic{Topic: at.topic, Partitions: query}
			if err := r.askOffsets(ctx, at.address, topic, isolation, offsets); err != nil {
				r.cluster.invalidate(at.topic)
				return missingACL(err, "Describe", "topic", at.topic)
			}
		}
		for p := range asked {
			if _, done := offsets[p]; !done {
				return &retriableError{fmt.Errorf("the broker gave no offset for %s", p)}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return offsets, nil
}

func (r Reader) askOffsets(ctx context.Context, address string, topic listoffsets.RequestTopic, isolation int8, into Offsets) error {
	request := &listoffsets.Request{ReplicaID: -1, IsolationLevel: isolation, Topics: []listoffsets.RequestTopic{topic}}
	response, err := ask[*listoffsets.Response](ctx, r.cluster.pool, address, request, 0)
	if err != nil {
		return err
	}
	for _, t := range response.Topics {
		for _, answer := range t.Partitions {
			p := Partition{t.Topic, answer.Partition}
			if err := readError(answer.ErrorCode); err != nil {
				return fmt.Errorf("%s: %w", p, err)
			}
			into[p] = answer.Offset
		}
	}
	return nil
}
