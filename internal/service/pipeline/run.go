package pipeline

import (
	"context"
	"errors"
	"fmt"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
)

// Run labels the topics as a member of the group. When ctx ends it commits the
// window in hand and returns nil.
func (p *Pipeline) Run(ctx context.Context) (err error) {
	defer func() { err = errors.Join(unlessEnded(ctx, err), p.close()) }()
	if err := p.open(ctx); err != nil {
		return err
	}
	if err := p.checkStores(); err != nil {
		return err
	}
	if err := p.findSources(ctx, true); err != nil {
		return err
	}
	if err := p.findOwnTopics(ctx); err != nil {
		return err
	}
	instance, err := p.dir.Instance()
	if err != nil {
		return err
	}
	m := &member{p: p, workers: make([]*worker, len(p.shards))}
	m.group = p.client.NewGroup(kafka.GroupConfig{
		Group: p.config.GroupName(), InstanceID: instance, Topics: p.layout.Sources(),
		SessionTimeout: p.config.SessionTimeout, Assign: p.assign,
	})
	defer m.group.Close()
	return m.run(ctx)
}

// checkStores refuses a directory of another shape before any topic is made for this one.
func (p *Pipeline) checkStores() error {
	numbers, err := p.dir.Shards()
	for _, number := range numbers {
		store, openErr := p.dir.Open(number)
		if openErr != nil {
			continue // The shard's own turn repairs or reports it.
		}
		// With a changelog of its own, a store may just be a leftover from before a rebuild.
		at, _ := readCheckpoint(store)
		if position, _ := changelog.ReadPosition(store); at != nil && (position == nil || position.Topic != p.config.ChangelogTopic()) {
			err = errors.Join(err, at.fits(&p.config))
		}
		if err = errors.Join(err, store.Close()); err != nil {
			return err
		}
	}
	return err
}

// checkSuperseded keeps two groups with one output from fencing each other for
// ever: the one that was there first gives way.
func (s *shard) checkSuperseded(ctx context.Context) error {
	log := s.changelog()
	if log == nil || !s.hasLed || s.store == nil {
		return nil
	}
	position, err := changelog.ReadPosition(s.store)
	if err != nil || !log.Holds(position) {
		return nil // The task repairs or reports it.
	}
	stored, err := log.Latest(ctx, position.Offset, checkpointKey)
	data, found := state.Whole(stored)
	if !found {
		return err
	}
	at, err := decodeCheckpoint(data)
	if c := &s.p.config; at != nil && at.Live && at.Group != c.GroupName() {
		return fmt.Errorf("a newer instance, in group %q, has taken over topic %q and fenced this one. Instances that share an output must share a --group", at.Group, c.Output)
	}
	return err
}
