package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/dynlp/dynlp/internal/kafka"
)

// Run labels the topics as a member of the group. When ctx ends it commits the
// current window and returns nil.
func (p *Pipeline) Run(ctx context.Context) (err error) {
	defer func() { err = errors.Join(unlessEnded(ctx, err), p.close()) }()
	if err := p.open(ctx, p.newVerifier()); err != nil {
		return err
	}
	instance, err := p.dir.Instance()
	if err != nil {
		return err
	}
	if err := p.findSources(ctx, true); err != nil {
		return err
	}
	if _, err := p.ensureOwnTopics(ctx); err != nil {
		return err
	}
	monitoring, stopMonitoring := context.WithCancel(ctx)
	var monitor sync.WaitGroup
	monitor.Go(func() { p.monitorInputs(monitoring) })
	defer monitor.Wait()
	defer stopMonitoring()
	m := &member{p: p, workers: make([]*worker, len(p.shards))}
	m.group = p.client.NewGroup(kafka.GroupConfig{
		Group: p.config.GroupName(), InstanceID: instance, Topics: p.layout.Sources(),
		SessionTimeout: p.config.SessionTimeout, Assign: p.assign,
	})
	defer m.group.Close()
	return m.run(ctx)
}

// checkSuperseded keeps two groups with one output from fencing each other for
// ever: the one that was there first gives way.
func (s *shard) checkSuperseded(ctx context.Context) error {
	var found copies
	if !s.hasLed || found.readRemote(ctx, s.changelog(), false) != nil {
		return nil // The task repairs or reports it.
	}
	at := found.remote
	if c := &s.p.config; at != nil && at.Live && at.Output == c.Output && at.Group != c.GroupName() {
		return fmt.Errorf("a newer instance, in group %q, has taken over topic %q and fenced this one. Instances that share an output must share a --group", at.Group, c.Output)
	}
	return nil
}
