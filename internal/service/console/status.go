package console

import (
	"context"
	"net/http"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

type shardStatus struct {
	Shard   int    `json:"shard"`
	Role    string `json:"role"`
	Version uint64 `json:"version"`
	Live    int    `json:"live"`
	Lag     int64  `json:"lag"`
}

type status struct {
	Role       string `json:"role"`
	Ready      bool   `json:"ready"`
	Build      string `json:"build"`
	CanLabel   bool   `json:"can_label"`
	MultiLabel bool   `json:"multi_label"`
	overview
	Rate     float64       `json:"rate"`
	Accuracy accuracy      `json:"accuracy"`
	Shards   []shardStatus `json:"shards"`
	History  []point       `json:"history"`
}

func (c *Console) status(r *http.Request) (any, error) {
	now := c.pipeline.Status()
	ctx, cancel := context.WithTimeout(r.Context(), 200*time.Millisecond)
	defer cancel()
	for _, shard := range activeShards(now) {
		if !c.history.knows(shard.Shard) {
			// If a window is in hand this gives up, and that window brings the classes.
			_ = c.reader.shard(ctx, shard.Shard, func(e *engine.Engine) { c.history.introduce(shard.Shard, e.Classes()) })
		}
	}
	s := status{
		Role: string(now.Role), Ready: now.Ready, Build: c.config.Build, CanLabel: c.config.CanLabel, MultiLabel: c.config.MultiLabel,
		Accuracy: c.activity.accuracy(),
		Shards: convert(now.Shards, func(s pipeline.ShardStatus) shardStatus {
			return shardStatus{s.Shard, string(s.Role), s.Version, s.Live, s.Lag}
		}),
	}
	s.overview, s.Rate, s.History = c.history.read(c.config.Now(), now)
	if isBrief(r) {
		for i := range s.History {
			s.History[i].Classes = map[string]int{}
		}
	}
	return s, nil
}
