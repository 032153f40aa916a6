// Package kafkatest gives tests a cluster: the embedded one, or the real one that
// DYNLP_TEST_BROKERS names. scripts/kafka.sh starts such a cluster.
package kafkatest

import (
	"cmp"
	"context"
	"crypto/rand"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/broker"
)

// timeout bounds every wait. It is generous, for loaded machines.
const timeout = 2 * time.Minute

// Cluster is a test's view of a cluster. Its methods fail the test on any error.
type Cluster struct {
	Brokers []string
	Fake    *kfake.Cluster // nil for a real cluster
	Client  *kafka.Client

	t      testing.TB
	suffix string

	mu       sync.Mutex
	producer *kafka.Producer
	admin    *kgo.Client
}

// Record is a record with its partition.
type Record struct {
	Partition int32
	kafka.Record
}

// Start returns the real cluster if one is named, and otherwise an embedded one.
func Start(t testing.TB) *Cluster {
	t.Helper()
	if brokers := os.Getenv("DYNLP_TEST_BROKERS"); brokers != "" {
		return attach(t, strings.Split(brokers, ","), nil)
	}
	return Embedded(t)
}

// Real returns the real cluster, and skips the test if none is named.
func Real(t testing.TB) *Cluster {
	t.Helper()
	if os.Getenv("DYNLP_TEST_BROKERS") == "" {
		t.Skip("needs Apache Kafka: set DYNLP_TEST_BROKERS")
	}
	return Start(t)
}

// Embedded starts a cluster of three nodes for this test alone.
func Embedded(t testing.TB) *Cluster {
	t.Helper()
	b, err := broker.Start(broker.Config{Nodes: 3})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return attach(t, b.Addrs(), b.Cluster())
}

func attach(t testing.TB, brokers []string, fake *kfake.Cluster) *Cluster {
	t.Helper()
	c := &Cluster{Brokers: brokers, Fake: fake, t: t, suffix: strings.ToLower(rand.Text()[:8])}
	c.Client = c.NewClient(c.Config())
	return c
}

// Config returns the settings for a client of the cluster.
func (c *Cluster) Config() kafka.Config {
	return kafka.Config{Brokers: slices.Clone(c.Brokers), RetryTimeout: timeout}
}

// NewClient returns a client that is closed when the test ends.
func (c *Cluster) NewClient(config kafka.Config) *kafka.Client {
	c.t.Helper()
	client, err := kafka.NewClient(config)
	c.check(err)
	c.t.Cleanup(client.Close)
	return client
}

// Name returns a name for a topic or group that no other test uses. It is the same each time.
func (c *Cluster) Name(prefix string) string { return prefix + "-" + c.suffix }

// Topic creates the topic Name(prefix) with settings of the form key=value, and returns its name.
func (c *Cluster) Topic(prefix string, partitions int32, settings ...string) string {
	c.t.Helper()
	spec := kafka.TopicSpec{Name: c.Name(prefix), Partitions: partitions, Config: map[string]string{}}
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		spec.Config[key] = value
	}
	_, err := c.Client.Admin().CreateTopic(c.context(), spec)
	c.check(err)
	return spec.Name
}

// Send writes messages outside any transaction.
func (c *Cluster) Send(messages ...kafka.Message) {
	c.t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.producer == nil {
		var err error
		c.producer, err = c.Client.NewProducer(c.context(), kafka.ProducerConfig{})
		c.check(err)
	}
	c.check(c.producer.Send(c.context(), messages))
}

// Read returns a topic's committed records, by partition and offset.
// It gives open transactions a moment to end, since their markers follow their commits.
func (c *Cluster) Read(name string) []Record {
	c.t.Helper()
	ctx := c.context()
	topic, err := c.Client.Admin().Topic(ctx, name)
	c.check(err)
	starts, err := c.Client.Reader().StartOffsets(ctx, topic.All())
	c.check(err)
	ends := c.settledEnds(ctx, topic.All())

	fetcher := c.Client.Reader().NewFetcher()
	defer fetcher.Close()
	var records []Record
	for {
		var from []kafka.Position
		for p, offset := range starts {
			if offset < ends[p] {
				from = append(from, kafka.Position{Partition: p, Offset: offset})
			}
		}
		if len(from) == 0 {
			break
		}
		batches, err := fetcher.Fetch(ctx, from, 100*time.Millisecond)
		c.check(err)
		for _, b := range batches {
			starts[b.Partition] = b.Next
			for _, r := range b.Records {
				if r.Offset < ends[b.Partition] {
					records = append(records, Record{b.Index, r})
				}
			}
		}
	}
	slices.SortStableFunc(records, func(a, b Record) int { return cmp.Compare(a.Partition, b.Partition) })
	return records
}

func (c *Cluster) settledEnds(ctx context.Context, partitions []kafka.Partition) kafka.Offsets {
	c.t.Helper()
	ends, err := c.Client.Reader().EndOffsets(ctx, partitions)
	c.check(err)
	for deadline := time.Now().Add(5 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		stable, err := c.Client.Reader().StableOffsets(ctx, partitions)
		c.check(err)
		open := slices.ContainsFunc(partitions, func(p kafka.Partition) bool { return stable[p] < ends[p] })
		if !open || c.Fake != nil || time.Now().After(deadline) {
			return stable
		}
	}
}

// context is not the test's own, which ends before its clean-ups run.
func (c *Cluster) context() context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	c.t.Cleanup(cancel)
	return ctx
}

func (c *Cluster) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}
