package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// message is what a consumer makes of one message on the output topic.
type message struct {
	ID, Label, Previous, Source string
	Confidence                  float64
	deleted                     bool
}

func (m message) flipped() bool { return m.Previous != "" && m.Previous != m.Label }

// topics holds the demo's ends of the topics.
type topics struct {
	*Printer
	pipeline *pipeline.Pipeline
	client   *kafka.Client
	producer *kafka.Producer
	fetcher  *kafka.Fetcher
	output   kafka.Position

	// texts and labels hold the live records, as sent and as published.
	texts  map[string]string
	labels map[string]message

	events, messages, flips, tombstones int
}

var inputs = []kafka.Partition{{Topic: inputTopic}, {Topic: labelsTopic}}

func newTopics(ctx context.Context, client *kafka.Client, printer *Printer, p *pipeline.Pipeline) (*topics, error) {
	for _, spec := range []kafka.TopicSpec{
		{Name: inputTopic, Partitions: 1},
		{Name: labelsTopic, Partitions: 1},
		{Name: outputTopic, Partitions: 1, Config: map[string]string{"cleanup.policy": "compact"}},
	} {
		if _, err := client.Admin().CreateTopic(ctx, spec); err != nil {
			return nil, err
		}
	}
	producer, err := client.NewProducer(ctx, kafka.ProducerConfig{})
	if err != nil {
		return nil, err
	}
	return &topics{
		Printer: printer, pipeline: p, client: client, producer: producer, fetcher: client.Reader().NewFetcher(),
		output: kafka.Position{Partition: kafka.Partition{Topic: outputTopic}},
		texts:  map[string]string{}, labels: map[string]message{},
	}, nil
}

func (s *topics) send(ctx context.Context, topic string, events ...ingest.Event) error {
	messages := make([]kafka.Message, len(events))
	for i, event := range events {
		messages[i] = kafka.Message{Topic: topic, Key: []byte(event.ID)}
		if event.Op == ingest.Delete {
			delete(s.texts, event.ID)
			continue
		}
		messages[i].Value = event.AppendJSON(nil)
		if event.Op <= ingest.PutEdges {
			s.texts[event.ID] = firstWords(event.Text)
		}
	}
	s.events += len(events)
	return s.producer.Send(ctx, messages)
}

// exchange sends events and returns what the pipeline publishes until it has applied them.
func (s *topics) exchange(ctx context.Context, topic string, events ...ingest.Event) ([]message, error) {
	if err := s.send(ctx, topic, events...); err != nil {
		return nil, err
	}
	if err := s.awaitGroup(ctx); err != nil {
		return nil, err
	}
	if err := s.awaitEngine(ctx); err != nil {
		return nil, err
	}
	return s.readOutput(ctx)
}

// awaitGroup waits for the group's offsets to reach the end of the input. They
// are committed with a window's changes, so by then those can be read.
func (s *topics) awaitGroup(ctx context.Context) error {
	ends, err := s.client.Reader().EndOffsets(ctx, inputs)
	for err == nil {
		var committed map[kafka.Partition]kafka.Commit
		if committed, err = s.client.Admin().Committed(ctx, group, inputs); err != nil {
			break
		}
		if !slices.ContainsFunc(inputs, func(p kafka.Partition) bool { return committed[p].Offset < ends[p] }) {
			break
		}
		err = pause(ctx, 20*time.Millisecond)
	}
	return err
}

// awaitEngine waits until the engine is there, and has published the windows in which it refreshes its model.
func (s *topics) awaitEngine(ctx context.Context) error {
	for {
		var busy bool
		var version uint64
		err := s.pipeline.Inspect(ctx, 0, func(e *engine.Engine) { busy, version = e.Busy(), e.Version() })
		if err != nil && !errors.Is(err, pipeline.ErrNotHere) {
			return err
		}
		if shards := s.pipeline.Status().Shards; err == nil && !busy && len(shards) > 0 && shards[0].Version >= version {
			return nil
		}
		if err := pause(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
}

func (s *topics) readOutput(ctx context.Context) ([]message, error) {
	ends, err := s.client.Reader().EndOffsets(ctx, []kafka.Partition{s.output.Partition})
	if err != nil {
		return nil, err
	}
	var read []message
	for s.output.Offset < ends[s.output.Partition] {
		batches, err := s.fetcher.Fetch(ctx, []kafka.Position{s.output}, 50*time.Millisecond)
		if err != nil {
			return nil, err
		}
		for _, batch := range batches {
			for _, record := range batch.Records {
				m, err := s.fold(record)
				if err != nil {
					return nil, err
				}
				read = append(read, m)
			}
			s.output.Offset = batch.Next
		}
	}
	return read, nil
}

func (s *topics) fold(record kafka.Record) (message, error) {
	m := message{ID: string(record.Key), deleted: record.Value == nil}
	s.messages++
	if m.deleted {
		s.tombstones++
		delete(s.labels, m.ID)
		return m, nil
	}
	if err := json.Unmarshal(record.Value, &m); err != nil {
		return m, fmt.Errorf("topic %s, offset %d: %w", outputTopic, record.Offset, err)
	}
	if m.flipped() {
		s.flips++
	}
	s.labels[m.ID] = m
	return m, nil
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
