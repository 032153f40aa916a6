package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/state"
)

const purgeNote = "purged"

// shard is what an instance keeps of one graph while it leads or follows it,
// and in between. It never does both at once.
type shard struct {
	p      *Pipeline
	number int
	log    zerolog.Logger

	store *state.Store // nil until needed
	// timeout and batch adapt to transactions that took too long.
	timeout time.Duration
	batch   int
	hasLed  bool

	// turn is held by whoever uses the engine. queue lets one inspector at a time wait for it.
	turn, queue chan struct{}
	engine      *engine.Engine

	mu      sync.Mutex
	status  ShardStatus
	reader  *consumer.Reader
	sample  []string // the first ids that it published
	warm    bool     // its store is nearly up to date
	awaited bool     // the group will hand it over once it is warm
}

func newShard(p *Pipeline, number int) *shard {
	s := &shard{
		p: p, number: number, log: p.config.Log, timeout: p.config.TransactionTimeout, batch: p.config.Batch,
		turn: make(chan struct{}, 1), queue: make(chan struct{}, 1), status: ShardStatus{Shard: number},
	}
	if p.config.Shards > 1 {
		s.log = s.log.With().Int("shard", number).Logger()
	}
	return s
}

func (s *shard) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

func (s *shard) withEngine(use func()) {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	use()
}

func (s *shard) openStore() (err error) {
	if s.store == nil {
		s.store, err = s.p.dir.Open(s.number)
	}
	return err
}

func (s *shard) closeStore() error {
	store := s.store
	if store == nil {
		return nil
	}
	s.store = nil
	return store.Close()
}

// discardStore throws away a copy that the changelog can replace.
func (s *shard) discardStore(why error) error {
	s.log.Warn().Msgf("%v; restoring from the changelog", why)
	s.update(func() { s.warm = false })
	_ = s.closeStore() // It is about to be deleted.
	if err := s.p.dir.Remove(s.number); err != nil {
		return err
	}
	return s.openStore()
}

// restoringIfDamaged does work that uses the store, and once more on a restored store if
// this one turns out to be damaged.
func (s *shard) restoringIfDamaged(ctx context.Context, work func() error) error {
	err := work()
	if !errors.Is(err, kv.ErrDamaged) {
		return err
	}
	if log := s.changelog(); log != nil {
		start, end, spanErr := log.Span(ctx)
		if spanErr != nil {
			return errors.Join(err, spanErr)
		}
		if start < end {
			if err = s.discardStore(err); err == nil {
				err = work()
			}
		}
	}
	if errors.Is(err, kv.ErrDamaged) {
		return fmt.Errorf("%w. No changelog can replace it: label the input afresh with `dynlp replay --rebuild`", err)
	}
	return err
}

// purge takes deleted records' text off the disk once a day, until ctx ends.
func (s *shard) purge(ctx context.Context) error {
	for {
		note, err := s.store.Note(purgeNote)
		if err != nil {
			return err
		}
		last, err := time.Parse(time.RFC3339, string(note))
		if err == nil {
			if sleep(ctx, min(day, time.Until(last.Add(day)))) != nil {
				return nil
			}
			if err := s.store.Purge(ctx); err != nil || ctx.Err() != nil {
				return unlessEnded(ctx, err)
			}
		}
		if err := s.store.SetNote(purgeNote, []byte(time.Now().Format(time.RFC3339))); err != nil {
			return err
		}
	}
}

// unlessEnded drops an error that only says that ctx has ended.
func unlessEnded(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
