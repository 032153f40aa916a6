package kafka

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/addoffsetstotxn"
	"github.com/segmentio/kafka-go/protocol/addpartitionstotxn"
	"github.com/segmentio/kafka-go/protocol/endtxn"
	"github.com/segmentio/kafka-go/protocol/txnoffsetcommit"
)

// operationNotAttempted marks the sound partitions of a request in which another one failed.
const operationNotAttempted = 55

// begin opens a transaction unless one is open.
func (p *Producer) begin(ctx context.Context) error {
	if !p.open {
		if err := p.fenceUnanswered(ctx); err != nil {
			return err
		}
	}
	p.open = true
	return nil
}

// fenceUnanswered takes a new epoch if a request has gone unanswered. A producer's transactions
// otherwise share one, so a late copy could commit the next of them halfway, or set its offsets back.
func (p *Producer) fenceUnanswered(ctx context.Context) error {
	if !p.unanswered.Load() {
		return nil
	}
	return p.newEpoch(ctx)
}

// askInTransaction sends a request of the open transaction to a coordinator until it is answered.
func askInTransaction[Response protocol.Message](ctx context.Context, p *Producer, of coordinator, request protocol.Message, errorOf func(Response) error) error {
	return p.cluster.retrier.do(ctx, func() error {
		_, err := askCoordinator(ctx, p.cluster, of, request, 0, errorOf)
		return p.watch(err)
	})
}

// addPartitions adds the queues' partitions to the transaction, which must happen before they are written.
func (p *Producer) addPartitions(ctx context.Context, queues []*queue) error {
	if err := p.begin(ctx); err != nil {
		return err
	}
	var fresh []Partition
	for _, q := range queues {
		if !p.added[q.Partition] {
			p.added[q.Partition] = true
			fresh = append(fresh, q.Partition)
		}
	}
	if len(fresh) == 0 {
		return nil
	}
	request := &addpartitionstotxn.Request{TransactionalID: p.config.TransactionalID, ProducerID: p.id, ProducerEpoch: p.epoch}
	for topic, indexes := range byTopic(fresh) {
		request.Topics = append(request.Topics, addpartitionstotxn.RequestTopic{Name: topic, Partitions: indexes})
	}
	return askInTransaction(ctx, p, transactionCoordinator(request.TransactionalID), request, func(r *addpartitionstotxn.Response) error {
		for _, topic := range r.Results {
			for _, answer := range topic.Results {
				if err := brokerError(answer.ErrorCode, ""); err != nil && answer.ErrorCode != operationNotAttempted {
					at := Partition{topic.Name, answer.PartitionIndex}
					if err = p.cluster.unlessDeleted(ctx, at.Topic, topicWriteError(at, err)); p.cluster.partitionGone(at, err) {
						return &RecreatedError{at.Topic}
					}
					return err
				}
			}
		}
		return nil
	})
}

// SendOffsets makes a group's offsets part of the transaction.
// With a member, the group refuses them with ErrRebalance once that generation is over.
func (p *Producer) SendOffsets(ctx context.Context, group string, member *Generation, offsets map[Partition]Commit) error {
	if !p.transactional() {
		return errors.New("only a transactional producer can send offsets")
	}
	if p.failed != nil || len(offsets) == 0 {
		return p.failed
	}
	if err := p.begin(ctx); err != nil {
		return p.fail(err)
	}
	id := p.config.TransactionalID
	add := &addoffsetstotxn.Request{TransactionalID: id, ProducerID: p.id, ProducerEpoch: p.epoch, GroupID: group}
	err := askInTransaction(ctx, p, transactionCoordinator(id), add, func(r *addoffsetstotxn.Response) error { return brokerError(r.ErrorCode, "") })
	if err != nil {
		return p.fail(groupError(group, err))
	}

	request := &txnoffsetcommit.Request{TransactionalID: id, GroupID: group, ProducerID: p.id, ProducerEpoch: p.epoch}
	request.GenerationID, request.MemberID, request.GroupInstanceID = member.identity()
	for name, indexes := range byTopic(slices.Collect(maps.Keys(offsets))) {
		topic := txnoffsetcommit.RequestTopic{Name: name}
		for _, index := range indexes {
			commit := offsets[Partition{name, index}]
			topic.Partitions = append(topic.Partitions, txnoffsetcommit.RequestPartition{
				Partition: index, CommittedOffset: commit.Offset, CommittedLeaderEpoch: -1, CommittedMetadata: commit.Metadata,
			})
		}
		request.Topics = append(request.Topics, topic)
	}
	err = askInTransaction(ctx, p, groupCoordinator(group), request, func(r *txnoffsetcommit.Response) error {
		for _, topic := range r.Topics {
			for _, answer := range topic.Partitions {
				if err := p.cluster.commitError(ctx, Partition{topic.Name, answer.Partition}, answer.ErrorCode); err != nil {
					return err
				}
			}
		}
		return nil
	})
	return p.fail(groupError(group, err))
}

// Commit makes the open transaction, if there is one, visible to readers. They see it a moment
// later, once the coordinator has written its markers.
//
// After an error the outcome is unknown. A new Producer settles it, and Committed then shows it.
func (p *Producer) Commit(ctx context.Context) error {
	if p.failed != nil || !p.open {
		return p.failed
	}
	if err := p.end(ctx, true); err != nil {
		return p.fail(err)
	}
	p.ended(ctx)
	return nil
}

// Abort drops the open transaction, if there is one.
func (p *Producer) Abort(ctx context.Context) error {
	if !p.transactional() || errors.Is(p.failed, ErrFenced) {
		return p.failed
	}
	if p.batchInFlight {
		// Before Kafka 3.6 a leader takes a batch that arrives after the abort marker, and the next
		// commit includes it. A new epoch aborts too, and shuts it out; it may also fence this producer.
		if err := p.newEpoch(ctx); err != nil {
			return p.fail(err)
		}
		p.failed, p.open, p.batchInFlight = nil, false, false
	}
	if p.open {
		err := p.end(ctx, false)
		// The coordinator knows no transaction whose first request failed. Or it has committed it
		// after all; Commit has then reported an unknown outcome.
		if err != nil && (p.failed == nil || !errors.Is(err, kafkago.InvalidTransactionState)) {
			return p.fail(err)
		}
	}
	if p.failed != nil {
		p.unanswered.Store(true) // the new epoch also restarts the sequence numbers
	}
	p.failed = nil
	p.ended(ctx)
	return nil
}

func (p *Producer) end(ctx context.Context, commit bool) error {
	id := p.config.TransactionalID
	request := &endtxn.Request{TransactionalID: id, ProducerID: p.id, ProducerEpoch: p.epoch, Committed: commit}
	return askInTransaction(ctx, p, transactionCoordinator(id), request, func(r *endtxn.Response) error { return brokerError(r.ErrorCode, "") })
}

func (p *Producer) ended(ctx context.Context) {
	p.open = false
	clear(p.added)
	// Better now than after a long pause: by then the request could abort a successor's
	// transaction before it is refused. If it fails, begin tries again.
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_ = p.fenceUnanswered(ctx)
}
