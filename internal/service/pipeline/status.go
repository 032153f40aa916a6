package pipeline

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
)

// Role says what an instance is doing, in all or for one shard.
type Role string

// The roles.
const (
	Starting  Role = "starting"
	Restoring Role = "restoring"
	Active    Role = "active"
	Standby   Role = "standby"
	Stopped   Role = "stopped"
)

// ErrNotHere says that this instance is not labelling a shard.
var ErrNotHere = errors.New("the shard is not active on this instance")

// Status describes an instance. It is ready when it labels a shard, or stands by warm,
// and its brokers answer.
type Status struct {
	Role  Role
	Ready bool
	// Lag counts the input's offsets that the active shards have yet to read.
	Lag int64
	// HeldBack counts the input's offsets that lie behind a producer's open transaction,
	// and HeldFor is how long the oldest of those transactions has been seen open.
	HeldBack int64
	HeldFor  time.Duration
	// Silence is the time since the brokers last said where the input ends.
	Silence time.Duration
	Totals
	// Shards lists those that the instance leads or follows.
	Shards []ShardStatus
}

// Totals count what has happened outside the windows since the process began.
type Totals struct {
	// Skipped counts the offsets passed over under --on-gap=skip.
	Skipped int64
	// Republished and StaleLabels count the labels and the tombstones that repaired the output.
	Republished, StaleLabels int64
	ChangelogRepairs         int64
}

type totals struct{ skipped, republished, staleLabels, changelogRepairs atomic.Int64 }

// ShardStatus describes one shard. The Lag of one that is not active counts offsets of its changelog.
type ShardStatus struct {
	Shard   int
	Role    Role
	Version uint64
	Live    int
	Lag     int64
}

// Status may be called from any goroutine, and never waits for a window.
func (p *Pipeline) Status() Status {
	p.mu.Lock()
	status := Status{Role: p.phase}
	p.mu.Unlock()
	t := &p.totals
	status.Totals = Totals{t.skipped.Load(), t.republished.Load(), t.staleLabels.Load(), t.changelogRepairs.Load()}
	ends := p.monitor.describe(&status)
	for _, s := range p.shards {
		var of ShardStatus
		s.update(func() {
			if of = s.status; s.reader != nil {
				of.Lag = s.reader.Lag(ends)
			}
		})
		switch {
		case of.Role == "" || status.Role == Stopped:
			continue
		case of.Role == Active:
			status.Role, status.Lag = Active, status.Lag+of.Lag
		case of.Role == Restoring && status.Role != Active:
			status.Role = Restoring
		}
		status.Shards = append(status.Shards, of)
	}
	status.Ready = (status.Role == Active || status.Role == Standby) && status.Silence < readySilence+p.config.MetadataRefresh
	return status
}

// Repaired counts the input values so far that were not valid UTF-8.
func (p *Pipeline) Repaired() int64 { return p.decoder.Repaired() }

func (p *Pipeline) setPhase(phase Role) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.phase = phase
}

// Inspect calls look with a shard's engine between two windows. look must be
// brief and change nothing. However many wait, one at most goes before the next window.
func (p *Pipeline) Inspect(ctx context.Context, shard int, look func(*engine.Engine)) error {
	if shard < 0 || shard >= len(p.shards) {
		return ErrNotHere
	}
	s := p.shards[shard]
	for _, gate := range []chan struct{}{s.queue, s.turn} {
		select {
		case gate <- struct{}{}:
			defer func() { <-gate }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if s.engine == nil {
		return ErrNotHere
	}
	look(s.engine)
	return nil
}
