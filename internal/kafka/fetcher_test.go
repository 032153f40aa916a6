package kafka_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/kafka/recordbatch"
)

func TestOnlyCommittedRecordsAreReadAndTheEndIsReached(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic := c.Topic("in", 1)
	one, two := newProducer(t, c.Client, c.Name("one")), newProducer(t, c.Client, c.Name("two"))
	must(t, one.Send(ctx, messages(topic, "x x")))
	must(t, two.Send(ctx, messages(topic, "a")))
	c.Send(messages(topic, "b")...)
	must(t, two.Commit(ctx))
	if stable, err := c.Client.Reader().StableOffsets(ctx, []kafka.Partition{first(topic)}); err != nil || stable[first(topic)] != 0 {
		t.Fatalf("behind an open transaction the stable offset is %v, error %v", stable, err)
	}
	must(t, one.Abort(ctx))
	must(t, one.Send(ctx, messages(topic, "c")))
	must(t, one.Commit(ctx))
	must(t, one.Send(ctx, messages(topic, "x")))
	must(t, one.Abort(ctx))

	const end = 6 + 4 // records and markers: no committed record is anywhere near it
	for _, from := range []int64{0, 1, 2} {
		records, err := fetchUntil(t, c.Client, kafka.Position{Partition: first(topic), Offset: from}, end)
		must(t, err)
		wantValues(t, records, "a b c")
	}
}

func TestNullAndEmptyStayApart(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	topic, at := c.Topic("in", 1), time.Now().Truncate(time.Millisecond)
	headers := []kafka.Header{{Key: "h", Value: nil}, {Key: "h", Value: []byte{}}}
	c.Send(kafka.Message{Topic: topic, Key: []byte{}, Time: at}, kafka.Message{Topic: topic, Value: []byte{}, Headers: headers, Time: at})
	want := []kafkatest.Record{
		{Record: kafka.Record{Key: []byte{}, Time: at}},
		{Record: kafka.Record{Offset: 1, Value: []byte{}, Headers: headers, Time: at}},
	}
	if got := c.Read(topic); !reflect.DeepEqual(got, want) {
		t.Fatalf("got %#v", got)
	}
}

func TestOffsetOutsideTheLogIsAGap(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	p := first(c.Topic("in", 1))
	c.Send(messages(p.Topic, "a b c d e")...)
	c.DeleteRecords(p, 3)
	for offset, text := range map[int64]string{1: "2 records expired unread", 9: "truncated"} {
		_, err := fetchUntil(t, c.Client, kafka.Position{Partition: p, Offset: offset}, 10)
		if gap := (*kafka.GapError)(nil); !errors.As(err, &gap) || *gap != (kafka.GapError{Partition: p, Offset: offset, Start: 3, End: 5}) {
			t.Fatalf("from %d: got %v", offset, err)
		}
		wantError(t, err, text)
	}
}

func TestRecreatedTopicIsNoticedEvenUnderCachedMetadata(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	name := c.Topic("in", 1)
	c.Send(messages(name, "a b")...)
	reader, bystander := c.NewClient(c.Config()), c.NewClient(c.Config())
	topic, err := reader.Admin().Topic(t.Context(), name)
	must(t, err)
	_, err = bystander.Admin().Topic(t.Context(), name)
	must(t, err)
	at := kafka.Position{Partition: first(name), Offset: 2, TopicID: topic.ID}

	c.DeleteTopic(name)
	if _, err := fetchUntil(t, bystander, at, 3); !errors.Is(err, kafka.ErrNoTopic) {
		t.Fatalf("reading a deleted topic gave %v", err)
	}
	c.Topic("in", 1)
	c.Send(messages(name, "c d e f")...)
	if records, err := fetchUntil(t, reader, at, 4); !errors.As(err, new(*kafka.RecreatedError)) || len(records) > 0 {
		t.Fatalf("got %d records and %v", len(records), err)
	}
}

func TestLogAppendTimeIsTheRecordsTime(t *testing.T) {
	t.Parallel()
	c := kafkatest.Real(t) // the embedded broker ignores the setting
	topic, began := c.Topic("in", 1, "message.timestamp.type=LogAppendTime"), time.Now().Add(-time.Minute)
	c.Send(kafka.Message{Topic: topic, Time: time.UnixMilli(1000)}, kafka.Message{Topic: topic, Time: time.UnixMilli(2000)})
	if got := c.Read(topic); got[0].Time.Before(began) || !got[1].Time.Equal(got[0].Time) {
		t.Fatalf("got %v and %v", got[0].Time, got[1].Time)
	}
}

func TestOffsetsByTime(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	topic, base := c.Topic("in", 2), time.Now().Add(-time.Hour).Truncate(time.Second)
	for _, second := range []time.Duration{10, 30, 20, 40} {
		c.Send(kafka.Message{Topic: topic, Time: base.Add(second * time.Second)})
	}
	empty := kafka.Partition{Topic: topic, Index: 1}
	for at, want := range map[time.Time]int64{
		{}: 0, base.Add(10 * time.Second): 0, base.Add(10*time.Second + 1): 1, base.Add(35 * time.Second): 3, base.Add(time.Minute): 4,
	} {
		got, err := c.Client.Reader().OffsetsAt(t.Context(), []kafka.Partition{first(topic), empty, empty}, at)
		if err != nil || !reflect.DeepEqual(got, kafka.Offsets{first(topic): want, empty: 0}) {
			t.Errorf("at %v: got %v, %v, want %d", at, got, err, want)
		}
	}
}

func TestMistypedTopicIsNotCreatedAndNewPartitionsAreSeen(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	typo := c.Name("typo")
	for range 2 {
		if _, err := fetchUntil(t, c.Client, kafka.Position{Partition: first(typo)}, 1); !errors.Is(err, kafka.ErrNoTopic) {
			t.Fatalf("got %v, want ErrNoTopic", err)
		}
	}
	_, err := c.Client.Admin().Topic(ctx, "no spaces")
	wantError(t, err, "cannot be a topic's name")

	name, other := c.Topic("in", 1), c.NewClient(c.Config())
	producer := newProducer(t, other, "")
	must(t, producer.Send(ctx, messages(name, "a")))
	c.AddPartitions(name, 2)
	c.Eventually("the other client's broker has heard", func() bool {
		topic, err := other.Admin().Topic(ctx, name)
		return err == nil && topic.Partitions == 2
	})
	must(t, producer.Send(ctx, []kafka.Message{{Topic: name, Partition: 1, Pinned: true, Value: []byte("b")}}))
	wantValues(t, c.Read(name), "a b")
	wantError(t, producer.Send(ctx, []kafka.Message{{Topic: name, Partition: 2, Pinned: true}}), "no partition 2")
}

func TestPausedPartitionLosesNothingAndIdleOneHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic := c.Topic("in", 3)
	c.Send(kafka.Message{Topic: topic, Partition: 1, Pinned: true, Value: []byte("a")})
	fetcher := c.Client.Reader().NewFetcher()
	defer fetcher.Close()
	var all []kafka.Position
	for i := range int32(3) {
		all = append(all, kafka.Position{Partition: kafka.Partition{Topic: topic, Index: i}})
	}
	next := func(from []kafka.Position) string {
		for {
			batches, err := fetcher.Fetch(ctx, from, time.Hour)
			must(t, err)
			for _, b := range batches {
				if len(b.Records) > 0 {
					all[b.Index].Offset = b.Next
					return fmt.Sprintf("%d:%s lag %d", b.Index, b.Records[0].Value, b.Stable-b.Next)
				}
			}
		}
	}
	got := next(all)
	c.Send(kafka.Message{Topic: topic, Partition: 2, Pinned: true, Value: []byte("b")})
	c.Send(kafka.Message{Topic: topic, Partition: 0, Pinned: true, Value: []byte("c")})
	got += ", " + next(all[:2]) + ", " + next(all)
	all[1].Offset = 0
	if got += ", " + next(all); got != "1:a lag 0, 0:c lag 0, 2:b lag 0, 1:a lag 0" {
		t.Fatal(got)
	}
}

func TestDamagedBatchIsRefused(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	topic := c.Topic("in", 1)
	c.Send(messages(topic, "sound")...)
	c.Send(messages(topic, "damaged")...)
	damage := func(log []byte) []byte { return bytes.ReplaceAll(log, []byte("damaged"), []byte("DAMAGED")) }
	if c.Fake != nil {
		serveLog(c, damage(rawLog(t, c, topic)))
	} else {
		segments, _ := filepath.Glob(filepath.Join(clusterDir(t), "*", "data", topic+"-0", "*.log"))
		for _, segment := range segments {
			log, err := os.ReadFile(segment)
			must(t, err)
			file, err := os.OpenFile(segment, os.O_WRONLY, 0)
			must(t, err)
			_, err = file.Write(damage(log))
			must(t, errors.Join(err, file.Close()))
		}
	}
	records, err := fetchUntil(t, c.Client, kafka.Position{Partition: first(topic)}, 2)
	wantValues(t, records, "sound")
	if corrupt := (*kafka.CorruptError)(nil); !errors.As(err, &corrupt) || corrupt.Offset != 1 {
		t.Fatalf("got %v", err)
	}
}

// Kafka's cleaner keeps the last batch of each live producer, even with no record left in it.
func TestBatchesEmptiedByCompactionArePassed(t *testing.T) {
	t.Parallel()
	c := kafkatest.Real(t)
	topic := c.Topic("in", 1, "cleanup.policy=compact", "segment.ms=100", "min.cleanable.dirty.ratio=0")
	for range 2 {
		must(t, newProducer(t, c.Client, "").Send(t.Context(), messages(topic, "a a")))
	}
	c.Send(messages(topic, "a")...)
	c.Eventually("the cleaner has emptied two batches in a row", func() bool {
		c.Send(messages(topic, "roll")...)
		const emptySize, atCount = 61, 57
		log := rawLog(t, c, topic)
		return binary.BigEndian.Uint32(log[atCount:]) == 0 && binary.BigEndian.Uint32(log[emptySize+atCount:]) == 0
	})
	records, err := fetchUntil(t, c.Client, kafka.Position{Partition: first(topic)}, 5)
	if err != nil || len(records) == 0 || records[0].Offset != 4 {
		t.Fatalf("got %v, %v", records, err)
	}
	if _, next, err := recordbatch.Decode(rawLog(t, c, topic)[:2*61], 0, nil); err != nil || next != 4 {
		t.Fatalf("with those batches at the tail, the next offset is %d, error %v", next, err)
	}
}

func clusterDir(t *testing.T) string {
	t.Helper()
	dir := os.Getenv("DYNLP_TEST_KAFKA_DIR")
	if dir == "" {
		t.Skip("needs a cluster from scripts/kafka.sh")
	}
	return dir
}

// rawLog returns the undecoded start of a topic's first partition.
func rawLog(t *testing.T, c *kafkatest.Cluster, name string) []byte {
	t.Helper()
	topic, partition := kmsg.NewFetchRequestTopic(), kmsg.NewFetchRequestTopicPartition()
	topic.Topic, partition.PartitionMaxBytes = name, 1<<20
	topic.TopicID = c.Request(&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &name}}}).(*kmsg.MetadataResponse).Topics[0].TopicID
	topic.Partitions = append(topic.Partitions, partition)
	request := kmsg.NewPtrFetchRequest()
	request.Topics = append(request.Topics, topic)
	return c.RequestOf(c.Leader(first(name)), request).(*kmsg.FetchResponse).Topics[0].Partitions[0].RecordBatches
}

// serveLog makes the embedded cluster answer every fetch with log.
func serveLog(c *kafkatest.Cluster, log []byte) {
	c.Fake.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		c.Fake.KeepControl()
		response := r.ResponseKind().(*kmsg.FetchResponse)
		partition := kmsg.NewFetchResponseTopicPartition()
		partition.RecordBatches = log
		response.Topics = []kmsg.FetchResponseTopic{{TopicID: r.(*kmsg.FetchRequest).Topics[0].TopicID, Partitions: []kmsg.FetchResponseTopicPartition{partition}}}
		return response, nil, true
	})
}
