package preflight

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/kafka"
)

// topicUse is what the pipeline does with a topic.
type topicUse struct {
	role, name    string
	read, written bool
	creatable     bool // by --create-topics
	sampled       bool
	compacted     bool // should be
}

const (
	inputRole      = "input"
	outputRole     = "output"
	deadLetterRole = "dead-letter"
)

func (c checker) topicUses() []topicUse {
	config := c.config
	var uses []topicUse
	for _, name := range config.Inputs {
		uses = append(uses, topicUse{role: inputRole, name: name, read: true, sampled: true})
	}
	uses = append(uses,
		topicUse{role: "labels", name: config.Labels, read: true, creatable: true, sampled: true},
		topicUse{role: outputRole, name: config.Output, written: true, creatable: true, compacted: true},
		topicUse{role: deadLetterRole, name: config.DeadLetter, written: true, creatable: true},
	)
	if config.Output != "" {
		uses = append(uses,
			topicUse{role: "changelog", name: config.ChangelogTopic(), read: true, written: true, creatable: true, compacted: true},
			topicUse{role: "given-labels", name: config.GivenTopic(), read: true, written: true, creatable: true, compacted: true},
		)
	}
	return slices.DeleteFunc(uses, func(u topicUse) bool { return u.name == "" })
}

// topic reports whether the topic is there and can be used.
func (c checker) topic(ctx context.Context, use topicUse) (kafka.Topic, bool) {
	topic, err := c.client.Admin().Topic(ctx, use.name)
	if errors.Is(err, kafka.ErrNoTopic) {
		c.missing(ctx, use)
		return topic, false
	}
	if errors.Is(err, kafka.ErrDenied) {
		// Read and Write each imply Describe, so asking for that alone would only bring the next refusal.
		c.say(Problem, "an ACL is missing: allow this principal %s on topic %q", use.operations(), use.name)
		return topic, false
	}
	if !c.passes(err) {
		return topic, false
	}
	readable := !use.read || c.passes(c.client.Access().MayRead(ctx, use.name))
	writable := !use.written || c.passes(c.client.Access().MayWrite(ctx, use.name))
	if readable && writable {
		c.say(OK, "%s topic %q allows %s (partitions: %d)", use.role, use.name, use.operations(), topic.Partitions)
	}
	if use.role == inputRole && c.config.Labels == "" {
		c.warnIfCompacted(ctx, use.name)
	}
	if use.compacted {
		if _, err := c.client.Admin().TopicConfig(ctx, use.name); errors.Is(err, kafka.ErrDenied) {
			c.say(Warning, "cannot tell whether %q is compacted without the DescribeConfigs ACL, which is optional", use.name)
		}
	}
	return topic, readable && writable
}

func (u topicUse) operations() string {
	switch {
	case u.read && u.written:
		return "Read and Write"
	case u.read:
		return "Read"
	}
	return "Write"
}

func (c checker) missing(ctx context.Context, use topicUse) {
	switch {
	case !use.creatable:
		c.say(Problem, "%s topic %q does not exist: check its name; run would wait for it", use.role, use.name)
	case c.config.CreateTopics:
		warning, err := c.client.Access().PlanCreation(ctx, c.config.NewTopic(use.name))
		if c.passes(err) {
			c.say(OK, "%s topic %q will be created", use.role, use.name)
		}
		if warning != "" {
			c.say(Warning, "%s", warning)
		}
	case !use.written:
		c.say(Problem, "%s topic %q does not exist: add --create-topics, or create it", use.role, use.name)
	}
	// The pipeline's own check reports a missing topic that it writes.
}

func (c checker) warnIfCompacted(ctx context.Context, input string) {
	settings, err := c.client.Admin().TopicConfig(ctx, input)
	if !errors.Is(err, kafka.ErrDenied) && c.passes(err) && strings.Contains(settings["cleanup.policy"], "compact") {
		c.say(Warning, "input topic %q is compacted, so a label sent to it on its own would erase the record's text: give such labels a topic with --labels", input)
	}
}
