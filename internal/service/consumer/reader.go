package consumer

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
)

const (
	// windowBytes closes a window of large records before it fills the memory.
	windowBytes = 64 << 20
	// pollWait bounds how long an idle partition holds up others on its broker.
	pollWait = 200 * time.Millisecond
	// maxPartitionWait is how long a live merge waits for a partition that is behind.
	maxPartitionWait = 2 * time.Second
)

// Config says what one shard reads, and where its windows end.
type Config struct {
	Layout
	Shard   int
	Client  *kafka.Client
	Decoder *ingest.Decoder

	Window time.Duration
	Batch  int
	// From holds the first offsets for topics that the position does not know.
	From kafka.Offsets
	// Until, if not nil, makes this a replay of the partitions that it names.
	Until kafka.Offsets
	// SkipGaps goes on past records that are gone.
	SkipGaps bool
	// OnSkip hears how many offsets a gap held. It may be nil.
	OnSkip func(offsets int64)
	// MetadataRefresh is how often to look for new partitions; OnGrowth hears of them.
	MetadataRefresh time.Duration
	OnGrowth        func()
	Log             zerolog.Logger
}

// Reader turns partitions into windows.
type Reader struct {
	Config
	fetcher   *kafka.Fetcher
	cursors   []*cursor
	position  Position // but for the offsets, which the cursors hold
	reported  Position
	watched   time.Time
	warnedFar bool
	allowance atomic.Int64

	mu     sync.Mutex
	unread []kafka.Range // by cursor, as of the last fetch or window
}

// Open returns a reader that goes on from a position, which may be empty.
func Open(ctx context.Context, config Config, position Position) (*Reader, error) {
	r := &Reader{Config: config, position: position.clone()}
	topics := r.Sources()
	if r.Given != "" {
		topics = append([]string{r.Given}, topics...)
	}
	for _, name := range topics {
		if err := r.track(ctx, name); err != nil {
			return nil, err
		}
	}
	r.watched, r.reported = time.Now(), r.Position()
	r.countUnread()
	return r, nil
}

// Position returns where the next window begins. Call it before Run or after it.
func (r *Reader) Position() Position {
	position := r.position.clone()
	for _, c := range r.cursors {
		position[c.Topic].Next[c.Index] = c.next()
	}
	return position
}

// Unread counts the offsets that are in no window yet. Any goroutine may call it.
func (r *Reader) Unread() int64 { return r.Lag(nil) }

// Lag is Unread, up to the given ends where those are later than what the reader has seen.
func (r *Reader) Lag(ends kafka.Offsets) (lag int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, left := range r.unread {
		lag += max(0, max(left.End, ends[left.Partition])-left.Start)
	}
	return lag
}

// Allow tells how long the last window took to label and commit. Live windows close
// sooner by twice that, down to a quarter of their length. So load does not add to
// a record's wait, and leaves room for a slow window. Any goroutine may call it.
func (r *Reader) Allow(took time.Duration) {
	r.allowance.Store(int64(min(2*took, r.Window-r.Window/4)))
}

// Run sends windows until the replay is complete or stop is closed. Reading and
// decoding each run one window ahead, and no further. The end of ctx abandons them.
func (r *Reader) Run(ctx context.Context, stop <-chan struct{}, out chan<- *Input) error {
	r.fetcher = r.Client.Reader().NewFetcher()
	defer r.fetcher.Close()
	group, ctx := errgroup.WithContext(ctx)
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	go func() {
		select {
		case <-stop:
			stopReading()
		case <-reading.Done():
		}
	}()
	raw := make(chan *Input)
	var readErr error
	group.Go(func() error {
		defer close(raw)
		// What was read before an error still goes through.
		readErr = r.read(reading, func(w *Input) { _ = send(ctx, raw, w) })
		if reading.Err() != nil {
			readErr = nil
		}
		return nil
	})
	group.Go(func() error {
		for w := range raw {
			if err := r.decode(ctx, w); err != nil {
				return err
			}
			if err := send(ctx, out, w); err != nil {
				return err
			}
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return err
	}
	return readErr
}

func send(ctx context.Context, to chan<- *Input, w *Input) error {
	select {
	case to <- w:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *Reader) read(ctx context.Context, emit func(*Input)) error {
	for done := false; !done; {
		var w pendingInput
		var err error
		if r.Until == nil {
			err = r.fillByClock(ctx, &w)
		} else if done, err = r.fillByTimestamps(ctx, &w); err != nil {
			// Part of a window would move the boundaries of the next attempt.
			return err
		}
		if position := r.Position(); !position.Equal(r.reported) {
			r.reported = position.clone()
			emit(&Input{messages: w.messages, Position: position, Lag: r.countUnread()})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type pendingInput struct {
	messages []Message
	bytes    int
}

func (w *pendingInput) take(c *cursor) {
	record := &c.buffered[0]
	if c.buffered = c.buffered[1:]; len(c.buffered) == 0 {
		c.buffered = nil
	}
	w.messages = append(w.messages, Message{c.Partition, record})
	w.bytes += len(record.Key) + len(record.Value)
}

func (r *Reader) isFull(w *pendingInput) bool {
	return len(w.messages) >= r.Batch || w.bytes >= windowBytes
}

// fillByTimestamps merges the partitions by time. A window ends at the first
// record that is a window's length past its own first, so the boundaries depend
// on the topics and the position alone.
func (r *Reader) fillByTimestamps(ctx context.Context, w *pendingInput) (done bool, err error) {
	var opened int64
	for !r.isFull(w) {
		first, starved := r.earliest()
		switch {
		case starved:
			if err := r.fetch(ctx, pollWait); err != nil {
				return false, err
			}
			continue
		case first == nil:
			return true, nil
		}
		if at := first.headTime(); opened == 0 {
			opened = at
		} else if at-opened >= max(1, r.Window.Milliseconds()) {
			break
		}
		w.take(first)
	}
	return false, ctx.Err()
}

// fillByClock ends a window its length after the first record came. A backlog is
// merged by time too, so that one partition's past does not meet another's present.
func (r *Reader) fillByClock(ctx context.Context, w *pendingInput) error {
	deadline := time.Now().Add(r.Window)
	for ctx.Err() == nil && !r.isFull(w) {
		now := time.Now()
		if now.Sub(r.watched) >= r.MetadataRefresh {
			if err := r.watch(ctx); err != nil {
				return err
			}
		}
		if first, starved := r.earliest(); first != nil && !starved {
			if len(w.messages) == 0 {
				deadline = now.Add(r.Window - time.Duration(r.allowance.Load()))
			}
			w.take(first)
			continue
		}
		if !now.Before(deadline) {
			break
		}
		wait := pollWait
		if len(w.messages) > 0 {
			wait = min(wait, deadline.Sub(now))
		}
		if err := r.fetch(ctx, wait); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// earliest returns the cursor whose next record is the oldest, and whether a
// cursor with nothing at hand might have an older one.
func (r *Reader) earliest() (first *cursor, starved bool) {
	var oldest int64
	for _, c := range r.cursors {
		if len(c.buffered) == 0 {
			starved = starved || c.Offset < c.end && !c.silent
		} else if at := c.headTime(); first == nil || at < oldest {
			first, oldest = c, at
		}
	}
	return first, starved
}

func (r *Reader) countUnread() int64 {
	r.mu.Lock()
	r.unread = r.unread[:0]
	for _, c := range r.cursors {
		if !c.internal {
			r.unread = append(r.unread, kafka.Range{Partition: c.Partition, Start: c.next(), End: c.end})
		}
	}
	r.mu.Unlock()
	return r.Unread()
}
