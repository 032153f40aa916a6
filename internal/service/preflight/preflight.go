// Package preflight tests a pipeline's settings against a cluster, and changes nothing.
//
// It tests the connection, the rights and the decoding itself. Whether the pipeline may
// start on these topics and this state is for [pipeline.Check] to say, so that the answer
// is the one that a run would give. All of it is safe beside a running instance.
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
	denied := false
	c := checker{client, config, func(f Finding) {
		denied = denied || f.Level == Problem && strings.Contains(f.Text, "an ACL is missing")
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
	// A missing right would only be reported again.
	if config.Output != "" && config.Shards > 0 && !denied {
		c.start(ctx)
	}
}

// start reports what the pipeline would say at its start.
func (c checker) start(ctx context.Context) {
	verdict := pipeline.Check(ctx, c.client, *c.config)
	for _, warning := range verdict.Warnings {
		c.say(Warning, "%s", warning)
	}
	for _, problem := range verdict.Problems {
		c.say(Problem, "%s", problem)
	}
	switch {
	case len(verdict.Problems) > 0:
	case verdict.Shards == 0:
		c.say(OK, "no state was found, so run would start from the beginning of the input")
	default:
		c.say(OK, "the state is this pipeline's and fits the settings, so run would go on from it")
	}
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
		if group := c.config.GroupName(); c.passes(c.client.Access().MayJoin(ctx, group)) &&
			c.passes(c.client.Access().MayUseSession(ctx, group, c.config.SessionTimeout)) {
			c.say(OK, "group %q can be joined", group)
		}
	}
	if c.config.Output == "" || c.config.Delivery == pipeline.AtLeastOnce {
		return
	}
	if longest := c.client.Access().LongestTransaction(ctx); longest > 0 && c.config.TransactionTimeout > longest {
		c.say(Problem, "the cluster allows transactions of %s at most: lower --transaction-timeout, or raise the brokers' transaction.max.timeout.ms", longest)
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
