package consumer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/kafka"
)

// handleFetchError gets past an error from a fetch, if it is a gap that the user accepts.
func (r *Reader) handleFetchError(ctx context.Context, err error) error {
	var gap *kafka.GapError
	var recreated *kafka.RecreatedError
	var name string
	switch {
	case errors.As(err, &gap):
		name = gap.Partition.Topic
	case errors.As(err, &recreated):
		name = recreated.Topic
	default:
		return err
	}
	// A recreated topic can look like a truncated one.
	before := r.position[name].ID
	if err := r.track(ctx, name); err != nil || before.Differs(r.position[name].ID) {
		return err
	}
	if gap == nil {
		return err
	}
	return r.passGap(r.cursorOf(gap.Partition), gap)
}

func (r *Reader) passGap(c *cursor, gap *kafka.GapError) error {
	var err error
	to := gap.Start
	switch {
	case gap.Offset > gap.Start:
		to = gap.End
		err = r.acceptGap(fmt.Errorf("topic %q partition %d now ends at offset %d, but the state has read up to %d: the cluster lost records, or is another one",
			c.Topic, c.Index, gap.End, gap.Offset), "Check --brokers, start over with `dynlp replay --rebuild`")
		if r.Until != nil {
			c.end = min(c.end, to)
		}
	case !c.internal: // Compaction alone moves the start of the shards' own topic.
		err = r.acceptGap(fmt.Errorf("topic %q partition %d now starts at offset %d, but the state ends at %d: %d records expired unread",
			c.Topic, c.Index, gap.Start, gap.Offset, gap.Start-gap.Offset), "Raise the topic's retention")
	}
	if err == nil {
		r.skipTo(c, to)
	}
	return err
}

func (r *Reader) skipTo(c *cursor, offset int64) {
	if r.OnSkip != nil && !c.internal && offset > c.Offset {
		r.OnSkip(offset - c.Offset)
	}
	c.Offset = offset
}

// forget drops the position in a topic that has been deleted and created again.
func (r *Reader) forget(name string) error {
	cause := fmt.Errorf("topic %q was deleted and created again, so the state's offsets mean nothing in it", name)
	if r.fetcher != nil && r.Until != nil {
		return fmt.Errorf("%w. It happened during this replay: run it again", cause)
	}
	if err := r.acceptGap(cause, "Start over with `dynlp replay --rebuild`"); err != nil {
		return err
	}
	r.cursors = slices.DeleteFunc(r.cursors, func(c *cursor) bool { return c.Topic == name })
	return nil
}

func (r *Reader) acceptGap(cause error, remedy string) error {
	if !r.SkipGaps {
		return fmt.Errorf("%w. %s, or accept the gap with --on-gap=skip", cause, remedy)
	}
	r.Log.Warn().Msgf("%v. Going on, as --on-gap=skip asks", cause)
	return nil
}

func deleted(name string) error {
	return fmt.Errorf("topic %q has been deleted. Once it is back, start over with `dynlp replay --rebuild`, or keep the state with --on-gap=skip", name)
}
