package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/changelog"
)

const (
	day = 24 * time.Hour
	// These are a broker's defaults, for a topic whose settings cannot be read.
	defaultTombstoneLife = day
	defaultMessageBytes  = 1 << 20
)

// ownTopics are the topics that the pipeline writes.
type ownTopics struct{ output, deadLetter, changelog, given foundTopic }

// foundTopic is a topic as it was when it was looked up. One that is unused or missing has no partitions.
type foundTopic struct {
	kafka.Topic
	role string
	// settings is nil where the principal may not read them.
	settings map[string]string
	// maxBytes is max.message.bytes, less what would not fit in a request.
	maxBytes int
}

func (t foundTopic) exists() bool { return t.Partitions > 0 }

// policy returns the topic's cleanup.policy, which counts as compact where it cannot be read.
func (t foundTopic) policy() string {
	if policy, known := t.settings["cleanup.policy"]; known {
		return policy
	}
	return "compact"
}

func (t foundTopic) messageBytes() int {
	return cmp.Or(t.maxBytes, defaultMessageBytes)
}

func (t foundTopic) tombstoneLife() time.Duration {
	life := t.number("delete.retention.ms", defaultTombstoneLife.Milliseconds())
	return time.Duration(min(life, 10000*day.Milliseconds())) * time.Millisecond
}

func (t foundTopic) number(name string, otherwise int64) int64 {
	if value, err := strconv.ParseInt(t.settings[name], 10, 64); err == nil {
		return value
	}
	return otherwise
}

func (t *ownTopics) all() []*foundTopic {
	return []*foundTopic{&t.output, &t.deadLetter, &t.changelog, &t.given}
}

// changelogOf returns a shard's changelog, or nil if there is none.
func (p *Pipeline) changelogOf(topic foundTopic, shard int) *changelog.Log {
	if shard >= int(topic.Partitions) {
		return nil
	}
	return &changelog.Log{Client: p.client, Topic: topic.Topic, Shard: shard, TombstoneLife: topic.tombstoneLife()}
}

// findOwnTopics looks up the topics that the pipeline writes. A missing one is no error.
func (p *Pipeline) findOwnTopics(ctx context.Context) (found ownTopics, err error) {
	c := &p.config
	names, roles := []string{c.Output, c.DeadLetter, c.ChangelogTopic(), c.GivenTopic()}, []string{"output", "dead-letter", "changelog", "given-labels"}
	for i, topic := range found.all() {
		if *topic, err = p.findTopic(ctx, roles[i], names[i]); err != nil {
			break
		}
	}
	return found, err
}

func (p *Pipeline) findTopic(ctx context.Context, role, name string) (found foundTopic, err error) {
	found = foundTopic{Topic: kafka.Topic{Name: name}, role: role}
	if name == "" {
		return found, nil
	}
	topic, err := p.client.Admin().Topic(ctx, name)
	if errors.Is(err, kafka.ErrNoTopic) {
		return found, nil
	} else if err != nil {
		return found, err
	}
	found.Topic = topic
	if found.settings, err = p.client.Admin().TopicConfig(ctx, name); errors.Is(err, kafka.ErrDenied) {
		found.settings, err = nil, nil
	}
	found.maxBytes = p.client.MessageBytes(int(found.number("max.message.bytes", defaultMessageBytes)))
	return found, err
}

// ensureOwnTopics looks up the topics that the pipeline writes, and creates the missing ones if it may.
func (p *Pipeline) ensureOwnTopics(ctx context.Context) (ownTopics, error) {
	p.creating.Lock()
	defer p.creating.Unlock()
	// A busy broker may hear of a new topic seconds after its peers, and deny it until then.
	const attempts = 10
	for attempt := 1; ; attempt++ {
		found, err := p.findOrCreateOwnTopics(ctx)
		if !errors.Is(err, kafka.ErrNoTopic) || attempt == attempts || sleep(ctx, time.Second) != nil {
			return found, err
		}
	}
}

func (p *Pipeline) findOrCreateOwnTopics(ctx context.Context) (ownTopics, error) {
	found, err := p.findOwnTopics(ctx)
	if err != nil {
		return found, err
	}
	for _, topic := range found.all() {
		if topic.Name == "" || topic.exists() {
			continue
		}
		if !p.config.CreateTopics {
			return found, p.missing(*topic)
		}
		spec := p.config.NewTopic(topic.Name)
		if topic == &found.output {
			spec.Partitions = p.sources[0].Partitions
		}
		if err := p.createTopic(ctx, spec); err != nil {
			return found, err
		}
		if *topic, err = p.findTopic(ctx, topic.role, topic.Name); err != nil {
			return found, err
		}
		if !topic.exists() {
			return found, p.missing(*topic)
		}
	}
	return found, errors.Join(p.checkPartitions(found.changelog), p.checkPartitions(found.given))
}

func (p *Pipeline) createTopic(ctx context.Context, spec kafka.TopicSpec) error {
	topic, err := p.client.Admin().CreateTopic(ctx, spec)
	if err == nil {
		p.config.Log.Info().Int32("partitions", topic.Partitions).Msgf("created topic %q", spec.Name)
	}
	return err
}

func (p *Pipeline) missing(topic foundTopic) error {
	how := ""
	if topic.Name == p.config.ChangelogTopic() || topic.Name == p.config.GivenTopic() {
		how = fmt.Sprintf(" with cleanup.policy=compact and one partition for each shard (%d)", p.config.Shards)
		if p.config.Shards == 1 {
			how += "; or keep the state on disk alone with --changelog off"
		}
	}
	return fmt.Errorf("%s topic %q does not exist: add --create-topics, or create it%s", topic.role, topic.Name, how)
}

// checkPartitions is for the topics that have one partition for each shard.
func (p *Pipeline) checkPartitions(topic foundTopic) error {
	if !topic.exists() || int(topic.Partitions) == p.config.Shards {
		return nil
	}
	return fmt.Errorf("%s topic %q has %d partitions and needs one for each shard, but --shards is %d. %s",
		topic.role, topic.Name, topic.Partitions, p.config.Shards, reshapeAdvice)
}

func milliseconds(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }

// NewTopic returns the spec with which --create-topics creates one of the pipeline's topics.
func (c *Config) NewTopic(name string) kafka.TopicSpec {
	spec := kafka.TopicSpec{Name: name, Config: map[string]string{"cleanup.policy": "compact"}}
	switch name {
	case c.DeadLetter:
		spec.Config = nil
	case c.GivenTopic():
		spec.Config["delete.retention.ms"] = milliseconds(7 * day)
		fallthrough
	case c.ChangelogTopic():
		spec.Partitions = int32(c.Shards)
		// By these, deleted text leaves the topic within about two days. A week is the least lag on MSK Express.
		spec.Preferred = []kafka.Preference{
			{Name: "max.compaction.lag.ms", Values: []string{milliseconds(day), milliseconds(7 * day)}},
			{Name: "segment.ms", Values: []string{milliseconds(day)}},
			{Name: "segment.bytes", Values: []string{strconv.Itoa(64 << 20)}},
		}
		spec.Otherwise = "the text of a deleted record may stay there for longer than two days"
	}
	return spec
}

// findSources looks up the topics to read. With wait, one that does not exist yet is no error.
func (p *Pipeline) findSources(ctx context.Context, wait bool) error {
	c := &p.config
	for _, name := range p.layout.Sources() {
		topic, err := p.client.Admin().Topic(ctx, name)
		if errors.Is(err, kafka.ErrNoTopic) && c.CreateTopics && name == c.Labels {
			// The console writes labels, so their topic is one of the product's own.
			if err = p.createTopic(ctx, c.NewTopic(name)); err == nil {
				topic, err = p.client.Admin().Topic(ctx, name)
			}
		}
		if errors.Is(err, kafka.ErrNoTopic) && wait {
			c.Log.Warn().Msgf("waiting for topic %q, which does not exist yet", name)
			for errors.Is(err, kafka.ErrNoTopic) && sleep(ctx, min(c.MetadataRefresh, time.Second)) == nil {
				topic, err = p.client.Admin().Topic(ctx, name)
			}
		}
		if errors.Is(err, kafka.ErrNoTopic) && ctx.Err() == nil {
			return fmt.Errorf("topic %q does not exist, so there is nothing to replay: check its name and --brokers", name)
		}
		if err != nil {
			return errors.Join(ctx.Err(), err)
		}
		p.sources = append(p.sources, topic)
	}
	return p.layout.Fits(p.sources[0])
}

func (p *Pipeline) sourcePartitions() (partitions []kafka.Partition) {
	for _, topic := range p.sources {
		partitions = append(partitions, topic.All()...)
	}
	return partitions
}
