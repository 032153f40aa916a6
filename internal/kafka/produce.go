package kafka

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/compress"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"
	"github.com/segmentio/kafka-go/protocol/rawproduce"

	"github.com/dynlp/dynlp/internal/kafka/recordbatch"
)

// queue is what one Send still has to write to one partition.
//
// A partition has one batch under way at most, and a retry sends the same bytes again.
// So the broker can always tell a repeat by its sequence number, and order is kept.
type queue struct {
	Partition
	records    []Record
	sequence   int32
	end        int64  // past the last record acknowledged
	limit      int    // bytes in a batch; shrinks if the topic takes less
	encoded    []byte // the batch under way, after its length
	count      int    // records in encoded; 0 for none
	compressed bool
	hangUps    int   // on the batch under way, since the last answer
	err        error // of the last attempt
}

// flush sends rounds of one request to each leader until the queues are empty.
func (p *Producer) flush(ctx context.Context, queues []*queue) error {
	for _, q := range queues {
		q.sequence, q.end = p.sequences[q.Partition], p.ends[q.Partition]
	}
	for len(queues) > 0 {
		err := p.cluster.retrier.do(ctx, func() error {
			err := p.round(ctx, queues)
			queues = slices.DeleteFunc(queues, func(q *queue) bool {
				p.sequences[q.Partition], p.ends[q.Partition] = q.sequence, q.end
				return len(q.records) == 0
			})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// round returns a final error if any partition has one, or else one that may pass.
func (p *Producer) round(ctx context.Context, queues []*queue) error {
	byLeader := map[string][]*queue{}
	for _, q := range queues {
		l, err := p.cluster.leaderOf(ctx, q.Partition)
		if p.cluster.partitionGone(q.Partition, err) {
			return &RecreatedError{q.Topic}
		}
		if err != nil {
			return err
		}
		q.err = nil
		byLeader[l.address] = append(byLeader[l.address], q)
	}
	var requests sync.WaitGroup
	for address, led := range byLeader {
		requests.Go(func() { p.produce(ctx, address, led) })
	}
	requests.Wait()

	var worst error
	for _, q := range queues {
		if q.err != nil {
			p.cluster.invalidate(q.Topic)
			if worst == nil || retriable(worst) {
				worst = q.err
			}
		}
	}
	return worst
}

// produce sends the next batch of as many queues as fit in a request.
func (p *Producer) produce(ctx context.Context, address string, queues []*queue) {
	const allReplicas = -1
	request := &rawproduce.Request{TransactionalID: p.config.TransactionalID, Acks: allReplicas, Timeout: p.cluster.brokerTimeoutMs()}
	sent := map[Partition]*queue{}
	size := p.requestOverhead()
	limit, _ := p.limits.current()
	for _, q := range queues {
		if q.err = p.encode(q); q.err != nil {
			return
		}
		if len(sent) > 0 && size+q.requestShare() > limit {
			break
		}
		size += q.requestShare()
		sent[q.Partition] = q
		place := slices.IndexFunc(request.Topics, func(t rawproduce.RequestTopic) bool { return t.Topic == q.Topic })
		if place < 0 {
			place = len(request.Topics)
			request.Topics = append(request.Topics, rawproduce.RequestTopic{Topic: q.Topic})
		}
		topic := &request.Topics[place]
		topic.Partitions = append(topic.Partitions, rawproduce.RequestPartition{
			Partition: q.Index,
			RecordSet: protocol.RawRecordSet{Reader: bytes.NewReader(q.encoded)},
		})
	}

	response, err := ask[*produce.Response](ctx, p.cluster.pool, address, request, 0)
	if p.watch(err) == nil {
		for _, topic := range response.Topics {
			for _, answer := range topic.Partitions {
				if q := sent[Partition{topic.Topic, answer.Partition}]; q != nil {
					delete(sent, q.Partition)
					q.err = q.acknowledge(answer, p.limits)
				}
			}
		}
		err = &retriableError{fmt.Errorf("broker %s left a partition out of its answer", address)}
	}
	for _, q := range sent {
		if q.err = err; isHangUp(err) {
			q.hangUps++
			q.err = p.limits.afterHangUp(err, size, q.hangUps)
		} else {
			q.hangUps = 0
		}
	}
}

// encode makes the queue's next batch, unless one is under way.
func (p *Producer) encode(q *queue) error {
	for q.count == 0 {
		count, size := 1, recordbatch.Size(&q.records[0])
		for ; count < len(q.records); count++ {
			if size += recordbatch.Size(&q.records[count]); size > q.limit {
				break
			}
		}
		origin := recordbatch.Origin{ProducerID: p.id, Epoch: p.epoch, Sequence: q.sequence, Transactional: p.transactional()}
		_, codec := p.limits.current()
		encoded, err := recordbatch.Append(append(q.encoded[:0], 0, 0, 0, 0), q.records[:count], origin, codec)
		if err != nil {
			return err
		}
		binary.BigEndian.PutUint32(encoded, uint32(len(encoded)-4))
		q.encoded, q.count, q.compressed, q.hangUps = encoded, count, codec != compress.None, 0
		if ceiling := p.limits.ceiling(); p.requestOverhead()+q.requestShare() > ceiling {
			if count == 1 {
				return q.tooLarge(ceiling)
			}
			q.halve()
		}
	}
	return nil
}

// requestOverhead bounds the bytes of a produce request that belong to no batch.
func (p *Producer) requestOverhead() int {
	return 64 + len(p.cluster.config.ClientID) + len(p.config.TransactionalID)
}

// requestShare bounds the bytes that the batch under way adds to a request.
func (q *queue) requestShare() int { return 16 + len(q.Topic) + len(q.encoded) }

// halve takes back a batch that is known not to be written, and makes the next ones smaller.
func (q *queue) halve() {
	size := 0
	for i := range q.count {
		size += recordbatch.Size(&q.records[i])
	}
	q.limit, q.count = size/2, 0
}

// acknowledge acts on the broker's answer to the batch under way.
func (q *queue) acknowledge(answer produce.ResponsePartition, limits *writeLimits) error {
	q.hangUps = 0
	detail := answer.ErrorMessage
	if len(answer.RecordErrors) > 0 {
		detail = answer.RecordErrors[0].BatchIndexErrorMessage
	}
	switch err := brokerError(answer.ErrorCode, detail); {
	// A log that does not know the producer may take any sequence number, and then only offsets show the loss.
	case err == nil && answer.BaseOffset >= 0 && answer.BaseOffset < q.end, errors.Is(err, kafkago.OutOfOrderSequenceNumber):
		return fmt.Errorf("%s no longer holds the records that it acknowledged up to offset %d: it was created again, or lost them. "+
			"Start again to go on. An output that was created again is then filled; one that lost records needs `dynlp replay --rebuild`", q.Partition, q.end)
	case err == nil || errors.Is(err, kafkago.DuplicateSequenceNumber):
		q.end = max(q.end, answer.BaseOffset) + int64(q.count)
		q.sequence = int32((int64(q.sequence) + int64(q.count)) & math.MaxInt32)
		q.records, q.count = q.records[q.count:], 0
		return nil
	case errors.Is(err, kafkago.MessageSizeTooLarge) || errors.Is(err, kafkago.RecordListTooLarge):
		if q.count == 1 {
			return q.tooLarge(0)
		}
		q.halve()
		return nil
	case q.compressed && (errors.Is(err, kafkago.UnsupportedCompressionType) || errors.Is(err, kafkago.UnsupportedForMessageFormat)):
		limits.dropCompression() // the second is how Azure Event Hubs says it
		q.count = 0
		return nil
	default:
		return topicWriteError(q.Partition, err)
	}
}

func (q *queue) tooLarge(requestLimit int) error {
	r := &q.records[0]
	return &TooLargeError{q.Topic, r.Key, len(r.Key) + len(r.Value), requestLimit}
}

func topicWriteError(p Partition, err error) error {
	if errors.Is(err, kafkago.TopicAuthorizationFailed) {
		return missingACL(err, "Write", "topic", p.Topic)
	}
	return fmt.Errorf("cannot write to %s: %w", p, err)
}
