// Package preflight tests a pipeline's settings against a cluster, and changes nothing.
package preflight

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/registry"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// Level says how much a finding matters.
type Level int

// The levels. A Detail belongs to the finding before it.
const (
	OK Level = iota
	Detail
	Warning
	Problem
)

// Finding is one line of the report. Those that are not OK say what to do.
type Finding struct {
	Level Level
	Text  string
}

type checker struct {
	client *kafka.Client
	config *pipeline.Config
	report func(Finding)
}

// Run reports findings as it makes them. It checks what config names, so topics may be left out.
func Run(ctx context.Context, client *kafka.Client, config *pipeline.Config, report func(Finding)) {
	c := checker{client, config, func(f Finding) {
		if ctx.Err() == nil {
			report(f)
		}
	}}
	if !c.brokers(ctx) {
		return
	}
	registry := c.registry(ctx)
	for _, use := range c.topicUses() {
		if topic, found := c.topic(ctx, use); found && use.sampled && registry {
			c.sample(ctx, topic)
		}
	}
	c.coordinators(ctx)
}

func (c checker) say(level Level, format string, args ...any) {
	c.report(Finding{level, fmt.Sprintf(format, args...)})
}

// passes reports err, if there is one.
func (c checker) passes(err error) bool {
	if err != nil {
		c.say(Problem, "%v", err)
	}
	return err == nil
}

// brokers reports whether it is worth going on.
func (c checker) brokers(ctx context.Context) bool {
	var reached, advertised []string
	var failures []error
	for _, address := range c.client.Bootstrap() {
		if all, err := c.client.Access().Reach(ctx, address); err != nil {
			failures = append(failures, err)
		} else {
			reached, advertised = append(reached, address), all
		}
	}
	level := Problem
	if len(reached) > 0 {
		level = Warning // one bootstrap server is enough
		c.say(OK, "connected to %s %s", strings.Join(reached, ", "), c.client.Security())
	}
	for _, err := range failures {
		c.say(level, "%v", err)
	}

	all := len(reached) > 0
	for _, address := range advertised {
		if !slices.Contains(reached, address) {
			_, err := c.client.Access().Reach(ctx, address)
			all = c.passes(err) && all
		}
	}
	if all {
		c.say(OK, "every advertised broker answers: %s", strings.Join(advertised, ", "))
	}
	return all
}

func (c checker) registry(ctx context.Context) bool {
	config := registry.Config(c.config.Decode.Registry)
	if config.URL == "" {
		return true
	}
	if client, err := registry.New(config, nil); !c.passes(err) || !c.passes(client.Check(ctx)) {
		return false
	}
	c.say(OK, "the schema registry answers")
	return true
}

func (c checker) coordinators(ctx context.Context) {
	if c.config.Output != "" || c.config.Group != "" {
		if group := c.config.GroupName(); c.passes(c.client.Access().MayJoin(ctx, group)) {
			c.say(OK, "group %q can be joined", group)
		}
	}
	if c.config.Output == "" || c.config.Delivery == pipeline.AtLeastOnce {
		return
	}
	for shard := range c.config.Shards {
		id := c.config.TransactionalID(shard)
		switch err := c.client.Access().MayTransact(ctx, id); {
		case err == nil:
			c.say(OK, "transactional id %q can be used", id)
		case errors.Is(err, kafka.ErrDenied):
			c.say(Problem, "%v, or do without transactions with --delivery at-least-once", err)
		default:
			c.say(Problem, "%v. Transactions need as many live brokers as transaction.state.log.replication.factor; --delivery at-least-once does without them", err)
			return
		}
	}
}
