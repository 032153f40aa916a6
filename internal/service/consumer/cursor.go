package consumer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
)

// farAhead is how far past the clock a timestamp may lie and still be believed.
// One from the year 3000 would hold up its partition, and expire every record.
const farAhead = 24 * time.Hour

// cursor is the place in one partition. Its Offset is the next one to fetch.
type cursor struct {
	kafka.Position
	buffered []kafka.Record
	end      int64     // of the replay, or the last stable offset seen
	internal bool      // in the topic of given labels, which only shards write
	asked    time.Time // since when a fetch has brought nothing
	silent   bool      // it is behind but does not answer, so a live merge goes on without it
}

func (c *cursor) next() int64 {
	if len(c.buffered) > 0 {
		return c.buffered[0].Offset
	}
	return c.Offset
}

func (c *cursor) headTime() int64 { return eventTime(&c.buffered[0]) }

// eventTime returns Unix milliseconds, or 0 for a record without a usable time.
func eventTime(record *kafka.Record) int64 { return max(0, record.Time.UnixMilli()) }

// fetch refills the cursors that have nothing at hand.
func (r *Reader) fetch(ctx context.Context, wait time.Duration) error {
	var from []kafka.Position
	empty := map[kafka.Partition]*cursor{}
	now := time.Now()
	for _, c := range r.cursors {
		if len(c.buffered) > 0 || r.Until != nil && c.Offset >= c.end {
			continue
		}
		if c.asked.IsZero() {
			c.asked = now
		}
		c.silent = r.Until == nil && now.Sub(c.asked) > maxPartitionWait
		from, empty[c.Partition] = append(from, c.Position), c
	}
	batches, err := r.fetcher.Fetch(ctx, from, wait)
	if err != nil {
		return r.handleFetchError(ctx, err)
	}
	for _, batch := range batches {
		r.receive(empty[batch.Partition], batch)
	}
	r.countUnread()
	return nil
}

func (r *Reader) receive(c *cursor, batch kafka.Batch) {
	if batch.Next > c.Offset {
		c.asked, c.silent = time.Time{}, false
	}
	c.buffered, c.Offset = batch.Records, batch.Next
	if r.Until == nil {
		c.end = batch.Stable
	} else if c.Offset > c.end {
		past, _ := slices.BinarySearchFunc(c.buffered, c.end, func(record kafka.Record, end int64) int { return int(record.Offset - end) })
		c.buffered, c.Offset = c.buffered[:past], c.end
	}
	horizon := time.Now().Add(farAhead)
	for i := range c.buffered {
		record := &c.buffered[i]
		if c.internal {
			// Its time is that of a commit, which differs from run to run.
			record.Time = time.Time{}
		} else if record.Time.After(horizon) {
			if !r.warnedFar {
				r.Log.Warn().Msgf("%s offset %d is dated %s; records more than a day ahead count as having no time",
					c.Partition, record.Offset, record.Time.UTC().Format(time.RFC3339))
			}
			record.Time, r.warnedFar = time.Time{}, true
		}
	}
}

// watch follows added partitions and recreated topics.
func (r *Reader) watch(ctx context.Context) error {
	r.watched = time.Now()
	// In an outage the fetches go on for the brokers that are left.
	brief, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for _, name := range r.Sources() {
		topic, err := r.Client.Admin().Topic(brief, name)
		if err != nil && brief.Err() != nil {
			return nil
		}
		known := r.position[name]
		if err == nil && !topic.ID.Differs(known.ID) && int(topic.Partitions) <= len(known.Next) {
			continue
		}
		if err := r.track(ctx, name); err != nil {
			return err
		}
		if r.OnGrowth != nil && len(r.position[name].Next) != len(known.Next) {
			r.OnGrowth()
		}
	}
	return nil
}

// track gives each partition of a topic that the shard reads a cursor.
func (r *Reader) track(ctx context.Context, name string) error {
	topic, err := r.Client.Admin().Topic(ctx, name)
	if errors.Is(err, kafka.ErrNoTopic) {
		return deleted(name)
	}
	if err != nil {
		return err
	}
	known, resumed := r.position[name]
	if resumed && known.ID.Differs(topic.ID) {
		if err := r.forget(name); err != nil {
			return err
		}
		known, resumed = TopicPosition{}, false
	}
	if before := len(known.Next); resumed && int(topic.Partitions) > before {
		if err := r.checkGrowth(name, before, int(topic.Partitions)); err != nil {
			return err
		}
		r.Log.Info().Msgf("topic %q grew from %d to %d partitions", name, before, topic.Partitions)
	}
	starts, err := r.Client.Reader().StartOffsets(ctx, topic.All())
	if err != nil {
		return err
	}
	ends, err := r.Client.Reader().StableOffsets(ctx, topic.All())
	if err != nil {
		return err
	}
	for _, partition := range topic.All() {
		added := int(partition.Index) >= len(known.Next)
		if added {
			known.Next = append(known.Next, Unread)
		}
		if !r.reads(r.Shard, partition) || r.cursorOf(partition) != nil {
			continue
		}
		c := &cursor{internal: name == r.Given, end: ends[partition]}
		c.Partition, c.TopicID, c.Offset = partition, topic.ID, known.Next[partition.Index]
		if r.Until != nil {
			c.end = r.Until[partition]
		}
		if err := r.place(c, starts[partition], resumed && added); err != nil {
			return err
		}
		// A replay would never fetch there, and so not find out.
		if end := ends[partition]; r.Until != nil && c.Offset > end {
			if err := r.passGap(c, &kafka.GapError{Partition: partition, Offset: c.Offset, Start: starts[partition], End: end}); err != nil {
				return err
			}
		}
		r.cursors = append(r.cursors, c)
	}
	r.position[name] = TopicPosition{topic.ID, known.Next}
	return nil
}

// place decides where a new cursor begins.
func (r *Reader) place(c *cursor, start int64, added bool) error {
	from, asked := r.From[c.Partition]
	switch {
	case added:
		// Whatever has left such a partition was never read.
		c.Offset = 0
	case c.Offset == Unread && asked && from < start:
		if err := r.acceptGap(fmt.Errorf("--from asks for offset %d of %s, which now starts at %d", from, c.Partition, start), "Start later"); err != nil {
			return err
		}
		c.Offset = from
		r.skipTo(c, start)
	case c.Offset == Unread:
		c.Offset = max(start, from)
	case from > c.Offset:
		gap := fmt.Errorf("--from asks for offset %d of %s, but the state ends at %d, so %d records would never be read",
			from, c.Partition, c.Offset, from-c.Offset)
		if err := r.acceptGap(gap, "Leave out --from"); err != nil {
			return err
		}
		r.skipTo(c, from)
	}
	if c.Offset < start {
		return r.passGap(c, &kafka.GapError{Partition: c.Partition, Offset: c.Offset, Start: start})
	}
	return nil
}

func (r *Reader) cursorOf(partition kafka.Partition) *cursor {
	if i := slices.IndexFunc(r.cursors, func(c *cursor) bool { return c.Partition == partition }); i >= 0 {
		return r.cursors[i]
	}
	return nil
}
