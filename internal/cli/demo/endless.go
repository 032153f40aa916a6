package demo

import (
	"context"
	"math"
	"time"

	"github.com/dynlp/dynlp/ingest"
)

const (
	tick = 250 * time.Millisecond
	// Beyond mostLive records the oldest are deleted.
	mostLive = 20_000
	// One given label in mistakeEvery is wrong, so that there are contradictions to find.
	mistakeEvery = 150
)

// keepComing keeps reviews coming, at a rate that swells and ebbs, until ctx ends.
func (s *sample) keepComing(ctx context.Context) error {
	oldest, given := 1, 0
	for beat := 0.0; ; beat++ {
		events := s.wave(10 + int(4*math.Sin(beat/14)+2*math.Sin(beat/5)))
		for i, event := range events {
			if event.Label == "" {
				continue
			}
			if given++; given%mistakeEvery == 1 {
				events[i].Label = opposite(event.Label)
			}
		}
		for ; s.reviews.written-oldest >= mostLive; oldest++ {
			events = append(events, ingest.Event{Op: ingest.Delete, ID: reviewID(oldest)})
			delete(s.truth, reviewID(oldest))
		}
		if err := s.send(ctx, inputTopic, events...); err != nil {
			return err
		}
		if err := pause(ctx, tick); err != nil {
			return err
		}
	}
}
