package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/initproducerid"
)

// Message is a record to write.
type Message struct {
	Topic      string
	Partition  int32 // used when Pinned
	Pinned     bool  // otherwise the key decides, and a nil key goes to partition 0
	Key, Value []byte
	Headers    []Header
	Time       time.Time // zero for now
}

// ProducerConfig sets up a Producer.
type ProducerConfig struct {
	// TransactionalID turns transactions on. Without it writes are only idempotent.
	TransactionalID string
	// TransactionTimeout is how long a transaction may stay open. The default is a minute.
	TransactionTimeout time.Duration
}

// Producer writes each message once and in order, acknowledged by all in-sync replicas.
// It is for one goroutine.
//
// After an error it refuses further writes, since it cannot know what reached the log.
// Abort makes a transactional one usable again, unless it was fenced.
type Producer struct {
	cluster   *cluster
	limits    *writeLimits
	config    ProducerConfig
	id        int64
	epoch     int16
	sequences map[Partition]int32
	ends      Offsets // past the last record that each partition acknowledged
	failed    error

	open  bool
	added map[Partition]bool // in the open transaction
	// unanswered is set once a request has gone unanswered. It may yet reach a broker, and must
	// not count towards the next transaction.
	unanswered atomic.Bool
	// batchInFlight is set when a Send has failed with a batch that may yet reach its leader.
	batchInFlight bool
}

// NewProducer fences earlier holders of the transactional id, and returns once their last
// transaction has been committed or aborted.
func (c *Client) NewProducer(ctx context.Context, config ProducerConfig) (*Producer, error) {
	config.TransactionTimeout = cmp.Or(config.TransactionTimeout, time.Minute)
	p := &Producer{cluster: c.cluster, limits: c.limits, config: config, id: -1, epoch: -1, ends: Offsets{}, added: map[Partition]bool{}}
	if err := p.newEpoch(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Producer) transactional() bool { return p.config.TransactionalID != "" }

// newEpoch makes brokers refuse all that was sent under the id so far. A producer that has an
// epoch presents it, so one that was fenced cannot take the id back.
func (p *Producer) newEpoch(ctx context.Context) error {
	request := &initproducerid.Request{
		TransactionalID:      p.config.TransactionalID,
		TransactionTimeoutMs: int32(p.config.TransactionTimeout.Milliseconds()),
		ProducerID:           p.id,
		ProducerEpoch:        p.epoch,
	}
	errorOf := func(r *initproducerid.Response) error { return brokerError(r.ErrorCode, "") }
	var response *initproducerid.Response
	bumps := 1 // the most that our own requests can have raised the epoch
	err := p.cluster.retrier.do(ctx, func() (err error) {
		if p.transactional() {
			response, err = askCoordinator(ctx, p.cluster, transactionCoordinator(request.TransactionalID), request, 0, errorOf)
		} else if response, err = askAny[*initproducerid.Response](ctx, p.cluster, request); err == nil {
			err = errorOf(response)
		}
		if errors.As(err, new(*retriableError)) {
			bumps++
		}
		return err
	})
	switch {
	case errors.Is(err, kafkago.InvalidTransactionTimeout):
		return explain(err, "the cluster does not allow a transaction timeout of %s: ask for less, or raise the brokers' transaction.max.timeout.ms", p.config.TransactionTimeout)
	case errors.Is(err, kafkago.ClusterAuthorizationFailed):
		return explain(err, "an ACL is missing: allow this principal Write on the topics that it writes (before Kafka 2.8, also IdempotentWrite on the cluster)")
	case err != nil:
		return p.describe(err)
	case p.id >= 0 && !p.isNext(response, bumps):
		return explain(ErrFenced, "another producer has held it in between")
	}
	p.id, p.epoch, p.sequences = response.ProducerID, response.ProducerEpoch, map[Partition]int32{}
	p.unanswered.Store(false)
	return nil
}

// isNext reports whether a new epoch follows from ours. Not every broker checks the epoch that
// is presented: those before Kafka 2.5 and the embedded one grant the id to whoever asks.
func (p *Producer) isNext(granted *initproducerid.Response, bumps int) bool {
	highest := int(p.epoch) + bumps
	if granted.ProducerID != p.id {
		return highest >= math.MaxInt16 // the epochs ran out; otherwise the id had expired
	}
	return int(granted.ProducerEpoch) <= highest
}

// Send writes any number of messages, and returns when all are acknowledged.
// A transactional producer adds them to its open transaction, or opens one.
func (p *Producer) Send(ctx context.Context, messages []Message) error {
	if p.failed != nil || len(messages) == 0 {
		return p.failed
	}
	queues, err := p.distribute(ctx, messages)
	if err == nil && p.transactional() {
		err = p.addPartitions(ctx, queues)
	}
	if err == nil {
		err = p.flush(ctx, queues)
		p.batchInFlight = err != nil && (p.unanswered.Load() || ctx.Err() != nil)
	}
	return p.fail(err)
}

// distribute sorts messages into a queue for each partition.
func (p *Producer) distribute(ctx context.Context, messages []Message) ([]*queue, error) {
	var queues []*queue
	topics := map[string][]*queue{}
	now := time.Now()
	for i := range messages {
		m := &messages[i]
		if topics[m.Topic] == nil {
			err := p.cluster.retrier.do(ctx, func() error {
				r, err := p.cluster.route(ctx, m.Topic)
				if err == nil {
					topics[m.Topic] = make([]*queue, r.Partitions)
				}
				return err
			})
			if err != nil {
				return nil, err
			}
		}
		index, err := p.place(ctx, m, topics)
		if err != nil {
			return nil, err
		}
		q := topics[m.Topic][index]
		if q == nil {
			q = &queue{Partition: Partition{m.Topic, index}, limit: batchBytes}
			q.records = make([]Record, 0, len(messages)/(len(topics)*len(topics[m.Topic]))+1)
			topics[m.Topic][index] = q
			queues = append(queues, q)
		}
		record := Record{Time: m.Time, Key: m.Key, Value: m.Value, Headers: m.Headers}
		if m.Time.IsZero() {
			record.Time = now
		}
		q.records = append(q.records, record)
	}
	return queues, nil
}

// place picks a message's partition, and widens topics if it is one that was added lately.
func (p *Producer) place(ctx context.Context, m *Message, topics map[string][]*queue) (int32, error) {
	known := int32(len(topics[m.Topic]))
	switch {
	case !m.Pinned && m.Key == nil:
		return 0, nil
	case !m.Pinned:
		return PartitionFor(m.Key, known), nil
	case m.Partition >= 0 && m.Partition < known:
		return m.Partition, nil
	}
	topic, err := Admin{p.cluster}.Topic(ctx, m.Topic)
	if err != nil {
		return 0, err
	}
	if m.Partition < 0 || m.Partition >= topic.Partitions {
		return 0, fmt.Errorf("topic %q has %d partitions, so there is no partition %d", m.Topic, topic.Partitions, m.Partition)
	}
	topics[m.Topic] = append(topics[m.Topic], make([]*queue, topic.Partitions-known)...)
	return m.Partition, nil
}

// fail makes err, if there is one, the answer to every later write.
func (p *Producer) fail(err error) error {
	if err != nil {
		p.failed = p.describe(err)
	}
	return p.failed
}

func (p *Producer) describe(err error) error {
	id := p.config.TransactionalID
	switch {
	case errors.Is(err, kafkago.TransactionalIDAuthorizationFailed):
		return missingACL(err, "Write", "transactional id", id)
	case errors.Is(err, kafkago.InvalidTransactionState):
		// A leader says this of a transaction that the coordinator has already ended for us.
		return explain(ErrFenced, "transactional id %q: %v (%v)", id, ErrFenced, err)
	case errors.Is(err, ErrFenced):
		return explain(err, "transactional id %q: %v (%v)", id, ErrFenced, err)
	}
	return err
}

// watch passes err on, and notes a request whose fate is unknown.
func (p *Producer) watch(err error) error {
	if link := (*retriableError)(nil); errors.As(err, &link) {
		p.unanswered.Store(true)
	}
	return err
}

// PartitionFor returns the partition that the Java client picks for a key.
func PartitionFor(key []byte, partitions int32) int32 {
	all := indexes.Load()
	if all == nil || len(*all) < int(partitions) {
		list := make([]int, partitions)
		for i := range list {
			list[i] = i
		}
		all = &list
		indexes.Store(all)
	}
	return int32(kafkago.Murmur2Balancer{Consistent: true}.Balance(kafkago.Message{Key: key}, (*all)[:partitions]...))
}

// indexes is 0, 1, 2, ...: kafka-go's balancer wants the partitions listed.
var indexes atomic.Pointer[[]int]
