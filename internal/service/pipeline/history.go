package pipeline

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
)

// history is a shard's state beside what its group says was published. A task checks it
// once it has fenced the writer before it, and Check does so without fencing.
type history struct {
	*shard
	group string
	live  bool
	// at is nil for a shard that starts from nothing.
	at *checkpoint
	// settled says that nobody can have committed since at was read.
	settled bool
}

// check refuses a state that is not the one that the output reflects.
func (h history) check(ctx context.Context) error {
	c, at := &h.p.config, h.at
	last, err := h.lastReceipt(ctx, h.group)
	if err != nil {
		return err
	}
	if at == nil {
		return h.checkFreshStart(ctx, last)
	}
	own := at.receipt()
	behind := last.lineage == own.lineage && last.commit >= own.commit && last != own
	// With a changelog, the changelog says what has replaced what.
	replaced := c.ChangelogTopic() == "" && last.lineage != own.lineage && last.lineage != at.Replaces && last.time > own.time
	switch {
	case at.Rebuilding && h.live:
		return errors.New("a rebuild of this state did not finish, so the output may hold stale labels: finish it with `dynlp replay`")
	case h.settled && last.output == c.Output && (behind || replaced):
		return fmt.Errorf("the state in %s ends at commit %d, but group %q has published another commit %d: it is an old copy, or lost writes. "+
			"Start on the latest directory, or label the input afresh with `dynlp replay --rebuild`", c.State, own.commit, h.group, last.commit)
	}
	return errors.Join(h.warnOfReset(ctx), h.warnOfMissedTombstones(ctx))
}

// checkFreshStart keeps a shard that lost its state from publishing everything again.
func (h history) checkFreshStart(ctx context.Context, last receipt) error {
	c := &h.p.config
	ends, err := h.p.client.Reader().EndOffsets(ctx, h.topics.output.All())
	written := false
	for _, end := range ends {
		written = written || end > 0
	}
	if log := h.changelog(); written && log != nil && err == nil {
		var start int64
		if start, _, err = log.Span(ctx); start > 0 {
			return fmt.Errorf("topic %q holds labels, but %s has no state and the records of changelog %q have expired. "+
				"Start on the directory that has the state, or label the input afresh with `dynlp replay --rebuild`", c.Output, c.State, log.Topic.Name)
		}
	}
	switch {
	case written && last.output == c.Output:
		return fmt.Errorf("group %q has published labels to %q, but neither %s nor a changelog holds the state behind them. "+
			"Start on the directory that does, or label the input afresh with `dynlp replay --rebuild`", h.group, c.Output, c.State)
	case written && c.Shards == 1:
		h.log.Warn().Msgf("starting from nothing, though topic %q is not empty; `dynlp replay --rebuild` would clear older labels from it", c.Output)
	}
	return err
}

// warnOfReset tells an operator who has moved the group's offsets that this does nothing.
func (h history) warnOfReset(ctx context.Context) error {
	if h.group == "" {
		return nil
	}
	partitions := h.p.sourcePartitions()
	commits, err := h.committed(ctx, h.group, partitions)
	for _, partition := range partitions {
		commit, found := commits[partition]
		if next := h.at.Position.Next(partition); found && next != consumer.Unread && commit.Offset != next && parseReceipt(commit.Metadata) == (receipt{}) {
			h.log.Warn().Msgf("the offsets of group %q were set by hand or by another program: to %d in %s, where the state is at %d. "+
				"That moves nothing, since the state's offsets count. To read the input again, use `dynlp replay --rebuild`; "+
				"to pass over some, `dynlp replay --from … --on-gap=skip`", h.group, commit.Offset, partition, next)
			break
		}
	}
	return err
}

// warnOfMissedTombstones warns if compaction may have removed deletions from an input while the state rested.
func (h history) warnOfMissedTombstones(ctx context.Context) error {
	const shortestRest = time.Minute // spares a quick restart the requests
	rested := time.Since(h.at.Time)
	if rested < shortestRest {
		return nil
	}
	for _, source := range h.p.sources {
		topic, err := h.p.findTopic(ctx, "input", source.Name)
		if err != nil {
			return err
		}
		if topic.settings != nil && strings.Contains(topic.policy(), "compact") && rested > topic.tombstoneLife() {
			h.log.Warn().Msgf("the state has rested for %s, and topic %q keeps its tombstones for %s, so deletions from that time may be missed. "+
				"`dynlp replay --rebuild` finds them; a longer delete.retention.ms prevents it", rested.Round(time.Minute), topic.Name, topic.tombstoneLife())
		}
	}
	return nil
}

func (s *shard) lastReceipt(ctx context.Context, group string) (receipt, error) {
	first := s.p.sources[0]
	if group == "" || s.number >= int(first.Partitions) {
		return receipt{}, nil
	}
	partition := kafka.Partition{Topic: first.Name, Index: int32(s.number)}
	commits, err := s.committed(ctx, group, []kafka.Partition{partition})
	return parseReceipt(commits[partition].Metadata), err
}

// committed leaves out other shards' partitions, for whose open transactions it would wait.
func (s *shard) committed(ctx context.Context, group string, partitions []kafka.Partition) (map[kafka.Partition]kafka.Commit, error) {
	var own []kafka.Partition
	for _, partition := range partitions {
		if s.p.layout.Owner(partition) == s.number {
			own = append(own, partition)
		}
	}
	if len(own) == 0 {
		return nil, nil
	}
	return s.p.client.Admin().Committed(ctx, group, own)
}

// checkSameInput keeps a directory from another cluster out of a new changelog, where it would outlive its deletion.
func (p *Pipeline) checkSameInput(at *checkpoint) error {
	for _, topic := range p.sources {
		if at.Position[topic.Name].ID.Differs(topic.ID) && p.config.OnGap != SkipGap {
			return fmt.Errorf("the state in %s was made from another topic %q: one that was deleted and created again, or on another cluster. "+
				"Use an empty --state, start over with `dynlp replay --rebuild`, or accept the gap with --on-gap=skip", p.config.State, topic.Name)
		}
	}
	return nil
}

// warnOfExpiry says how many records a retention that is new, or shorter than before, is about to remove.
func (s *shard) warnOfExpiry(stored *engine.Stored) {
	if expired := stored.Expired(time.Now().UnixMilli()); expired > 0 {
		s.log.Warn().Int("records", expired).Msgf("--retention %s is shorter than before, and will remove %d records, with their labels, in the next window",
			s.p.config.Engine.Retention, expired)
	}
}
