package pipeline

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rs/zerolog"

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
	// topics are looked up whenever the shard begins to lead or to follow.
	topics ownTopics
	drops  *dropLog
	// refusedBytes, if not 0, is the size of a message that the changelog did not take.
	refusedBytes int
	// timeout and batch adapt to transactions that took too long.
	timeout time.Duration
	batch   int
	hasLed  bool

	// turn is held by whoever uses the engine. queue lets one inspector at a time wait for it.
	turn, queue chan struct{}
	engine      *engine.Engine
	// refitted says that the engine has finished work in the background.
	refitted chan struct{}
	standby  standby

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
		turn: make(chan struct{}, 1), queue: make(chan struct{}, 1), refitted: make(chan struct{}, 1), status: ShardStatus{Shard: number},
	}
	if p.config.Shards > 1 {
		s.log = s.log.With().Int("shard", number).Logger()
	}
	s.drops = &dropLog{log: s.log, retention: p.config.Engine.Retention}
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
	s.standby.drop()
	store := s.store
	if store == nil {
		return nil
	}
	s.store = nil
	return store.Close()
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
