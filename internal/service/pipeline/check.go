package pipeline

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/rs/zerolog"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/state"
)

// groupWait bounds Check's wait for a transaction that a dead instance left open.
const groupWait = 10 * time.Second

// Verdict is what Check found.
type Verdict struct {
	// Problems are what Run would refuse at its start, and settings that would lose labels in time.
	Problems []string
	Warnings []string
	// Shards counts those that have a state to go on from.
	Shards int
}

// Check takes the steps by which Run decides whether to start, and changes nothing.
// config needs an output. Without inputs, or while one is missing, it leaves out the steps that read them.
func Check(ctx context.Context, client *kafka.Client, config Config) (verdict Verdict) {
	config.Log = zerolog.New(io.Discard).Level(zerolog.WarnLevel).Hook(zerolog.HookFunc(func(_ *zerolog.Event, _ zerolog.Level, message string) {
		verdict.Warnings = append(verdict.Warnings, message)
	}))
	config.Engine.Notice = nil
	p := assemble(config)
	p.client = client
	v := p.newVerifier()
	v.onRisk = func(message string) { verdict.Problems = append(verdict.Problems, message) }
	err := v.check(ctx)
	problems := flatten(err)
	verdict.Problems = append(verdict.Problems, problems...)
	for _, found := range v.states {
		if found.number < config.Shards && (found.local != nil || found.remote != nil) {
			verdict.Shards++
		}
	}
	return verdict
}

func flatten(err error) (lines []string) {
	// An error that wraps several in one sentence is one problem.
	if joined, ok := err.(interface{ Unwrap() []error }); ok && errors.Join(joined.Unwrap()...).Error() == err.Error() {
		for _, part := range joined.Unwrap() {
			lines = append(lines, flatten(part)...)
		}
	} else if err != nil {
		lines = append(lines, err.Error())
	}
	return lines
}

func (v *verifier) check(ctx context.Context) (err error) {
	c := &v.config
	if err := v.probeEngine(); err != nil {
		return err
	}
	v.dir, err = state.InspectDir(c.Files, c.State)
	locked := errors.Is(err, state.ErrLocked)
	if locked {
		c.Log.Warn().Msgf("a running instance holds %s, so it was not opened; a second instance needs its own --state", c.State)
		v.dir, err = state.InspectDir(vfs.NewMem(), "/")
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, v.dir.Close()) }()
	if _, err := v.dir.Instance(); err != nil {
		return err
	}
	v.onStore = v.readThrough
	if err := v.verify(ctx); err != nil || len(c.Inputs) == 0 {
		return err
	}
	for _, name := range v.layout.Sources() {
		topic, err := v.findTopic(ctx, "input", name)
		if err != nil || !topic.exists() && name != c.Labels {
			return err
		}
		if topic.exists() {
			v.sources = append(v.sources, topic.Topic)
		} else {
			v.layout.Labels = ""
		}
	}
	if err := v.layout.Fits(v.sources[0]); err != nil {
		return err
	}
	if !v.topics.given.exists() {
		v.layout.Given = ""
	}
	for _, found := range v.states[:c.Shards] {
		if at := found.latest(found.how); at != nil || !locked && !found.tail.Partial {
			if err := v.checkResume(ctx, &found, at); err != nil {
				return err
			}
		}
	}
	return nil
}

// probeEngine refuses settings with which no engine can be made.
func (p *Pipeline) probeEngine() error {
	probe, err := engine.New(p.config.Engine)
	if err != nil {
		return err
	}
	return probe.Close()
}

// readThrough finds the damage that Run would meet while it loads a store, without building the graph.
func (v *verifier) readThrough(number int, store *state.Store) error {
	if err := store.Scan(nil, func(_, _ []byte) error { return nil }); err != nil || requireWhole(store, "") != nil {
		return err
	}
	stored, err := engine.LoadStored(v.config.Engine, store.Scan)
	if err == nil {
		newShard(v.Pipeline, number).warnOfExpiry(stored)
	}
	return err
}

// checkResume takes the steps of a task's start that need no fencing.
func (v *verifier) checkResume(ctx context.Context, found *foundState, at *checkpoint) error {
	s := v.shards[found.number]
	s.topics = v.topics
	if found.damage != nil {
		s.log.Warn().Msgf("%v; it will be restored from the changelog", found.damage)
	}
	brief, cancel := context.WithTimeout(ctx, groupWait)
	defer cancel()
	err := history{shard: s, group: v.config.GroupName(), live: true, at: at, settled: at == found.local}.check(brief)
	if brief.Err() != nil && ctx.Err() == nil {
		s.log.Warn().Msgf("group %q has a transaction open, so its offsets were not compared with the state", v.config.GroupName())
	} else if err != nil {
		return err
	}
	if at == nil {
		return nil
	}
	if at == found.local && v.config.ChangelogTopic() != "" {
		if err := v.checkSameInput(at); err != nil {
			return err
		}
	}
	if found.headExpired() {
		s.warnOfExpiredHead(found.tail.Start)
	}
	if why := at.outputChange(s.topics.output.Topic); why != "" {
		s.log.Warn().Msgf("%s, so every label will be published again", why)
	}
	_, err = consumer.Open(ctx, s.consumerConfig(offsetRange{}), at.Position)
	return err
}
