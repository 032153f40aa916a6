package pipeline

import (
	"context"
	"errors"
	"time"

	"github.com/dynlp/dynlp/internal/base/spill"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
)

const (
	// A standby that is this far behind loads its graph again once it has caught up.
	mostPendingBytes = 256 << 20
	// replicaRetry is the pause after a graph could not be loaded or followed.
	replicaRetry = time.Minute
)

// standby keeps a shard's graph in memory and in step with the store, so that a takeover need
// not load it. It is only ever a short cut: on any doubt it is dropped, and the store decides.
type standby struct {
	// replica is nil while there is none. pending is what the store has and it has not.
	replica *engine.Replica
	pending *state.Changes
	retryAt time.Time
}

func (b *standby) drop() {
	if b.replica != nil {
		_ = b.replica.Close() // It holds nothing that the store lacks.
	}
	b.replica, b.pending = nil, nil
}

// note takes the records that were written to the store.
func (b *standby) note(records []kafka.Record) {
	for _, record := range records {
		if b.replica == nil {
			return
		}
		// An upload, which may be of another history, begins by deleting the checkpoint.
		if b.pending.Set(record.Key, record.Value); b.pending.Bytes() > mostPendingBytes || record.Value == nil && string(record.Key) == changelog.CheckpointKey {
			b.drop()
		}
	}
}

// catchUp needs a store that holds whole transactions.
func (b *standby) catchUp(store *state.Store) error {
	if b.replica == nil || b.pending.Bytes() == 0 {
		return nil
	}
	err := b.replica.Follow(b.pending.Scan)
	if b.pending = store.NewChanges(); err != nil {
		b.drop()
	}
	return err
}

// keepReplica brings the replica level with a whole store, and loads one if there is none.
// With several shards an instance follows more graphs than it will hold, so it keeps none.
func (s *shard) keepReplica(ctx context.Context) {
	b := &s.standby
	err := b.catchUp(s.store)
	if b.replica == nil && (err == nil || errors.Is(err, engine.ErrReload)) && s.p.config.Shards == 1 && time.Now().After(b.retryAt) {
		began := time.Now()
		b.replica, err = engine.NewReplica(s.engineConfig(true), func(prefix []byte, visit func(key, value []byte) error) error {
			return s.store.Scan(prefix, func(key, value []byte) error {
				if isClosed(ctx.Done()) {
					return ctx.Err()
				}
				return visit(key, value)
			})
		})
		if err == nil {
			b.pending = s.store.NewChanges()
			s.log.Info().Int64("ms", time.Since(began).Milliseconds()).Msg("the graph is in memory, ready to take over")
		}
	}
	if err != nil && ctx.Err() == nil {
		b.retryAt = time.Now().Add(replicaRetry)
		s.log.Warn().Msgf("the graph cannot be kept in memory, so a takeover will have to load it: %v", err)
	}
}

// loadEngine promotes the replica, or else loads the store.
func (s *shard) loadEngine(live bool) (*engine.Engine, error) {
	b := &s.standby
	err := b.catchUp(s.store)
	if replica := b.replica; replica != nil {
		*b = standby{}
		var promoted *engine.Engine
		if promoted, err = replica.Promote(s.store.Scan); err == nil {
			s.log.Info().Msg("took over with the graph in memory")
			return promoted, nil
		}
	}
	if err != nil {
		s.log.Info().Msgf("loading the graph from the store: %v", err)
	}
	return engine.Load(s.engineConfig(live), s.store.Scan)
}

// engineConfig lets only a live engine refit in the background: a replay must not depend on timing.
func (s *shard) engineConfig(live bool) engine.Config {
	config := s.p.config.Engine
	config.OpenScratch = func() (spill.File, error) { return s.p.dir.OpenScratch() }
	if live {
		config.Background = func(work func()) {
			go func() {
				work()
				select {
				case s.refitted <- struct{}{}:
				default:
				}
			}()
		}
	}
	return config
}
