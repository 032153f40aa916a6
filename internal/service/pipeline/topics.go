package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
)

const (
	day = 24 * time.Hour
	// These are a broker's defaults, for a topic whose settings cannot be read.
	defaultTombstoneLife = day
	defaultMessageBytes  = 1 << 20
)

// topics is what the pipeline found on the cluster at its start.
type topics struct {
	sources         []kafka.Topic // the inputs, then the labels
	output          kafka.Topic
	changelog       kafka.Topic
	given           kafka.Topic
	tombstoneLife   time.Duration
	deadLetterBytes int
}

func milliseconds(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }

// compacted holds the settings by which deleted text leaves a topic within about a day.
func compacted(more map[string]string) map[string]string {
	settings := map[string]string{
		"cleanup.policy": "compact", "max.compaction.lag.ms": milliseconds(day), "segment.ms": milliseconds(day),
		"segment.bytes": strconv.Itoa(64 << 20),
	}
	maps.Copy(settings, more)
	return settings
}

// findOwnTopics looks up the topics that the pipeline writes, and creates them if it may.
func (p *Pipeline) findOwnTopics(ctx context.Context) error {
	c := &p.config
	var err error
	output := kafka.TopicSpec{Name: c.Output, Partitions: p.topics.sources[0].Partitions, Config: map[string]string{"cleanup.policy": "compact"}}
	if p.topics.output, err = p.ownTopic(ctx, "--output", output); err != nil {
		return err
	}
	if c.DeadLetter != "" {
		if _, err := p.ownTopic(ctx, "--dead-letter", kafka.TopicSpec{Name: c.DeadLetter}); err != nil {
			return err
		}
		settings, err := p.settings(ctx, c.DeadLetter)
		if err != nil {
			return err
		}
		p.topics.deadLetterBytes = int(number(settings, "max.message.bytes", defaultMessageBytes))
	}
	return p.findShardTopics(ctx)
}

// findSources looks up the topics to read. With wait, one that does not exist yet is no error.
func (p *Pipeline) findSources(ctx context.Context, wait bool) (err error) {
	switch c := &p.config; {
	case !c.CreateTopics:
		// Better to hear of this now than after waiting for the input.
		_, err = p.ownTopic(ctx, "--output", kafka.TopicSpec{Name: c.Output})
	case c.Labels != "":
		// The console writes labels, so their topic is one of the product's own.
		_, err = p.ownTopic(ctx, "--labels", kafka.TopicSpec{Name: c.Labels, Config: map[string]string{"cleanup.policy": "compact"}})
	}
	if err != nil {
		return err
	}
	for _, name := range p.layout.Sources() {
		topic, err := p.client.Admin().Topic(ctx, name)
		if errors.Is(err, kafka.ErrNoTopic) && wait {
			p.config.Log.Warn().Msgf("waiting for topic %q, which does not exist yet", name)
			for errors.Is(err, kafka.ErrNoTopic) && sleep(ctx, min(p.config.MetadataRefresh, time.Second)) == nil {
				topic, err = p.client.Admin().Topic(ctx, name)
			}
		}
		if errors.Is(err, kafka.ErrNoTopic) && ctx.Err() == nil {
			return fmt.Errorf("topic %q does not exist, so there is nothing to replay: check its name and --brokers", name)
		}
		if err != nil {
			return errors.Join(ctx.Err(), err)
		}
		p.topics.sources = append(p.topics.sources, topic)
	}
	return p.layout.Fits(p.topics.sources[0])
}

func (p *Pipeline) findShardTopics(ctx context.Context) (err error) {
	if name := p.config.ChangelogTopic(); name != "" {
		if p.topics.changelog, p.topics.tombstoneLife, err = p.shardTopic(ctx, "the changelog", name, compacted(nil)); err != nil {
			return err
		}
	}
	if name := p.config.GivenTopic(); name != "" {
		settings := compacted(map[string]string{"delete.retention.ms": milliseconds(7 * day)})
		p.topics.given, _, err = p.shardTopic(ctx, "the shards' topic of given labels", name, settings)
	}
	return err
}

// shardTopic finds a compacted topic with one partition for each shard.
func (p *Pipeline) shardTopic(ctx context.Context, purpose, name string, wanted map[string]string) (kafka.Topic, time.Duration, error) {
	shards := int32(p.config.Shards)
	topic, err := p.ownTopic(ctx, purpose, kafka.TopicSpec{Name: name, Partitions: shards, Config: wanted})
	if errors.Is(err, kafka.ErrNoTopic) {
		err = fmt.Errorf("%w with cleanup.policy=compact and %d partitions (one for each shard)", err, shards)
		if shards == 1 {
			err = fmt.Errorf("%w; or keep the state on disk alone with --changelog off", err)
		}
	}
	if err != nil {
		return topic, 0, err
	}
	if topic.Partitions != shards {
		return topic, 0, fmt.Errorf("%s, %q, has %d partitions and needs one for each shard, but --shards is %d. %s",
			purpose, name, topic.Partitions, shards, reshapeAdvice)
	}
	settings, err := p.settings(ctx, name)
	if policy, known := settings["cleanup.policy"]; known && policy != "compact" {
		err = fmt.Errorf("%s, %q, has cleanup.policy=%s, under which live state expires: set it to compact", purpose, name, policy)
	}
	life := min(number(settings, "delete.retention.ms", defaultTombstoneLife.Milliseconds()), 10000*day.Milliseconds())
	return topic, time.Duration(life) * time.Millisecond, err
}

type missingTopic struct{ error }

func (missingTopic) Is(target error) bool { return target == kafka.ErrNoTopic }

func (p *Pipeline) ownTopic(ctx context.Context, purpose string, spec kafka.TopicSpec) (kafka.Topic, error) {
	topic, err := p.client.Admin().Topic(ctx, spec.Name)
	if !errors.Is(err, kafka.ErrNoTopic) {
		return topic, err
	}
	if !p.config.CreateTopics {
		return topic, missingTopic{fmt.Errorf("topic %q (%s) does not exist: pass --create-topics, or create it yourself", spec.Name, purpose)}
	}
	if topic, err = p.client.Admin().CreateTopic(ctx, spec); err == nil {
		p.config.Log.Info().Int32("partitions", topic.Partitions).Msgf("created topic %q", spec.Name)
	}
	return topic, err
}

// settings returns nothing where the principal may not read them.
func (p *Pipeline) settings(ctx context.Context, topic string) (map[string]string, error) {
	settings, err := p.client.Admin().TopicConfig(ctx, topic)
	if errors.Is(err, kafka.ErrDenied) {
		return nil, nil
	}
	return settings, err
}

func number(settings map[string]string, name string, otherwise int64) int64 {
	if value, err := strconv.ParseInt(settings[name], 10, 64); err == nil {
		return value
	}
	return otherwise
}
