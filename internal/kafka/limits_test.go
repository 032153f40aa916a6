package kafka_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

// noticeLog collects a client's notices.
type noticeLog struct {
	mu   sync.Mutex
	text string
}

func (n *noticeLog) add(line string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.text += line + "\n"
}

func (n *noticeLog) count(phrase string) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return strings.Count(n.text, phrase)
}

// hangUpAbove makes the brokers close the connection on a larger produce request.
func hangUpAbove(c *kafkatest.Cluster, limit int) {
	c.Fake.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		c.Fake.KeepControl()
		if len(new(kmsg.RequestFormatter).AppendRequest(nil, request, 0)) > limit {
			return nil, errors.New("too large"), true
		}
		return nil, nil, false
	})
}

// bulky makes numbered messages that do not compress.
func bulky(topic string, count, size int) []kafka.Message {
	all, noise := numbered(topic, 0, count), rand.NewChaCha8([32]byte{})
	for i := range all {
		all[i].Headers = []kafka.Header{{Key: "noise", Value: make([]byte, size)}}
		_, _ = noise.Read(all[i].Headers[0].Value)
	}
	return all
}

func TestWritesAdaptToTheLimitsOfEventHubs(t *testing.T) {
	t.Parallel()
	c := kafkatest.Embedded(t)
	hangUpAbove(c, 1_046_528)
	c.Fake.ControlKey(int16(kmsg.Produce), func(q kmsg.Request) (kmsg.Response, error, bool) {
		c.Fake.KeepControl()
		request := q.(*kmsg.ProduceRequest)
		response, refused := request.ResponseKind().(*kmsg.ProduceResponse), false
		for _, topic := range request.Topics {
			answer := kmsg.ProduceResponseTopic{Topic: topic.Topic}
			for _, p := range topic.Partitions {
				const codecByte = 22
				refused = refused || p.Records[codecByte]&7 != 0
				answer.Partitions = append(answer.Partitions, kmsg.ProduceResponseTopicPartition{Partition: p.Partition, ErrorCode: kerr.UnsupportedForMessageFormat.Code})
			}
			response.Topics = append(response.Topics, answer)
		}
		if !refused {
			return nil, nil, false
		}
		return response, nil, true
	})
	var notices noticeLog
	topic, config := c.Topic("out", 9), c.Config()
	config.Notice = notices.add
	p := newProducer(t, c.NewClient(config), c.Name("txn"))
	all := bulky(topic, 800, 10_000)
	clear(all[0].Headers[0].Value) // so that a batch is worth compressing
	must(t, p.Send(t.Context(), all))
	must(t, p.Commit(t.Context()))
	wantNumbered(t, c.Read(topic), 800)
	if notices.count("refuses snappy") != 1 || notices.count("now kept to 1046528") != 1 {
		t.Errorf("the notices were:\n%s", notices.text)
	}
}

func TestGivenRequestLimitIsNeverPassed(t *testing.T) {
	t.Parallel()
	c := kafkatest.Embedded(t)
	const limit = 50_000
	hangUpAbove(c, limit)
	var notices noticeLog
	topic, config := c.Topic("out", 7), c.Config()
	config.MaxRequestBytes, config.Notice = limit, notices.add
	client := c.NewClient(config)
	p := newProducer(t, client, "")
	must(t, p.Send(t.Context(), bulky(topic, 2000, 300)))
	wantNumbered(t, c.Read(topic), 2000)
	const batchOverhead = 200
	must(t, p.Send(t.Context(), bulky(topic, 1, client.MessageBytes(1<<20)-batchOverhead)))
	wantError(t, p.Send(t.Context(), bulky(topic, 1, limit)), "does not fit in a request of 50000")
	if notices.count("hangs up") > 0 {
		t.Errorf("the notices were:\n%s", notices.text)
	}
}

func TestUnknownRequestLimitIsNamedAndNotRetriedForEver(t *testing.T) {
	t.Parallel()
	c := kafkatest.Embedded(t)
	hangUpAbove(c, 50_000)
	topic, config := c.Topic("out", 1), c.Config()
	config.RetryTimeout = 0
	wantError(t, newProducer(t, c.NewClient(config), "").Send(t.Context(), bulky(topic, 10, 10_000)), "give the limit as --max-request-bytes")
}
