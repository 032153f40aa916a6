package demo

import (
	"context"
	"errors"
	"io"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
)

// streamFile streams a file and shows a few of the changes from each part of it.
// The parts grow, so that a small file is seen to stream and a large one ends soon.
func (s *topics) streamFile(ctx context.Context, file *ingest.File) error {
	defer file.Close()
	s.heading("Some of the labels, as they change")
	for size := 100; ; size = min(size*3/2, 20_000) {
		events, err := file.Next(size)
		if errors.Is(err, io.EOF) {
			s.summarise()
			return nil
		}
		if err == nil {
			err = s.check(ctx, events, file.Places())
		}
		if err != nil {
			return err
		}
		read, err := s.exchange(ctx, inputTopic, events...)
		if err != nil {
			return err
		}
		if err := s.showSome(ctx, read, 3, func(m message) bool { return m.Previous == "" }); err != nil {
			return err
		}
		if err := s.showSome(ctx, read, 1, message.flipped); err != nil {
			return err
		}
	}
}

// check finds an event that the engine would reject while its place in the file is still known.
func (s *topics) check(ctx context.Context, events []ingest.Event, place func(int) string) error {
	var rejected []engine.Rejection
	if err := s.pipeline.Inspect(ctx, 0, func(e *engine.Engine) { rejected = e.Check(events) }); err != nil || len(rejected) == 0 {
		return err
	}
	return &ingest.RecordError{Where: place(rejected[0].Index), Err: rejected[0].Err}
}
