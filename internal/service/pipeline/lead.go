package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/changelog"
)

var errNotCommitted = errors.New("the last window was not committed")

// offsetRange is the part of the topics that a task works through.
type offsetRange struct {
	// until is nil for no end.
	from, until kafka.Offsets
	// settle finishes the engine's refresh work at the end.
	settle bool
	// onCommit hears of each new position. It may be nil.
	onCommit func(consumer.Position)
}

// lead labels the shard until the range is done. When ctx ends it commits what has been
// read, and returns nil. It begins a new task where that repairs a topic.
func (s *shard) lead(ctx context.Context, options taskOptions, over offsetRange) error {
	defer s.update(func() { s.status.Role, s.reader = "", nil })
	for {
		err := s.restoringIfDamaged(ctx, func() error { return s.runTask(ctx, options, over) })
		var large *kafka.TooLargeError
		switch {
		case errors.Is(err, errTopicsChanged) && ctx.Err() != nil:
			return nil // The next start repairs them.
		case errors.Is(err, errTopicsChanged):
		case errors.As(err, &large) && large.Topic == s.topics.changelog.Name && s.canSplit(large):
			s.refusedBytes = min(large.Size, 2*s.partBytes()-1)
			s.log.Warn().Msgf("topic %q refused a message of %d bytes, so the state is now cut into parts of %d", large.Topic, large.Size, s.partBytes())
		default:
			return err
		}
	}
}

func (s *shard) canSplit(large *kafka.TooLargeError) bool {
	return string(large.Key) != changelog.CheckpointKey && min(large.Size, 2*s.partBytes()) > leastMessageBytes
}

func (s *shard) runTask(ctx context.Context, options taskOptions, over offsetRange) error {
	began := time.Now()
	t, err := s.begin(ctx, options)
	if err != nil {
		return err
	}
	reader, err := consumer.Open(ctx, t.consumerConfig(over), t.at.Position)
	if err != nil {
		return err
	}
	eng, err := s.loadEngine(t.live())
	if err != nil {
		return withReshapeAdvice(err)
	}
	defer s.withEngine(func() { s.engine, _ = nil, eng.Close() })
	s.warnOfExpiry(eng.Stored())
	t.at.Shares, t.at.Position = s.p.config.Engine.Shares, reader.Position()
	if err := t.repairOutput(ctx, eng); err != nil {
		return err
	}
	// This tells a writer that has just been fenced who did it.
	if err := t.commitCheckpoint(ctx); err != nil {
		return err
	}
	if t.changelogWasEmpty {
		if err := t.checkAlone(ctx); err != nil {
			return err
		}
	}
	status := ShardStatus{Shard: s.number, Role: Active, Version: t.at.Base + eng.Version(), Live: eng.Live()}
	s.withEngine(func() { s.engine = eng })
	s.update(func() { s.status, s.reader, s.warm, s.hasLed = status, reader, true, true })
	s.log.Info().Str("role", string(Active)).Uint64("version", status.Version).Int("live", status.Live).
		Int64("lag", reader.Unread()).Int64("ms", time.Since(began).Milliseconds()).Msg("labelling")
	defer s.drops.flush()
	if !t.live() {
		return t.work(ctx, reader, over)
	}
	return t.workUntilTopicsChange(ctx, reader, over)
}

func (t *task) workUntilTopicsChange(ctx context.Context, reader *consumer.Reader, over offsetRange) error {
	working, stop := context.WithCancel(ctx)
	changed := make(chan bool)
	go func() {
		noticed := t.watchTopics(working)
		stop()
		changed <- noticed
	}()
	err := t.work(working, reader, over)
	stop()
	// A commit may fail on the change before the watch sees it. Only the group may undo a fencing.
	if noticed := <-changed; !errors.Is(err, kafka.ErrFenced) && (noticed || err != nil && t.topicsChanged(ctx)) && (err == nil || ctx.Err() == nil) {
		return errTopicsChanged
	}
	return err
}

func (s *shard) consumerConfig(over offsetRange) consumer.Config {
	c := &s.p.config
	return consumer.Config{
		Layout: s.p.layout, Shard: s.number, Client: s.p.client, Decoder: s.p.decoder,
		Window: c.Window, Batch: s.batch, From: over.from, Until: over.until, SkipGaps: c.OnGap == SkipGap,
		OnSkip:          func(offsets int64) { s.p.totals.skipped.Add(offsets) },
		MetadataRefresh: c.MetadataRefresh, OnGrowth: s.p.askRejoin, Log: s.log,
	}
}

// work overlaps reading, the engine and committing. The queues between them
// hold one item, so a slow broker slows the reader.
func (t *task) work(ctx context.Context, reader *consumer.Reader, over offsetRange) error {
	stop := ctx.Done()
	ctx, cancel := withGrace(ctx, t.p.config.Grace)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	// An error in the input ends reading, and leaves what came before it to be committed.
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	var readErr, refusal error

	windows := make(chan *consumer.Input)
	group.Go(func() error {
		defer close(windows)
		readErr = unlessEnded(reading, reader.Run(reading, stop, windows))
		return nil
	})
	l := &labeller{task: t, windows: windows, commits: make(chan *batch, 1), taken: make(chan struct{}, 1), stop: stop}
	group.Go(func() error {
		defer close(l.commits)
		defer stopReading()
		err := l.run(ctx, func() bool { return over.settle && readErr == nil })
		refusal = l.refusal
		return err
	})
	group.Go(func() error { return t.purge(reading) })
	group.Go(func() error {
		for b := range l.commits {
			select {
			case l.taken <- struct{}{}:
			default:
			}
			if err := t.commit(ctx, b.at, b.delta, t.messages(b.windows)); err != nil {
				return err
			}
			if !b.began.IsZero() {
				reader.Allow(time.Since(b.began))
			}
			t.report(b)
			if over.onCommit != nil {
				over.onCommit(b.at.Position)
			}
		}
		return nil
	})
	if err := group.Wait(); errors.Is(err, context.Canceled) {
		return fmt.Errorf("%w within %s of the stop; the next start takes it up", errNotCommitted, t.p.config.Grace)
	} else if err != nil {
		return err
	}
	if refusal != nil {
		return refusal
	}
	return readErr
}

func (t *task) report(b *batch) {
	for _, w := range b.windows {
		t.update(func() {
			t.status.Version, t.status.Live = w.Stats.Version, w.Stats.Live
			for _, change := range w.Changes[:min(len(w.Changes), sampleIDs-len(t.sample))] {
				t.sample = append(t.sample, change.ID)
			}
		})
		t.log.Debug().Uint64("version", w.Stats.Version).Int("events", w.Stats.Events).Int("live", w.Stats.Live).
			Int("changed", len(w.Changes)).Int64("lag", w.Lag).Msg("window")
		t.drops.add(&w.Report)
		if t.p.config.OnWindow != nil {
			t.p.config.OnWindow(w.Report)
		}
	}
}
