package demo

import (
	"context"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/progress"
)

const (
	batches, batchSize = 4, 750
	waveSize           = 600
	// In a wave, one review in problemEvery is about a new problem.
	problemEvery = 10
	// One review in labelEvery comes with its label.
	labelEvery = 50
	sauces     = 14
)

// sample goes through the features with synthetic reviews. What it sends is fixed, and what
// it shows is whatever the pipeline publishes in return.
type sample struct {
	*topics
	reviews *reviews
	truth   map[string]string
}

func newSample(ends *topics) *sample {
	return &sample{topics: ends, reviews: newReviews(1), truth: map[string]string{}}
}

// play shows labels arriving, a correction, a deletion, and a wave with a new theme, and then a summary.
func (s *sample) play(ctx context.Context) error {
	s.Line("The sample is synthetic: product reviews put together from stock phrases.")
	for _, step := range []func(context.Context) error{s.arrive, s.correct, s.delete, s.surge} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	s.summarise()
	right, inferred := 0, 0
	for id, m := range s.labels {
		if m.Source == "inferred" && s.truth[id] != "" {
			inferred++
			if m.Label == s.truth[id] {
				right++
			}
		}
	}
	s.Line("  %-10s %.1f%% of the inferred labels are right; real reviews are harder", "accuracy", 100*float64(right)/float64(max(inferred, 1)))
	return nil
}

func (s *sample) put(r review, label string) ingest.Event {
	s.truth[r.ID] = r.Truth
	return ingest.Event{Op: ingest.PutText, ID: r.ID, Text: r.Text, Label: label}
}

// calm writes reviews in the usual mix, some with their label.
func (s *sample) calm(size int) []ingest.Event {
	events := make([]ingest.Event, size)
	for i := range events {
		review, label := s.reviews.next(calmShare), ""
		if s.reviews.written%labelEvery == 0 {
			label = review.Truth
		}
		events[i] = s.put(review, label)
	}
	return events
}

// wave writes mostly negative reviews, and some about a problem. None has a label.
func (s *sample) wave(size int, about problem) []ingest.Event {
	events := make([]ingest.Event, size)
	for i := range events {
		if s.reviews.written%problemEvery == 0 {
			events[i] = s.put(s.reviews.nextAbout(about), "")
		} else {
			events[i] = s.put(s.reviews.next(waveShare), "")
		}
	}
	return events
}

func (s *sample) arrive(ctx context.Context) error {
	s.heading("1. %s reviews arrive. One in %d has a label, and the others get theirs", progress.Count(batches*batchSize), labelEvery)
	for range batches {
		read, err := s.exchange(ctx, inputTopic, s.calm(batchSize)...)
		if err != nil {
			return err
		}
		for _, label := range []string{positive, negative} {
			if err := s.showSome(ctx, read, 1, func(m message) bool { return m.Previous == "" && m.Label == label }); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *sample) correct(ctx context.Context) error {
	mistake := s.put(s.reviews.nextSauce(), negative)
	events := []ingest.Event{mistake}
	for range sauces - 1 {
		events = append(events, s.put(s.reviews.nextSauce(), ""))
	}
	isSauce := func(m message) bool {
		return slices.ContainsFunc(events, func(e ingest.Event) bool { return e.ID == m.ID })
	}

	s.heading("2. Praise of a hot sauce is labelled negative by mistake")
	read, err := s.exchange(ctx, inputTopic, events...)
	if err != nil {
		return err
	}
	if err := s.showSome(ctx, read, 4, isSauce); err != nil {
		return err
	}

	s.heading("3. One correction is sent for %s, and labels flip", mistake.ID)
	read, err = s.exchange(ctx, labelsTopic, ingest.Event{Op: ingest.SetLabel, ID: mistake.ID, Label: positive})
	if err != nil {
		return err
	}
	if err := s.showSome(ctx, read, 4, isSauce); err != nil {
		return err
	}
	s.Line("  Messages published: %s. For the other records nothing was sent.", progress.Count(len(read)))
	return nil
}

func (s *sample) delete(ctx context.Context) error {
	const id = "r0007"
	text := s.texts[id]
	s.heading("4. Review %s is deleted", id)
	read, err := s.exchange(ctx, inputTopic, ingest.Event{Op: ingest.Delete, ID: id})
	for _, m := range read {
		if m.deleted {
			s.show(m, text)
		}
	}
	return err
}

func (s *sample) surge(ctx context.Context) error {
	s.heading("5. A wave of %d reviews without labels arrives, and a new problem with it", waveSize)
	if _, err := s.exchange(ctx, inputTopic, s.wave(waveSize, lostParcels)...); err != nil {
		return err
	}
	return s.showChanges(ctx)
}
