// Package eval measures how well a few of a data set's labels recover the rest.
package eval

import (
	"context"
	"errors"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

// Subject holds the data under test in two engines. One gets the records
// without their labels, and finds their neighbours once for all trials. The
// other gets the labels without the records, and so works out which label each
// live record ends with.
type Subject struct {
	// Encoder is the one that the configuration names, if it does.
	Encoder encoder.Encoder

	blind, key    *engine.Engine
	model         string
	hasEdges      bool
	minConfidence float64
	// shown are the records whose labels the blind engine has now.
	shown []example
}

// example is a record with its true class.
type example struct {
	id    string
	class int
}

// NewSubject returns a subject without data. Feed it as a labeller is fed.
func NewSubject(config engine.Config) (*Subject, error) {
	keyConfig := engine.DefaultConfig()
	keyConfig.Model, keyConfig.Device = engine.Harmonic, "cpu"
	keyConfig.MaxClasses, keyConfig.Retention, keyConfig.Renames = config.MaxClasses, config.Retention, config.Renames
	keyConfig.Classes, keyConfig.MultiLabel = config.Classes, config.MultiLabel
	key, err := engine.New(keyConfig)
	if err != nil {
		return nil, err
	}
	// The report has every threshold, and needs every score.
	minConfidence := config.MinConfidence
	config.MinConfidence, config.Top = 0, 0
	blind, err := engine.New(config)
	if err != nil {
		return nil, errors.Join(err, key.Close())
	}
	return &Subject{blind: blind, key: key, model: config.Model, minConfidence: minConfidence}, nil
}

// Close frees the engines.
func (s *Subject) Close() error { return errors.Join(s.blind.Close(), s.key.Close()) }

// divide returns what each engine may see of the events.
func divide(events []ingest.Event) (records, labels []ingest.Event) {
	for _, event := range events {
		label := event
		if event.Op == ingest.PutText || event.Op == ingest.PutVector || event.Op == ingest.PutEdges {
			label.Op, label.Text, label.Vector, label.Edges = ingest.PutEdges, "", nil, nil
		}
		event.Label, event.Labels = "", nil
		records, labels = append(records, event), append(labels, label)
	}
	return records, labels
}

// Check is that of a labeller.
func (s *Subject) Check(events []ingest.Event) map[int]error {
	records, labels := divide(events)
	rejected := map[int]error{}
	for _, rejection := range append(s.key.Check(labels), s.blind.Check(records)...) {
		rejected[rejection.Index] = rejection.Err
	}
	return rejected
}

// Apply is that of a labeller.
func (s *Subject) Apply(events []ingest.Event) ([]sink.Change, error) {
	records, labels := divide(events)
	s.hasEdges = s.hasEdges || slices.ContainsFunc(records, func(event ingest.Event) bool { return event.Op == ingest.PutEdges })
	if _, err := s.key.Apply(engine.Window{Events: labels}); err != nil {
		return nil, err
	}
	result, err := encoder.Apply(context.Background(), s.Encoder, s.blind, engine.Window{Events: records})
	return result.Changes, err
}

// Flush is that of a labeller.
func (s *Subject) Flush(ctx context.Context) ([]sink.Change, error) { return s.blind.Flush(ctx) }

// examples returns the labelled records in input order, and the names of their classes.
func (s *Subject) examples() (examples []example, classes []string) {
	numbers := map[string]int{}
	for _, class := range s.key.Classes() {
		if class.Given > 0 {
			numbers[class.Name], classes = len(classes), append(classes, class.Name)
		}
	}
	for record := range s.key.Labels() {
		if record.Source == sink.Given {
			examples = append(examples, example{record.ID, numbers[record.Label]})
		}
	}
	return examples, classes
}

// show gives the blind engine these labels in place of the last, and lets it settle.
func (s *Subject) show(ctx context.Context, examples []example, classes []string) error {
	var events []ingest.Event
	for _, old := range s.shown {
		events = append(events, ingest.Event{Op: ingest.SetLabel, ID: old.id})
	}
	for _, shown := range examples {
		events = append(events, ingest.Event{Op: ingest.SetLabel, ID: shown.id, Label: classes[shown.class]})
	}
	s.shown = examples
	return s.settle(ctx, events)
}

func (s *Subject) settle(ctx context.Context, events []ingest.Event) error {
	s.blind.Refit()
	for ; len(events) > 0 || s.blind.Busy(); events = nil {
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := encoder.Apply(ctx, s.Encoder, s.blind, engine.Window{Events: events, Drain: true}); err != nil {
			return err
		}
	}
	return nil
}
