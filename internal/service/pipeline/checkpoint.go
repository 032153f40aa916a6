package pipeline

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
)

const reshapeAdvice = "Go back to the old setting, or stop every instance and run `dynlp replay --rebuild` with the new one, " +
	"which labels the records afresh and clears stale labels from the output"

// checkpoint says whose a shard's state is, which history it belongs to, and how far that has come.
// A field may be added within a format if its absence reads as "unknown".
type checkpoint struct {
	Format int `json:"format"`
	// Lineage is drawn when a shard starts from nothing. Commit counts from then on.
	Lineage string `json:"lineage"`
	// Replaces is the lineage that a rebuild put this one in place of.
	Replaces string    `json:"replaces,omitempty"`
	Commit   uint64    `json:"commit"`
	Time     time.Time `json:"time"`

	// Output and Inputs say whose the state is.
	Output string   `json:"output"`
	Inputs []string `json:"inputs,omitempty"`
	// OutputID and OutputPartitions describe the topic that holds the labels. The first release left them out.
	OutputID         kafka.TopicID `json:"output_id,omitempty"`
	OutputPartitions int32         `json:"output_partitions,omitempty"`
	// Republish says that the output has yet to get every label again. Stale ones may
	// then lie where one of the FormerPartitions put them.
	Republish        bool    `json:"republish,omitempty"`
	FormerPartitions []int32 `json:"former_partitions,omitempty"`
	// ChangelogStart is the changelog's first offset when it was last known to be whole.
	ChangelogStart int64 `json:"changelog_start,omitempty"`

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
	data, err := store.Get([]byte(changelog.CheckpointKey))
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

// rebuilt reports whether the state began with a rebuild. In the first release only its versions show that.
func (at *checkpoint) rebuilt() bool {
	return at.Replaces != "" || at.Base > 0 && at.OutputPartitions == 0
}

// hasRead reports whether the state was made from all of the topics.
func (at *checkpoint) hasRead(topics ...string) bool {
	return !slices.ContainsFunc(topics, func(topic string) bool {
		_, read := at.Position[topic]
		return !read && !slices.Contains(at.Inputs, topic)
	})
}

// checkInputs refuses a state that shares no input with the settings, unless the user accepts that as a gap.
func (at *checkpoint) checkInputs(c *Config) error {
	if len(c.Inputs) == 0 || slices.ContainsFunc(c.Inputs, func(input string) bool { return at.hasRead(input) }) {
		return nil
	}
	cause := fmt.Sprintf("the state belongs to %s, and this is %s", at.pipeline(), c.pipeline())
	if c.OnGap == SkipGap {
		c.Log.Warn().Msgf("%s. Going on with its records, as --on-gap=skip asks", cause)
		return nil
	}
	return fmt.Errorf("%s. Give a second pipeline its own --output. If the input has moved, keep the state's records with --on-gap=skip", cause)
}

// pipeline names the owner of the state.
func (at *checkpoint) pipeline() string {
	inputs := at.Inputs
	if inputs == nil {
		inputs = slices.DeleteFunc(slices.Sorted(maps.Keys(at.Position)), func(topic string) bool { return topic == at.Output+givenSuffix })
	}
	return describePipeline(inputs, at.Output)
}

func (c *Config) pipeline() string { return describePipeline(c.Inputs, c.Output) }

func describePipeline(inputs []string, output string) string {
	return fmt.Sprintf(`the pipeline from "%s" to %q`, strings.Join(inputs, `", "`), output)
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
