package trends

import (
	"context"
	"sync"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

const (
	// An estimate serves for this many times as long as it took.
	lifetime = 50
	// A caller waits for a new estimate for callerWait, and the estimate for its turn at the engine for engineWait.
	callerWait, engineWait = 500 * time.Millisecond, time.Minute
)

// Pipeline is what a Reader needs of a [pipeline.Pipeline].
type Pipeline interface {
	Status() pipeline.Status
	Inspect(ctx context.Context, shard int, f func(*engine.Engine)) error
}

// Reader keeps the last estimate of each shard. It is safe for concurrent use.
type Reader struct {
	pipeline Pipeline

	mu     sync.Mutex
	shards map[int]*estimate
}

type estimate struct {
	periods []engine.Period
	known   bool
	version uint64
	expires time.Time
	// renewed is closed when the estimate under way is ready, and is nil if there is none.
	renewed chan struct{}
}

// NewReader returns a reader of p's shards.
func NewReader(p Pipeline) *Reader { return &Reader{pipeline: p, shards: map[int]*estimate{}} }

// Read returns the shards that are active here. While a long window is in hand, it returns their last estimates.
func (r *Reader) Read(ctx context.Context) (shards []Shard) {
	ctx, cancel := context.WithTimeout(ctx, callerWait)
	defer cancel()
	for _, status := range r.pipeline.Status().Shards {
		if status.Role != pipeline.Active {
			continue
		}
		e, renewed := r.renew(status.Shard, status.Version)
		if renewed != nil {
			select {
			case <-renewed:
			case <-ctx.Done():
			}
		}
		r.mu.Lock()
		shards = append(shards, Shard{status.Shard, e.periods})
		r.mu.Unlock()
	}
	return shards
}

// renew starts a new estimate if one is due.
func (r *Reader) renew(shard int, version uint64) (e *estimate, renewed <-chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e = r.shards[shard]; e == nil {
		e = &estimate{}
		r.shards[shard] = e
	}
	if e.renewed == nil && (!e.known || e.version != version && !time.Now().Before(e.expires)) {
		e.renewed = make(chan struct{})
		go r.estimate(shard, version, e)
	}
	return e, e.renewed
}

func (r *Reader) estimate(shard int, version uint64, into *estimate) {
	ctx, cancel := context.WithTimeout(context.Background(), engineWait)
	defer cancel()
	next := estimate{known: true, version: version}
	err := r.pipeline.Inspect(ctx, shard, func(e *engine.Engine) {
		began := time.Now()
		next.periods = e.Inspect().Periods()
		next.expires = began.Add(lifetime * time.Since(began))
	})
	r.mu.Lock()
	defer r.mu.Unlock()
	close(into.renewed)
	// After an error, such as a shard that has moved, the next caller tries again.
	if into.renewed = nil; err == nil {
		*into = next
	}
}
