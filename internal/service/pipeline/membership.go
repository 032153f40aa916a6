package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
)

// member turns the group's assignments into workers, one for each shard.
// Workers run on through a rebalance; only those whose mode changes are stopped.
type member struct {
	p          *Pipeline
	group      *kafka.Group
	generation atomic.Pointer[kafka.Generation]
	workers    []*worker
	stop       context.CancelFunc
	failure    atomic.Pointer[error]
}

type mode int

const (
	idle mode = iota
	following
	leading
)

type worker struct {
	mode   mode
	cancel context.CancelFunc
	done   chan struct{}
}

func (m *member) run(ctx context.Context) error {
	ctx, m.stop = context.WithCancel(ctx)
	err := unlessEnded(ctx, m.serve(ctx))
	m.stop()
	for _, t := range m.workers {
		if t != nil {
			<-t.done
		}
	}
	if errors.Is(err, kafka.ErrFenced) {
		return fmt.Errorf("another process has joined group %q from a copy of this state directory, and this one gives way. "+
			"Give each instance its own directory, or delete the file named instance from the copy: %w", m.p.config.GroupName(), err)
	}
	leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	_ = m.group.Leave(leaving) // Otherwise the session runs out.
	if failure := m.failure.Load(); failure != nil {
		return *failure
	}
	return err
}

func (m *member) serve(ctx context.Context) error {
	for {
		select {
		case <-m.p.rejoin:
		default:
		}
		subscription, err := m.subscription()
		if err != nil {
			return err
		}
		generation, err := m.group.Join(ctx, subscription.encode())
		if err != nil {
			return err
		}
		if err := m.take(ctx, generation, m.generation.Swap(generation) == nil); err != nil {
			return err
		}
		select {
		case <-m.p.rejoin:
		case <-ctx.Done():
			return ctx.Err()
		case <-generation.Done():
			if err := generation.Err(); errors.Is(err, kafka.ErrFenced) {
				return err
			} else if errors.Is(err, kafka.ErrEvicted) && m.p.config.Delivery == AtLeastOnce {
				// No transactional id would fence this instance.
				m.start(ctx, 0, idle)
			}
		}
	}
}

func (m *member) subscription() (subscription, error) {
	c := subscription{Format: groupFormat, Shards: len(m.workers), Address: m.p.config.Advertise}
	for number, s := range m.p.shards {
		if t := m.workers[number]; t != nil && t.mode == leading && !isClosed(t.done) {
			c.Leading = append(c.Leading, number)
		}
		s.update(func() {
			if s.warm {
				c.Warm = append(c.Warm, number)
			}
		})
	}
	var err error
	c.Stored, err = m.p.dir.Shards()
	return c, err
}

func (m *member) take(ctx context.Context, generation *kafka.Generation, first bool) error {
	p := m.p
	assignment, err := decodeAssignment(generation.Assignment.UserData)
	if err != nil {
		return err
	}
	if len(assignment.Addresses) != len(p.shards) {
		if first {
			// A restart is handed its old assignment, which may predate a rebuild.
			p.askRejoin()
			return nil
		}
		return fmt.Errorf("group %q runs with --shards %d, and this instance with %d. %s", p.config.GroupName(), len(assignment.Addresses), len(p.shards), reshapeAdvice)
	}
	stored, err := p.dir.Shards()
	if err != nil {
		return err
	}
	p.mu.Lock()
	before := p.phase
	p.addresses, p.phase = assignment.Addresses, Standby
	if len(assignment.Lead) > 0 {
		p.phase = Restoring
	}
	changed := p.phase != before
	p.mu.Unlock()
	if changed && len(assignment.Lead) == 0 {
		p.config.Log.Info().Str("role", string(Standby)).Msg("other instances hold every shard; standing by")
	}
	for number, s := range p.shards {
		awaited := slices.Contains(assignment.Awaited, number)
		s.update(func() { s.awaited = awaited })
		switch {
		case slices.Contains(assignment.Lead, number):
			m.start(ctx, number, leading)
		case p.config.ChangelogTopic() != "" && (awaited || len(assignment.Lead)+len(assignment.Awaited) == 0 || slices.Contains(stored, number)):
			// A store that is left behind would keep the text of deleted records.
			m.start(ctx, number, following)
		default:
			m.start(ctx, number, idle)
		}
	}
	return nil
}

// start puts a shard in a mode, unless it is in that mode already.
func (m *member) start(ctx context.Context, number int, wanted mode) {
	process := ctx
	before := m.workers[number]
	if before != nil && before.mode == wanted && !isClosed(before.done) {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	t, s := &worker{wanted, cancel, make(chan struct{})}, m.p.shards[number]
	m.workers[number] = t
	go func() {
		defer cancel()
		if before != nil {
			if before.mode == leading && wanted != leading {
				s.log.Info().Msg("handing over to another instance")
			}
			before.cancel()
			<-before.done
		}
		err := unlessEnded(ctx, m.perform(ctx, s, wanted))
		if errors.Is(err, errNotCommitted) && process.Err() == nil {
			// A pause or an outage outlasted a handover. The shard's next holder redoes that window.
			s.log.Warn().Msg(err.Error())
			err = nil
		}
		fenced := errors.Is(err, kafka.ErrFenced)
		if err != nil && !fenced {
			m.failure.CompareAndSwap(nil, &err)
			m.stop()
		}
		retry := fenced && ctx.Err() == nil
		if retry {
			// Only the group can say whether to take the shard back.
			s.log.Warn().Msgf("%v; asking the group who holds the shard", err)
			_ = sleep(ctx, m.p.config.SessionTimeout/10)
		}
		close(t.done)
		if retry {
			m.p.askRejoin()
		}
	}()
}

func (m *member) perform(ctx context.Context, s *shard, wanted mode) error {
	switch wanted {
	case following:
		return s.follow(ctx)
	case leading:
		if err := s.checkSuperseded(ctx); err != nil {
			return err
		}
		return s.lead(ctx, taskOptions{group: m.p.config.GroupName(), member: m.generation.Load}, offsetRange{})
	}
	s.standby.drop()
	return nil
}
