package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/state"
)

const (
	// replayCommitEvery lets a replay of many small windows share its transactions.
	replayCommitEvery = 250 * time.Millisecond
	// batchWindows bounds, with --batch, how far the engine runs ahead of the commits.
	batchWindows = 1000
)

// applied is a window that the engine has taken, and that awaits its commit.
type applied struct {
	Report
	traces      map[string][]kafka.Header
	deadLetters []kafka.Message
}

// batch is what one commit holds. It gathers windows while the commit before it
// is under way, which changes neither the windows nor their messages.
type batch struct {
	windows []applied
	size    int // events and messages
	at      checkpoint
	delta   *state.Delta
	began   time.Time // when the engine took its first events; zero if it has none
}

// labeller feeds the engine and hands batches to the committer.
type labeller struct {
	*task
	windows <-chan *consumer.Input // nil once they have ended
	commits chan *batch
	taken   chan struct{} // commits has room again
	stop    <-chan struct{}

	pending   *batch
	handedAt  time.Time
	waitingOn string
	load      load
	// refusal is the bad record that ended the run.
	refusal error
}

// run returns once the windows have ended and all is handed over. settle is asked after that end.
func (l *labeller) run(ctx context.Context, settle func() bool) error {
	for l.refusal == nil {
		if l.due() {
			if err := l.handOver(ctx); err != nil {
				return err
			}
		}
		var busy bool
		l.withEngine(func() { busy = l.engine.Busy() || l.engine.HasBacklog() })
		// In a replay refresh work waits for the end, or the output would depend on timing.
		refresh := busy && !isClosed(l.stop) && (l.windows != nil && l.live() || l.windows == nil && settle())
		if l.windows == nil && !refresh {
			break
		}
		var later <-chan time.Time
		if wait := l.load.untilSlack(l.p.config.Window); refresh && l.windows != nil && wait > 0 {
			refresh, later = false, time.After(wait)
		}
		w, err := l.next(ctx, refresh, later)
		if err == nil && w != nil {
			err = l.take(ctx, w)
		}
		if errors.Is(err, errEncodingCut) {
			l.refusal = nil
			break
		}
		if err != nil {
			return err
		}
	}
	return l.handOver(ctx)
}

func (l *labeller) due() bool {
	if l.pending == nil {
		return false
	}
	full := l.pending.size >= 2*l.batch || len(l.pending.windows) >= batchWindows
	return full || len(l.commits) == 0 && (l.live() || time.Since(l.handedAt) >= replayCommitEvery)
}

// next returns the next window: with refresh an empty one, if none is ready.
// It returns nil when there is reason to look again.
func (l *labeller) next(ctx context.Context, refresh bool, later <-chan time.Time) (*consumer.Input, error) {
	var w *consumer.Input
	open := true
	if refresh {
		select {
		case w, open = <-l.windows:
		default:
			vectors, err := l.encode(ctx, nil)
			if err != nil {
				return nil, err
			}
			return nil, errors.Join(ctx.Err(), l.apply(&consumer.Input{}, vectors))
		}
	} else {
		select {
		case w, open = <-l.windows:
		case <-l.taken:
		case <-later:
		case <-l.refitted:
		case <-ctx.Done():
		}
	}
	if !open {
		l.windows = nil
	}
	return w, ctx.Err()
}

func (l *labeller) take(ctx context.Context, w *consumer.Input) error {
	reasons := map[int]error{}
	l.withEngine(func() {
		for _, rejection := range l.engine.Check(w.Events) {
			reasons[rejection.Index] = rejection.Err
		}
	})
	if len(reasons) > 0 {
		w.Refuse(reasons)
	}
	if len(w.Refused) > 0 && l.p.config.DeadLetter == "" {
		bad := w.EndBeforeRefusal()
		l.refusal = fmt.Errorf("topic %q partition %d offset %d: %w. Everything before it is committed; to set such records aside and go on, pass --dead-letter TOPIC",
			bad.Partition.Topic, bad.Partition.Index, bad.Offset, bad.Reason)
	}
	vectors, err := l.encode(ctx, w)
	if err != nil {
		return err
	}
	l.at.Position = w.Position
	if l.pending == nil {
		l.pending = &batch{}
	}
	if len(w.Events)+len(w.Remote)+len(w.Refused)+w.Ignored == 0 {
		return nil
	}
	return l.apply(w, vectors)
}

// apply runs one window through the engine.
func (l *labeller) apply(w *consumer.Input, vectors map[string][]float32) (err error) {
	began := time.Now()
	done := applied{Report: Report{Shard: l.number, DeadLetters: len(w.Refused), Ignored: w.Ignored, Lag: w.Lag}, traces: w.Traces()}
	l.withEngine(func() {
		done.Result, err = l.engine.Apply(engine.Window{
			Events: w.Events, Remote: w.Remote, Vectors: vectors, Horizon: began.UnixMilli(), Drain: l.windows == nil,
		})
		done.Classes = l.engine.Classes()
	})
	if err != nil {
		return err
	}
	done.Stats.Version += l.at.Base
	for i := range done.Changes {
		done.Changes[i].Version += l.at.Base
	}
	for _, refusal := range w.Refused {
		done.deadLetters = append(done.deadLetters, l.deadLetter(refusal))
	}
	if len(w.Refused) > 0 {
		first := w.Refused[0]
		l.log.Warn().Int("count", len(w.Refused)).Msgf("dead letters, the first from %s offset %d: %v", first.Partition, first.Offset, first.Reason)
	}
	if why := done.Stats.Waiting; why != l.waitingOn {
		if l.waitingOn = why; why != "" {
			l.log.Info().Msg(why)
		}
	}
	if l.pending == nil {
		l.pending = &batch{}
	}
	if len(w.Events) > 0 {
		l.pending.began = cmp.Or(l.pending.began, began)
		l.load.note(began, time.Now())
	}
	l.pending.windows = append(l.pending.windows, done)
	l.pending.size += max(len(w.Events)+len(w.Refused), len(done.Changes))
	return nil
}

func (l *labeller) handOver(ctx context.Context) (err error) {
	b := l.pending
	if b == nil {
		return nil
	}
	l.withEngine(func() { l.engine.Save(l.writer.Put) })
	if b.at, b.delta, err = l.advance(); err != nil {
		return err
	}
	select {
	case l.commits <- b:
		l.pending, l.handedAt = nil, time.Now()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
