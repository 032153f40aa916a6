package demo

import (
	"context"
	"math"
	"time"

	"github.com/dynlp/dynlp/ingest"
)

const (
	tickInterval = 250 * time.Millisecond
	// The stream is calm, and then has a wave, for this many ticks in turn.
	calmTicks, waveTicks = 80, 80
	// Beyond mostLive records the oldest are deleted.
	mostLive = 20_000
	// One given label in mistakeEvery is wrong, so that there are contradictions to find.
	mistakeEvery = 150
)

// streamOn keeps reviews coming until ctx ends.
func (s *sample) streamOn(ctx context.Context) error {
	stream := endless{sample: s, oldest: 1}
	for {
		if err := s.send(ctx, inputTopic, stream.next()...); err != nil {
			return err
		}
		if err := pause(ctx, tickInterval); err != nil {
			return err
		}
	}
}

// endless is a stream whose rate swells and ebbs, with waves that bring two problems in turn.
type endless struct {
	*sample
	tick, oldest, given int
}

// next returns the events of one tick.
func (s *endless) next() (events []ingest.Event) {
	size := 16 + int(5*math.Sin(float64(s.tick)/14)+3*math.Sin(float64(s.tick)/5))
	if cycle := calmTicks + waveTicks; s.tick%cycle < calmTicks {
		events = s.calm(size)
	} else {
		events = s.wave(size, []problem{doubleCharges, lostParcels}[s.tick/cycle%2])
	}
	s.tick++
	for i, event := range events {
		if event.Label == "" {
			continue
		}
		if s.given++; s.given%mistakeEvery == 1 {
			events[i].Label = opposite(event.Label)
		}
	}
	for ; s.reviews.written-s.oldest >= mostLive; s.oldest++ {
		events = append(events, ingest.Event{Op: ingest.Delete, ID: reviewID(s.oldest)})
		delete(s.truth, reviewID(s.oldest))
	}
	return events
}
