package kafkatest

import (
	"errors"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
)

const adminTimeoutMs = 30_000

// Request sends any request through franz-go, a client that shares no code with ours.
func (c *Cluster) Request(request kmsg.Request) kmsg.Response {
	c.t.Helper()
	response, err := c.adminClient().Request(c.context(), request)
	c.check(err)
	return response
}

func (c *Cluster) adminClient() *kgo.Client {
	c.t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.admin == nil {
		var err error
		c.admin, err = kgo.NewClient(kgo.SeedBrokers(c.Brokers...), kgo.MetadataMinAge(10*time.Millisecond))
		c.check(err)
		c.t.Cleanup(c.admin.Close)
	}
	return c.admin
}

// DeleteTopic deletes a topic, and waits until it is gone.
func (c *Cluster) DeleteTopic(name string) {
	c.t.Helper()
	c.check(c.Client.Admin().DeleteTopic(c.context(), name))
	c.mu.Lock()
	defer c.mu.Unlock()
	c.producer = nil // its sequence numbers were for the old topic
}

// AddPartitions grows a topic to total partitions.
func (c *Cluster) AddPartitions(name string, total int32) {
	c.t.Helper()
	request := &kmsg.CreatePartitionsRequest{Topics: []kmsg.CreatePartitionsRequestTopic{{Topic: name, Count: total}}, TimeoutMillis: adminTimeoutMs}
	c.check(kerr.ErrorForCode(c.Request(request).(*kmsg.CreatePartitionsResponse).Topics[0].ErrorCode))
	c.Eventually("the partitions are there", func() bool {
		topic, err := c.Client.Admin().Topic(c.context(), name)
		c.check(err)
		return topic.Partitions == total
	})
}

// DeleteRecords moves a partition's start to offset before, as retention would.
func (c *Cluster) DeleteRecords(p kafka.Partition, before int64) {
	c.t.Helper()
	topic := kmsg.DeleteRecordsRequestTopic{Topic: p.Topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: p.Index, Offset: before}}}
	request := &kmsg.DeleteRecordsRequest{Topics: []kmsg.DeleteRecordsRequestTopic{topic}, TimeoutMillis: adminTimeoutMs}
	c.check(kerr.ErrorForCode(c.Request(request).(*kmsg.DeleteRecordsResponse).Topics[0].Partitions[0].ErrorCode))
}

// MoveLeader hands a partition to another broker. It reports false, and does nothing,
// if a real partition has no other replica in sync.
func (c *Cluster) MoveLeader(p kafka.Partition) bool {
	c.t.Helper()
	if c.Fake != nil {
		next := (c.Fake.LeaderFor(p.Topic, p.Index) + 1) % int32(len(c.Brokers))
		c.check(c.Fake.MoveTopicPartition(p.Topic, p.Index, next))
		return true
	}
	now := c.partitions(p.Topic)[p.Index]
	followers := slices.DeleteFunc(now.ISR, func(node int32) bool { return node == now.Leader })
	if len(followers) == 0 {
		return false
	}
	// Kafka elects the first replica, so put a follower there.
	next := followers[0]
	replicas := append([]int32{next}, slices.DeleteFunc(now.Replicas, func(node int32) bool { return node == next })...)
	reorder := kmsg.NewPtrAlterPartitionAssignmentsRequest()
	reorder.Topics = []kmsg.AlterPartitionAssignmentsRequestTopic{{
		Topic:      p.Topic,
		Partitions: []kmsg.AlterPartitionAssignmentsRequestTopicPartition{{Partition: p.Index, Replicas: replicas}},
	}}
	c.check(kerr.ErrorForCode(c.Request(reorder).(*kmsg.AlterPartitionAssignmentsResponse).ErrorCode))
	elect := &kmsg.ElectLeadersRequest{Topics: []kmsg.ElectLeadersRequestTopic{{Topic: p.Topic, Partitions: []int32{p.Index}}}, TimeoutMillis: adminTimeoutMs}
	err := kerr.ErrorForCode(c.Request(elect).(*kmsg.ElectLeadersResponse).Topics[0].Partitions[0].ErrorCode)
	if errors.Is(err, kerr.PreferredLeaderNotAvailable) {
		return false
	} else if !errors.Is(err, kerr.ElectionNotNeeded) {
		c.check(err)
	}
	return true
}

// Leader returns the node id of a partition's leader.
func (c *Cluster) Leader(p kafka.Partition) int32 {
	c.t.Helper()
	return c.partitions(p.Topic)[p.Index].Leader
}

func (c *Cluster) partitions(topic string) []kmsg.MetadataResponseTopicPartition {
	c.t.Helper()
	response := c.Request(&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}}).(*kmsg.MetadataResponse)
	partitions := response.Topics[0].Partitions
	slices.SortFunc(partitions, func(a, b kmsg.MetadataResponseTopicPartition) int { return int(a.Partition - b.Partition) })
	return partitions
}

// Eventually polls until holds does.
func (c *Cluster) Eventually(what string, holds func() bool) {
	c.t.Helper()
	for deadline := time.Now().Add(timeout); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// RequestOf is Request for one broker.
func (c *Cluster) RequestOf(node int32, request kmsg.Request) kmsg.Response {
	c.t.Helper()
	response, err := c.adminClient().Broker(int(node)).RetriableRequest(c.context(), request)
	c.check(err)
	return response
}
