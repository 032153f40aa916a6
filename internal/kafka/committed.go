package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describegroups"
	"github.com/segmentio/kafka-go/protocol/offsetcommit"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// Commit is a group's position in a partition.
type Commit struct {
	Offset   int64
	Metadata string // brokers allow 4096 bytes by default
}

// Committed returns a group's offsets, once no open transaction holds newer ones.
// Partitions without one are left out.
func (a Admin) Committed(ctx context.Context, group string, partitions []Partition) (map[Partition]Commit, error) {
	request := &wire.OffsetFetchRequest{Group: group, RequireStable: true}
	for topic, indexes := range byTopic(partitions) {
		request.Topics = append(request.Topics, wire.OffsetFetchTopic{Name: topic, Partitions: indexes})
	}
	commits := map[Partition]Commit{}
	err := a.cluster.retrier.do(ctx, func() error {
		clear(commits) // one answer must give them all, or they could be from two transactions
		_, err := askCoordinator(ctx, a.cluster, groupCoordinator(group), request, 0, func(r *wire.OffsetFetchResponse) error {
			if err := brokerError(r.ErrorCode, ""); errors.Is(err, kafkago.GroupIdNotFound) {
				return nil
			} else if err != nil {
				return err
			}
			for _, topic := range r.Topics {
				for _, p := range topic.Partitions {
					if err := a.cluster.commitError(ctx, Partition{topic.Name, p.Index}, p.ErrorCode); err != nil {
						return err
					}
					if p.ErrorCode == 0 && p.Offset >= 0 {
						commits[Partition{topic.Name, p.Index}] = Commit{p.Offset, p.Metadata}
					}
				}
			}
			return nil
		})
		return err
	})
	if err != nil {
		return nil, groupError(group, err)
	}
	return commits, nil
}

// CommitOffsets sets a group's offsets outside any transaction.
// Without a member it works only while the group is empty.
func (a Admin) CommitOffsets(ctx context.Context, group string, member *Generation, offsets map[Partition]Commit) error {
	if len(offsets) == 0 {
		return nil
	}
	request := &offsetcommit.Request{GroupID: group, RetentionTimeMs: -1}
	request.GenerationID, request.MemberID, request.GroupInstanceID = member.identity()
	for name, indexes := range byTopic(slices.Collect(maps.Keys(offsets))) {
		topic := offsetcommit.RequestTopic{Name: name}
		for _, index := range indexes {
			commit := offsets[Partition{name, index}]
			topic.Partitions = append(topic.Partitions, offsetcommit.RequestPartition{
				PartitionIndex: index, CommittedOffset: commit.Offset, CommittedLeaderEpoch: -1, CommittedMetadata: commit.Metadata,
			})
		}
		request.Topics = append(request.Topics, topic)
	}
	return groupError(group, a.cluster.retrier.do(ctx, func() error {
		_, err := askCoordinator(ctx, a.cluster, groupCoordinator(group), request, 0, func(r *offsetcommit.Response) error {
			for _, topic := range r.Topics {
				for _, answer := range topic.Partitions {
					if err := a.cluster.commitError(ctx, Partition{topic.Name, answer.PartitionIndex}, answer.ErrorCode); err != nil {
						return err
					}
				}
			}
			return nil
		})
		return err
	}))
}

// groupError names the group in an error from its coordinator.
func groupError(group string, err error) error {
	var code kafkago.Error
	if !errors.As(err, &code) {
		return err
	}
	switch code {
	case kafkago.GroupAuthorizationFailed:
		return missingACL(err, "Read", "group", group)
	case kafkago.InconsistentGroupProtocol:
		return explain(err, "group %q is in use by another application: choose another --group", group)
	case kafkago.InvalidSessionTimeout:
		return explain(err, "the cluster does not allow this session timeout: keep it between the brokers' group.min.session.timeout.ms and group.max.session.timeout.ms")
	case kafkago.FencedInstanceID:
		return explain(err, "another process has joined group %q under this one's instance id", group)
	default:
		return fmt.Errorf("group %q: %w", group, err)
	}
}

// Members counts the members of a group.
func (a Admin) Members(ctx context.Context, group string) (members int, err error) {
	request := &describegroups.Request{Groups: []string{group}}
	err = a.cluster.retrier.do(ctx, func() error {
		_, err := askCoordinator(ctx, a.cluster, groupCoordinator(group), request, 0, func(r *describegroups.Response) error {
			for _, described := range r.Groups {
				members = len(described.Members)
				if err := brokerError(described.ErrorCode, ""); !errors.Is(err, kafkago.GroupIdNotFound) {
					return err
				}
			}
			return nil
		})
		return err
	})
	return members, groupError(group, err)
}

// commitError describes an error that a group's coordinator gave for one partition.
// A partition that went with its old topic needs no offset; the reader reports that topic.
func (c *cluster) commitError(ctx context.Context, p Partition, code int16) error {
	err := brokerError(code, "")
	if errors.Is(err, kafkago.TopicAuthorizationFailed) {
		return missingACL(err, "Read", "topic", p.Topic)
	}
	if err = c.unlessDeleted(ctx, p.Topic, err); c.partitionGone(p, err) {
		return nil
	}
	return err
}
