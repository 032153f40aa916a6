// Package review lets the console work on a labelled file, in place of a pipeline.
//
// A label is on disk before the console hears that it was taken, and the file of
// corrections is only ever appended to. One goroutine at a time uses the engine.
package review

import (
	"context"
	"sync"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// A Session is one shard that is always active, as the console and the metrics see it.
type Session struct {
	engine      *engine.Engine
	corrections *Corrections
	// requests are run between windows.
	requests chan func()
	ended    chan struct{}
	pending  []ingest.Event
	given    int

	mu    sync.Mutex
	shard pipeline.ShardStatus
}

// NewSession returns a Session that answers once Run is called.
func NewSession(e *engine.Engine, corrections *Corrections) *Session {
	return &Session{
		engine: e, corrections: corrections, requests: make(chan func()), ended: make(chan struct{}),
		shard: pipeline.ShardStatus{Role: pipeline.Active},
	}
}

// Report describes the window that the engine has just applied. Only the engine's goroutine may call it.
func (s *Session) Report(result engine.Result) pipeline.Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.shard.Version, s.shard.Live = result.Stats.Version, result.Stats.Live
	return pipeline.Report{Result: result, Classes: s.engine.Classes()}
}

// Run applies labels as they come, until ctx ends and their effect is complete. It returns their number.
func (s *Session) Run(ctx context.Context) (given int, err error) {
	defer close(s.ended)
	for err == nil {
		if len(s.pending) == 0 && !s.engine.Busy() {
			select {
			case request := <-s.requests:
				request()
			case <-ctx.Done():
				return s.given, nil
			}
			continue
		}
		events := s.pending
		s.pending = nil
		_, err = s.engine.Apply(engine.Window{Events: events, Drain: len(events) == 0})
		select {
		case request := <-s.requests:
			request()
		default:
		}
	}
	return s.given, err
}

// Inspect calls look between two windows.
func (s *Session) Inspect(ctx context.Context, _ int, look func(*engine.Engine)) error {
	done := make(chan struct{})
	select {
	case s.requests <- func() { look(s.engine); close(done) }:
		<-done
		return nil
	case <-s.ended:
		return pipeline.ErrNotHere
	case <-ctx.Done():
		return ctx.Err()
	}
}

// SendLabels keeps a label for each id, for the next window to apply.
func (s *Session) SendLabels(ctx context.Context, ids []string, label string) error {
	return s.send(ctx, ids, label, nil)
}

// SendLabelSets is SendLabels under --multi-label.
func (s *Session) SendLabelSets(ctx context.Context, ids, labels []string) error {
	return s.send(ctx, ids, "", labels)
}

func (s *Session) send(ctx context.Context, ids []string, label string, labels []string) (err error) {
	events := make([]ingest.Event, len(ids))
	for i, id := range ids {
		events[i] = ingest.Event{Op: ingest.SetLabel, ID: id, Label: label, Labels: labels}
	}
	if busy := s.Inspect(ctx, 0, func(e *engine.Engine) {
		if rejected := e.Check(append(s.pending, events...)); len(rejected) > 0 {
			err = rejected[0].Err
		} else if err = s.corrections.add(events, func(id string) string { return TextOf(e, id) }); err == nil {
			s.pending = append(s.pending, events...)
			s.given += len(events)
		}
	}); busy != nil {
		return busy
	}
	return err
}

// TextOf returns the text of a record, or nothing if it has none or is not live.
func TextOf(e *engine.Engine, id string) string {
	record, _ := e.Inspect().Record(id)
	return record.Text
}

// Status never waits for a window.
func (s *Session) Status() pipeline.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return pipeline.Status{Role: pipeline.Active, Ready: true, Shards: []pipeline.ShardStatus{s.shard}}
}

// Locate finds every id here.
func (s *Session) Locate(context.Context, string) (pipeline.Holder, error) {
	return pipeline.Holder{Local: true}, nil
}

// Repaired counts messages, of which a file has none.
func (s *Session) Repaired() int64 { return 0 }
