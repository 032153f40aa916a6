package pipeline

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/state"
)

// checkpointKey is the last record of every commit, in the store and in the changelog.
const checkpointKey = "p/checkpoint"

const reshapeAdvice = "Go back to the old setting, or stop every instance and run `dynlp replay --rebuild` with the new one, " +
	"which labels the input afresh and clears stale labels from the output"

// checkpoint says which history a shard's state belongs to, and how far that has come.
type checkpoint struct {
	Format int `json:"format"`
	// Lineage is drawn when a shard starts from nothing. Commit counts from then on.
	Lineage string    `json:"lineage"`
	Commit  uint64    `json:"commit"`
	Time    time.Time `json:"time"`

	Output string `json:"output"`
	// Group took this commit's offsets, or is empty. Live says that Run made it.
	Group   string `json:"group"`
	Live    bool   `json:"live"`
	Shards  int    `json:"shards"`
	ShardBy string `json:"shard_by"`
	// Base is added to the engine's versions, so that they go on rising after a rebuild.
	Base       uint64 `json:"base"`
	Rebuilding bool   `json:"rebuilding"`

	// Shares lets export give the same scores without being told the setting.
	Shares   map[string]float64 `json:"shares,omitempty"`
	Position consumer.Position  `json:"position"`
}

// readCheckpoint returns nil for a store that has none.
func readCheckpoint(store *state.Store) (*checkpoint, error) {
	data, err := store.Get([]byte(checkpointKey))
	if data == nil {
		return nil, err
	}
	return decodeCheckpoint(data)
}

func decodeCheckpoint(data []byte) (*checkpoint, error) {
	var head struct{ Format int }
	if err := json.Unmarshal(data, &head); err == nil && head.Format > state.Format {
		return nil, fmt.Errorf("the state has format %d, and this version of dynlp reads format %d: run the version that wrote it, or a later one",
			head.Format, state.Format)
	}
	at := new(checkpoint)
	if err := json.Unmarshal(data, at); err != nil {
		return nil, fmt.Errorf("%w: its checkpoint: %w", kv.ErrDamaged, err)
	}
	return at, nil
}

func (at *checkpoint) fits(c *Config) error {
	switch {
	case at.Shards != c.Shards:
		return fmt.Errorf("the state was made with --shards %d, not %d, and ids cannot move between shards. %s", at.Shards, c.Shards, reshapeAdvice)
	case at.Shards > 1 && at.ShardBy != c.ShardBy:
		return fmt.Errorf("the state was made with --shard-by %s, not %s, and ids cannot move between shards. %s", at.ShardBy, c.ShardBy, reshapeAdvice)
	}
	return nil
}

// receipt goes with a commit's group offsets, as their metadata. It is the
// cluster's word on which commit was published last.
type receipt struct {
	format          int
	output, lineage string
	commit          uint64
	time            int64
}

const receiptLayout = "dynlp %d %s %s %d %d"

func (at *checkpoint) receipt() receipt {
	return receipt{at.Format, at.Output, at.Lineage, at.Commit, at.Time.UnixMicro()}
}

func (r receipt) String() string {
	return fmt.Sprintf(receiptLayout, r.format, r.output, r.lineage, r.commit, r.time)
}

// parseReceipt returns the zero receipt for metadata that is none.
func parseReceipt(metadata string) (r receipt) {
	if _, err := fmt.Sscanf(metadata, receiptLayout, &r.format, &r.output, &r.lineage, &r.commit, &r.time); err != nil {
		return receipt{}
	}
	return r
}
