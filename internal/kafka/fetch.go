package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/dynlp/dynlp/internal/kafka/recordbatch"
	"github.com/dynlp/dynlp/internal/kafka/wire"
)

const (
	fetchBytes          = 16 << 20 // from one broker
	partitionFetchBytes = 1 << 20  // a larger batch still comes whole
	maxFetchWait        = 5 * time.Second
)

// target is a position with the metadata that it is fetched under.
type target struct {
	Position
	route *route
	epoch int32
}

// locate returns a position's leader, if the topic is still the one that the position is in.
func (r *route) locate(at Position) (leader, error) {
	if at.TopicID.Differs(r.ID) {
		return leader{}, &RecreatedError{at.Topic}
	}
	return r.leader(at.Index)
}

// locate waits, looks a topic up, and says for each position whether it can now be fetched.
func (r Reader) locate(ctx context.Context, topic string, positions []Position, delay time.Duration) []answer {
	var found *route
	err := sleep(ctx, delay)
	if err == nil {
		found, err = r.cluster.refresh(ctx, topic)
	}
	answers := make([]answer, len(positions))
	for i, at := range positions {
		answers[i] = answer{from: at, again: true, err: err}
		if err == nil {
			_, answers[i].err = found.locate(at)
		}
	}
	return answers
}

// fetch sends one request to one leader, and answers for each target.
func (r Reader) fetch(ctx context.Context, address string, targets []target, wait time.Duration) []answer {
	wait = min(max(wait, time.Millisecond), maxFetchWait)
	response, err := ask[*wire.FetchResponse](ctx, r.cluster.pool, address, fetchRequest(targets, wait), wait)
	if err == nil {
		err = readError(response.ErrorCode)
	}
	type key struct {
		name  string
		id    wire.UUID
		index int32
	}
	fetched := map[key]*wire.FetchedPartition{}
	throttled := err == nil && response.ThrottleTimeMs > 0 // such an answer may leave out every partition
	if err == nil {
		for _, topic := range response.Topics {
			for i, p := range topic.Partitions {
				fetched[key{topic.Name, topic.ID, p.Index}] = &topic.Partitions[i]
			}
		}
		err = &retriableError{fmt.Errorf("broker %s left a partition out of its answer", address)}
	}

	answers := make([]answer, len(targets))
	for i, t := range targets {
		answers[i] = answer{from: t.Position, err: err}
		p := fetched[key{name: t.Topic, index: t.Index}]
		if p == nil {
			p = fetched[key{id: t.route.uuid, index: t.Index}]
		}
		if p != nil {
			answers[i].batch, answers[i].err = r.unpack(ctx, t.Position, p)
		} else if throttled {
			answers[i] = answer{from: t.Position, again: true}
		}
	}
	return answers
}

func fetchRequest(targets []target, wait time.Duration) *wire.FetchRequest {
	request := &wire.FetchRequest{
		ReplicaID:      -1,
		MaxWaitMs:      int32(wait.Milliseconds()),
		MinBytes:       1,
		MaxBytes:       fetchBytes,
		IsolationLevel: readCommitted,
		SessionEpoch:   -1, // no fetch session
	}
	places := map[string]int{}
	for _, t := range targets {
		place, listed := places[t.Topic]
		if !listed {
			place = len(request.Topics)
			places[t.Topic] = place
			request.Topics = append(request.Topics, wire.FetchTopic{Name: t.Topic, ID: t.route.uuid})
		}
		topic := &request.Topics[place]
		topic.Partitions = append(topic.Partitions, wire.FetchPartition{
			Index:              t.Index,
			CurrentLeaderEpoch: t.epoch,
			Offset:             t.Offset,
			LastFetchedEpoch:   -1,
			LogStartOffset:     -1,
			MaxBytes:           partitionFetchBytes,
		})
	}
	return request
}

func (r Reader) unpack(ctx context.Context, at Position, p *wire.FetchedPartition) (Batch, error) {
	switch err := readError(p.ErrorCode); {
	case errors.Is(err, kafkago.OffsetOutOfRange):
		return Batch{}, r.explainRange(ctx, at)
	case errors.Is(err, kafkago.InvalidMessage):
		return Batch{}, &CorruptError{at.Partition, at.Offset, errors.New("the broker finds its own log damaged")}
	case err != nil:
		return Batch{}, missingACL(fmt.Errorf("%s: %w", at.Partition, err), "Read", "topic", at.Topic)
	}
	records, next, err := recordbatch.Decode(p.Records, at.Offset, p.Aborted)
	if err != nil && next == at.Offset { // otherwise the next fetch starts at the damage
		return Batch{}, &CorruptError{at.Partition, next, err}
	}
	return Batch{at.Partition, records, next, max(next, p.LastStableOffset)}, nil
}

// explainRange finds out why a broker called an offset out of range.
func (r Reader) explainRange(ctx context.Context, at Position) error {
	found, err := r.cluster.refresh(ctx, at.Topic)
	if err != nil {
		return err
	}
	if _, err := found.locate(at); err != nil {
		return err
	}
	starts, err := r.StartOffsets(ctx, []Partition{at.Partition})
	if err != nil {
		return err
	}
	ends, err := r.EndOffsets(ctx, []Partition{at.Partition})
	if err != nil {
		return err
	}
	gap := &GapError{at.Partition, at.Offset, starts[at.Partition], ends[at.Partition]}
	if gap.Start <= at.Offset && at.Offset <= gap.End {
		return &retriableError{fmt.Errorf("%s: a broker that had fallen behind did not know offset %d", at.Partition, at.Offset)}
	}
	return gap
}
