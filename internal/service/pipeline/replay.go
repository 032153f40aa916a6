package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
)

// Range is the part of the topics to replay. The zero value is all that they hold.
type Range struct {
	// From is included and To is not. See [consumer.ParseBound].
	From, To string
	// Rebuild replaces the state first, and clears stale labels from the output last.
	Rebuild bool
}

// Replay labels a range of the topics, outside any group. The same topics and
// settings give the same output, however often it is stopped and run again.
func (p *Pipeline) Replay(ctx context.Context, over Range) (err error) {
	defer func() { err = errors.Join(err, p.close()) }()
	from, err := consumer.ParseBound(over.From)
	if err != nil {
		return usagef("--from: %w", err)
	}
	to, err := consumer.ParseBound(over.To)
	if err != nil {
		return usagef("--to: %w", err)
	}
	v := p.newVerifier()
	v.rebuild = over.Rebuild
	if err := p.open(ctx, v); err != nil {
		return err
	}
	if err := p.findSources(ctx, false); err != nil {
		return err
	}
	r := &replay{Pipeline: p, taskOptions: taskOptions{group: p.config.Group}}
	if r.group == "" && p.config.ChangelogTopic() == "" && p.config.Delivery == ExactlyOnce {
		// Without a changelog, only a receipt can tell whether the last transaction committed.
		r.group = p.config.GroupName() + "-replay"
	}
	if err := r.findRange(ctx, from, to); err != nil {
		return err
	}
	if over.Rebuild {
		if err := r.startRebuild(ctx, v); err != nil {
			return err
		}
	}
	if err = r.run(ctx); errors.Is(err, kafka.ErrFenced) {
		return fmt.Errorf("another instance writes to topic %q and has fenced this replay: stop that one, or replay to another --output: %w", p.config.Output, err)
	}
	return err
}

type replay struct {
	*Pipeline
	taskOptions
	from, until kafka.Offsets
	starts      kafka.Offsets // for the progress alone
}

func (r *replay) findRange(ctx context.Context, from, to consumer.Bound) (err error) {
	partitions := r.sourcePartitions()
	if r.until, err = r.client.Reader().StableOffsets(ctx, partitions); err != nil {
		return err
	}
	if r.starts, err = r.client.Reader().StartOffsets(ctx, partitions); err != nil {
		return err
	}
	if r.from, err = from.Resolve(ctx, r.client, r.layout, partitions); err != nil {
		return fmt.Errorf("--from: %w", err)
	}
	ends, err := to.Resolve(ctx, r.client, r.layout, partitions)
	if err != nil {
		return fmt.Errorf("--to: %w", err)
	}
	for _, partition := range partitions {
		// Past the end there is nothing to replay, and waiting for it might never end.
		if offset, ok := r.from[partition]; ok {
			if end, ok := ends[partition]; ok && end < offset {
				return usagef("--to comes before --from in %s, at offset %d against %d", partition, end, offset)
			}
			r.from[partition] = min(offset, r.until[partition])
		}
		if end, ok := ends[partition]; ok {
			r.until[partition] = min(end, r.until[partition])
		}
	}
	maps.Copy(r.starts, r.from)
	return nil
}

// run takes the shards in turn, so that memory holds one at a time. They read each other's
// given labels in a second round, once all are written: sooner would depend on timing.
func (r *replay) run(ctx context.Context) error {
	for _, s := range r.shards {
		over := offsetRange{from: r.from, until: r.until, settle: len(r.shards) == 1}
		over.onCommit = func(position consumer.Position) { r.showProgress(s.number, position) }
		if err := r.replayShard(ctx, s, over); err != nil {
			return err
		}
		// A rebuild that was cut short may not have begun the later shards.
		if at, err := readCheckpoint(s.store); err != nil {
			return err
		} else if at != nil && at.Rebuilding {
			r.rebuild, r.base = true, at.Base
		}
	}
	r.showProgress(len(r.shards), nil)
	if len(r.shards) > 1 {
		// A commit's marker may reach this topic a moment after the commit returned.
		shared, err := r.client.Reader().EndOffsets(ctx, r.shards[0].topics.given.All())
		if err != nil {
			return err
		}
		for _, s := range r.shards {
			if err := r.replayShard(ctx, s, offsetRange{until: shared, settle: true}); err != nil {
				return err
			}
		}
	}
	return r.finishRebuild(ctx)
}

func (r *replay) replayShard(ctx context.Context, s *shard, over offsetRange) error {
	for {
		err := s.lead(ctx, r.taskOptions, over)
		if !errors.Is(err, errOverdue) {
			if err == nil {
				err = ctx.Err()
			}
			return err
		}
		s.log.Warn().Msgf("%v; trying again with more time", err)
	}
}

// showProgress counts the offsets behind a shard's position, and all of the shards before it.
func (r *replay) showProgress(shard int, position consumer.Position) {
	var done, total int64
	for partition, until := range r.until {
		start, owner := r.starts[partition], r.layout.Owner(partition)
		size := max(0, until-start)
		total += size
		if owner < shard {
			done += size
		} else if next := position[partition.Topic].Next; owner == shard && int(partition.Index) < len(next) {
			done += min(size, max(0, next[partition.Index]-start))
		}
	}
	if done < total || position == nil {
		r.progress("replay", done, total)
	}
}
