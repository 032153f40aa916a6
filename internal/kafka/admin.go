package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/deletetopics"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// Admin manages a cluster's topics, and the offsets of its groups. It is safe for concurrent use.
type Admin struct{ cluster *cluster }

// TopicSpec describes a topic to create. Zero counts take the cluster's defaults.
type TopicSpec struct {
	Name       string
	Partitions int32
	Replicas   int16
	Config     map[string]string
	// Preferred are further settings, which the topic can do without. Otherwise says what follows if it must.
	Preferred []Preference
	Otherwise string
}

// Topic asks the cluster about a topic, and never creates it. A missing one is ErrNoTopic.
func (a Admin) Topic(ctx context.Context, name string) (topic Topic, err error) {
	err = a.cluster.retrier.do(ctx, func() error {
		r, err := a.cluster.refresh(ctx, name)
		if err == nil {
			topic = r.Topic
		}
		return err
	})
	return topic, err
}

// CreateTopic creates a topic and waits until its partitions are led.
// One that exists is left as it is, and needs no right to create topics.
func (a Admin) CreateTopic(ctx context.Context, spec TopicSpec) (Topic, error) {
	if topic, err := a.Topic(ctx, spec.Name); !errors.Is(err, ErrNoTopic) {
		return topic, err
	}
	warning, err := a.createPreferred(ctx, spec, false)
	if err != nil {
		return Topic{}, err
	}
	if warning != "" {
		a.cluster.config.Notice(warning)
	}
	return a.awaitTopic(ctx, spec.Name)
}

func (a Admin) create(ctx context.Context, spec TopicSpec, validateOnly bool) error {
	topic := createtopics.RequestTopic{Name: spec.Name, NumPartitions: cmp.Or(spec.Partitions, -1), ReplicationFactor: cmp.Or(spec.Replicas, -1)}
	for _, name := range slices.Sorted(maps.Keys(spec.Config)) {
		topic.Configs = append(topic.Configs, createtopics.RequestConfig{Name: name, Value: spec.Config[name]})
	}
	controller, err := a.cluster.controller(ctx)
	if err != nil {
		return err
	}
	request := &createtopics.Request{Topics: []createtopics.RequestTopic{topic}, TimeoutMs: a.cluster.brokerTimeoutMs(), ValidateOnly: validateOnly}
	response, err := ask[*createtopics.Response](ctx, a.cluster.pool, controller, request, 0)
	if err != nil {
		return err
	}
	for _, t := range response.Topics {
		if err := brokerError(t.ErrorCode, t.ErrorMessage); err != nil && !errors.Is(err, kafkago.TopicAlreadyExists) {
			return missingACL(fmt.Errorf("cannot create topic %q: %w", spec.Name, err), "Create", "topic", spec.Name)
		}
	}
	return nil
}

// awaitTopic waits for a topic that is being created, until each leader answers for its partitions.
func (a Admin) awaitTopic(ctx context.Context, name string) (topic Topic, err error) {
	err = a.cluster.retrier.do(ctx, func() error {
		r, err := a.cluster.refresh(ctx, name)
		if errors.Is(err, ErrNoTopic) {
			return &retriableError{fmt.Errorf("topic %q was created, but has not appeared yet", name)}
		} else if err != nil {
			return err
		}
		topic = r.Topic
		return nil
	})
	if err == nil {
		_, err = Reader(a).StartOffsets(ctx, topic.All())
	}
	return topic, err
}

// TopicConfig returns a topic's settings, defaults included. It needs the DescribeConfigs ACL.
func (a Admin) TopicConfig(ctx context.Context, name string) (map[string]string, error) {
	return a.topicConfig(ctx, name, func(describeconfigs.ResponseConfigEntry) bool { return true })
}

func (a Admin) topicConfig(ctx context.Context, name string, wanted func(describeconfigs.ResponseConfigEntry) bool) (map[string]string, error) {
	const topicResource = 2
	request := &describeconfigs.Request{Resources: []describeconfigs.RequestResource{{ResourceType: topicResource, ResourceName: name}}}
	config := map[string]string{}
	err := a.cluster.retrier.do(ctx, func() error {
		if _, err := a.cluster.route(ctx, name); err != nil {
			return err
		}
		response, err := askAny[*describeconfigs.Response](ctx, a.cluster, request)
		if err != nil {
			return err
		}
		for _, resource := range response.Resources {
			if err := brokerError(resource.ErrorCode, resource.ErrorMessage); err != nil {
				a.cluster.invalidate(name)
				return missingACL(fmt.Errorf("topic %q: %w", name, err), "DescribeConfigs", "topic", name)
			}
			for _, entry := range resource.ConfigEntries {
				if wanted(entry) {
					config[entry.ConfigName] = entry.ConfigValue
				}
			}
		}
		return nil
	})
	return config, err
}

// DeleteTopic deletes a topic and waits until it is gone. A missing one is no error.
func (a Admin) DeleteTopic(ctx context.Context, name string) error {
	return a.cluster.retrier.do(ctx, func() error {
		a.cluster.mu.Lock()
		delete(a.cluster.routes, name) // its absence needs no grace
		a.cluster.mu.Unlock()
		if _, err := a.cluster.refresh(ctx, name); errors.Is(err, ErrNoTopic) {
			return nil
		} else if err != nil {
			return err
		}
		controller, err := a.cluster.controller(ctx)
		if err != nil {
			return err
		}
		request := &deletetopics.Request{TopicNames: []string{name}, TimeoutMs: a.cluster.brokerTimeoutMs()}
		response, err := ask[*deletetopics.Response](ctx, a.cluster.pool, controller, request, 0)
		if err != nil {
			return err
		}
		for _, t := range response.Responses {
			if err := brokerError(t.ErrorCode, ""); err != nil {
				return missingACL(fmt.Errorf("cannot delete topic %q: %w", name, err), "Delete", "topic", name)
			}
		}
		return &retriableError{fmt.Errorf("topic %q is still being deleted", name)}
	})
}

// TryOutCluster is the cluster id of `dynlp broker`, which promises topics on first use.
const TryOutCluster = "dynlp-try-out"

// IsTryOut reports whether the cluster is `dynlp broker`.
func (a Admin) IsTryOut(ctx context.Context) (is bool, err error) {
	err = a.cluster.retrier.do(ctx, func() error {
		cluster, _, err := a.cluster.metadata(ctx, &wire.MetadataRequest{})
		is = err == nil && cluster.ClusterID == TryOutCluster
		return err
	})
	return is, err
}
