package kafka_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func TestFetchOverAQuotaIsNoFailure(t *testing.T) {
	t.Parallel()
	c := kafkatest.Embedded(t)
	topic := c.Topic("in", 1)
	c.Send(messages(topic, "a")...)
	const pause = 30 * time.Millisecond
	var last time.Time
	left := 3
	c.Fake.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		c.Fake.KeepControl()
		if time.Since(last) < pause {
			t.Error("a fetch came before the pause was over")
		}
		last, left = time.Now(), left-1
		response := r.ResponseKind().(*kmsg.FetchResponse)
		response.ThrottleMillis = int32(pause.Milliseconds())
		return response, nil, left >= 0
	})
	config := c.Config()
	config.RetryTimeout = time.Nanosecond
	records, err := fetchUntil(t, c.NewClient(config), kafka.Position{Partition: first(topic)}, 1)
	must(t, err)
	wantValues(t, records, "a")
}

func TestProduceOverAQuotaHoldsUpOnlyWrites(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Embedded(t), t.Context()
	topic := c.Topic("out", 1)
	p := newProducer(t, c.Client, "")
	c.Fake.ControlKey(kmsg.Produce.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		response := r.ResponseKind().(*kmsg.ProduceResponse)
		response.ThrottleMillis = int32(time.Hour.Milliseconds())
		response.Topics = []kmsg.ProduceResponseTopic{{Topic: topic, Partitions: []kmsg.ProduceResponseTopicPartition{{}}}}
		return response, nil, true
	})
	must(t, p.Send(ctx, messages(topic, "a")))
	_, err := c.Client.Reader().EndOffsets(ctx, []kafka.Partition{first(topic)})
	must(t, err)
	brief, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
	defer cancel()
	if err := p.Send(brief, messages(topic, "b")); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("a write during the pause gave %v", err)
	}
}
