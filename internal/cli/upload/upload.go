// Package upload sends the events of files to the topics that dynlp reads.
package upload

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
)

// Options says where events go.
type Options struct {
	Input  string
	Labels string // takes the labels that stand on their own; Input does if it is empty

	Create     bool  // make the topics if they are missing
	Partitions int32 // of those; 0 for the cluster's default

	Notice func(string)
	// Progress hears how many events are acknowledged, and what share of the input that is, or -1.
	Progress func(sent int64, done float64)
}

// Counts is what was sent and acknowledged.
type Counts struct{ Records, Labels, Deletions int64 }

// Total counts all messages.
func (c Counts) Total() int64 { return c.Records + c.Labels + c.Deletions }

// chunk is a run of events, encoded.
type chunk struct {
	messages []kafka.Message
	counts   Counts
	done     float64
	err      error // of the input after these; io.EOF at its end
}

const chunkEvents = 2000

// Run sends all of file, keyed by id, and closes it. After an error, the counts say how far it got.
func Run(ctx context.Context, client *kafka.Client, file *ingest.File, o Options) (sent Counts, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	chunks := make(chan chunk, 1)
	go o.read(ctx, file, chunks) // not waited for: it may be stuck in a read of standard input

	producer, err := o.prepare(ctx, client)
	if err != nil {
		return sent, err
	}
	for {
		var next chunk
		select {
		case next = <-chunks:
		case <-ctx.Done():
			return sent, ctx.Err()
		}
		if o.Labels == "" && sent.Labels == 0 && next.counts.Labels > 0 {
			o.warnIfCompacted(ctx, client)
		}
		if err := producer.Send(ctx, next.messages); err != nil {
			return sent, err
		}
		sent.add(next.counts)
		o.Progress(sent.Total(), next.done)
		if errors.Is(next.err, io.EOF) {
			return sent, nil
		} else if next.err != nil {
			return sent, next.err
		}
	}
}

func (o Options) prepare(ctx context.Context, client *kafka.Client) (*kafka.Producer, error) {
	for _, name := range []string{o.Input, o.Labels} {
		if name != "" {
			if err := o.ensure(ctx, client, name); err != nil {
				return nil, err
			}
		}
	}
	return client.NewProducer(ctx, kafka.ProducerConfig{})
}

func (o Options) ensure(ctx context.Context, client *kafka.Client, name string) error {
	_, missing := client.Admin().Topic(ctx, name)
	if !errors.Is(missing, kafka.ErrNoTopic) {
		return missing
	}
	if !o.Create {
		if tryOut, err := client.Admin().IsTryOut(ctx); err != nil {
			return err
		} else if !tryOut {
			return fmt.Errorf("%w: check its name, or add --create-topics", missing)
		}
	}
	topic, err := client.Admin().CreateTopic(ctx, kafka.TopicSpec{Name: name, Partitions: o.Partitions})
	if err == nil {
		o.Notice(fmt.Sprintf("created topic %q (partitions: %d)", name, topic.Partitions))
	}
	return err
}

func (o Options) warnIfCompacted(ctx context.Context, client *kafka.Client) {
	if config, err := client.Admin().TopicConfig(ctx, o.Input); err == nil && strings.Contains(config["cleanup.policy"], "compact") {
		o.Notice(fmt.Sprintf("topic %q is compacted, so a label on its own will in time erase its record's text: send labels to their own topic with --labels", o.Input))
	}
}

func (o Options) read(ctx context.Context, file *ingest.File, chunks chan<- chunk) {
	defer file.Close()
	for {
		events, err := file.Next(chunkEvents)
		c := o.encode(events)
		c.done, c.err = -1, err
		if read, total := file.Progress(); total > 0 {
			c.done = float64(read) / float64(total)
		}
		select {
		case chunks <- c:
			if err != nil {
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

func (o Options) encode(events []ingest.Event) chunk {
	c := chunk{messages: make([]kafka.Message, len(events))}
	for i, e := range events {
		m := kafka.Message{Topic: o.Input, Key: []byte(e.ID)}
		switch e.Op {
		case ingest.Delete:
			c.counts.Deletions++
		case ingest.SetLabel:
			c.counts.Labels++
			if o.Labels != "" {
				m.Topic = o.Labels
			}
		default:
			c.counts.Records++
		}
		if e.Op != ingest.Delete {
			m.Value = e.AppendJSON(make([]byte, 0, len(e.ID)+len(e.Text)+64))
		}
		c.messages[i] = m
	}
	return c
}

func (c *Counts) add(more Counts) {
	c.Records += more.Records
	c.Labels += more.Labels
	c.Deletions += more.Deletions
}
