package console

import (
	"context"
	"net/http"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// reader looks into the engines between their windows, one request at a time.
// After each look it rests for restFactor times as long, so however many
// requests come, they get no more than a fifth of an engine's time.
type reader struct {
	pipeline Pipeline
	turn     chan struct{}
}

const restFactor = 4

func newReader(p Pipeline) *reader { return &reader{pipeline: p, turn: make(chan struct{}, 1)} }

func (r *reader) shard(ctx context.Context, shard int, look func(*engine.Engine)) error {
	select {
	case r.turn <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	var took time.Duration
	defer func() { time.AfterFunc(restFactor*took, func() { <-r.turn }) }()
	return r.pipeline.Inspect(ctx, shard, func(e *engine.Engine) {
		began := time.Now()
		look(e)
		took = time.Since(began)
	})
}

// each looks into every shard that is active on this instance.
func (r *reader) each(ctx context.Context, look func(*engine.Engine)) error {
	for _, shard := range activeShards(r.pipeline.Status()) {
		if err := r.shard(ctx, shard.Shard, look); err != nil {
			return err
		}
	}
	return nil
}

// holding looks into the shard that holds id, or names the instance that has it.
func (r *reader) holding(ctx context.Context, id string, look func(*engine.Engine) (found bool)) error {
	if id == "" {
		return failure(http.StatusBadRequest, "name a record with ?id=")
	}
	at, err := r.pipeline.Locate(ctx, id)
	if err != nil {
		return err
	}
	if !at.Local {
		refusal := failure(http.StatusMisdirectedRequest, "%q belongs to shard %d, which is not active on this instance.", id, at.Shard)
		refusal.Holder = &holder{Shard: at.Shard, Address: at.Address}
		return refusal
	}
	found := false
	if err := r.shard(ctx, at.Shard, func(e *engine.Engine) { found = look(e) }); err != nil || found {
		return err
	}
	return failure(http.StatusNotFound, "no live record has the id %q", id)
}

func activeShards(status pipeline.Status) (active []pipeline.ShardStatus) {
	for _, shard := range status.Shards {
		if shard.Role == pipeline.Active {
			active = append(active, shard)
		}
	}
	return active
}
