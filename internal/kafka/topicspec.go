package kafka

import (
	"context"
	"fmt"

	"github.com/segmentio/kafka-go/protocol/describeconfigs"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// TopicSpec returns what it takes to create a topic again as it is: its counts, and the
// settings that are its own and not the brokers'. It needs the DescribeConfigs ACL.
func (a Admin) TopicSpec(ctx context.Context, name string) (TopicSpec, error) {
	const dynamicTopicConfig = 1
	spec := TopicSpec{Name: name}
	var err error
	spec.Config, err = a.topicConfig(ctx, name, func(entry describeconfigs.ResponseConfigEntry) bool { return entry.ConfigSource == dynamicTopicConfig })
	if err != nil {
		return spec, err
	}
	err = a.cluster.retrier.do(ctx, func() error {
		response, _, err := a.cluster.metadata(ctx, &wire.MetadataRequest{Topics: []wire.MetadataQuery{{Name: name}}})
		if err != nil {
			return err
		}
		partitions := response.Topics[0].Partitions
		if len(partitions) == 0 {
			return fmt.Errorf("topic %q: %w", name, ErrNoTopic)
		}
		spec.Partitions, spec.Replicas = int32(len(partitions)), int16(len(partitions[0].Replicas))
		return nil
	})
	return spec, err
}
