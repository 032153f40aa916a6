package kafka_test

import (
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func TestBrokerWithFrozenMetadataIsLeftBehind(t *testing.T) {
	t.Parallel()
	c := kafkatest.Embedded(t)
	topic := c.Topic("out", 1)
	frozen := c.Request(&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}}).(*kmsg.MetadataResponse)
	must(t, c.Fake.MoveTopicPartition(topic, 0, (c.Leader(first(topic))+1)%3))
	c.Fake.ControlKey(kmsg.Metadata.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		c.Fake.KeepControl()
		response := *frozen
		response.SetVersion(r.GetVersion())
		return &response, nil, c.Fake.CurrentNode() == 0
	})
	config := c.Config()
	config.RequestTimeout, config.RetryTimeout = 500*time.Millisecond, 30*time.Second
	must(t, newProducer(t, c.NewClient(config), "").Send(t.Context(), messages(topic, "a")))
}

func TestClusterWithoutTopicIDsIsRead(t *testing.T) {
	t.Parallel()
	c := kafkatest.Embedded(t)
	topic := c.Topic("in", 1)
	c.Send(messages(topic, "a")...)
	old := c.Request(&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}}).(*kmsg.MetadataResponse)
	old.Topics[0].TopicID = [16]byte{}
	c.Fake.ControlKey(kmsg.Metadata.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		c.Fake.KeepControl()
		response := *old
		response.SetVersion(r.GetVersion())
		return &response, nil, len(r.(*kmsg.MetadataRequest).Topics) == 1
	})
	records, err := fetchUntil(t, c.NewClient(c.Config()), kafka.Position{Partition: first(topic)}, 1)
	must(t, err)
	wantValues(t, records, "a")
}

func TestUnknownServerErrorOnAReadIsRetried(t *testing.T) {
	t.Parallel()
	c := kafkatest.Embedded(t)
	topic := c.Topic("in", 1)
	c.Send(messages(topic, "a")...)
	c.Fake.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		response, asked := r.ResponseKind().(*kmsg.FetchResponse), r.(*kmsg.FetchRequest).Topics[0]
		response.Topics = []kmsg.FetchResponseTopic{{
			Topic: asked.Topic, TopicID: asked.TopicID, Partitions: []kmsg.FetchResponseTopicPartition{{ErrorCode: -1}},
		}}
		return response, nil, true
	})
	records, err := fetchUntil(t, c.Client, kafka.Position{Partition: first(topic)}, 1)
	must(t, err)
	wantValues(t, records, "a")
}

func TestOffsetOfAVanishedPartitionHoldsNoCommitUp(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic := c.Topic("in", 1)
	offsets := map[kafka.Partition]kafka.Commit{first(topic): {Offset: 7}, {Topic: topic, Index: 3}: {Offset: 9}}
	plain, transactional := c.Name("plain"), c.Name("transactional")
	must(t, c.Client.Admin().CommitOffsets(ctx, plain, nil, offsets))
	p := newProducer(t, c.Client, c.Name("txn"))
	must(t, p.SendOffsets(ctx, transactional, nil, offsets))
	must(t, p.Commit(ctx))
	for _, group := range []string{plain, transactional} {
		commits, err := c.Client.Admin().Committed(ctx, group, []kafka.Partition{first(topic)})
		must(t, err)
		if got := commits[first(topic)].Offset; got != 7 {
			t.Errorf("group %s is at offset %d, want 7", group, got)
		}
	}
}

func TestWriteToAVanishedPartitionIsAnError(t *testing.T) {
	t.Parallel()
	for _, id := range []string{"", "txn"} {
		c := kafkatest.Embedded(t)
		topic := c.Topic("out", 4)
		p := newProducer(t, c.NewClient(c.Config()), id)
		must(t, p.Send(t.Context(), messages(topic, "a")))
		must(t, p.Commit(t.Context()))
		c.DeleteTopic(topic)
		c.Topic("out", 1)
		wantError(t, p.Send(t.Context(), []kafka.Message{{Topic: topic, Partition: 3, Pinned: true}}), "deleted and created again")
	}
}
