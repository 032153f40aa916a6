// Package upload sends the events of files to the topics that dynlp reads.
//
// Messages are keyed by id and sent in order, so sending a file twice does no harm.
// Only what the brokers acknowledged is counted.
package upload

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/capacity"
	"github.com/dynlp/dynlp/internal/cli/feed"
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

const batchEvents = 2000

// Run sends all of file, keyed by id, and closes it. After an error, the counts say how far it got.
func Run(ctx context.Context, client *kafka.Client, file *ingest.File, o Options) (sent Counts, err error) {
	producer, err := o.prepare(ctx, client)
	if err != nil {
		return sent, errors.Join(err, file.Close())
	}
	err = feed.Each(ctx, file, batchEvents, capacity.Limit{}, func(b feed.Batch) error {
		messages, counts := o.encode(b.Events)
		if o.Labels == "" && sent.Labels == 0 && counts.Labels > 0 {
			o.warnIfCompacted(ctx, client)
		}
		if err := producer.Send(ctx, messages); err != nil {
			return err
		}
		sent.add(counts)
		o.Progress(sent.Total(), b.Done)
		return nil
	})
	return sent, err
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

func (o Options) encode(events []ingest.Event) (messages []kafka.Message, counts Counts) {
	messages = make([]kafka.Message, len(events))
	for i, e := range events {
		m := kafka.Message{Topic: o.Input, Key: []byte(e.ID)}
		switch e.Op {
		case ingest.Delete:
			counts.Deletions++
		case ingest.SetLabel:
			counts.Labels++
			if o.Labels != "" {
				m.Topic = o.Labels
			}
		default:
			counts.Records++
		}
		if e.Op != ingest.Delete {
			m.Value = e.AppendJSON(make([]byte, 0, len(e.ID)+len(e.Text)+64))
		}
		messages[i] = m
	}
	return messages, counts
}

func (c *Counts) add(more Counts) {
	c.Records += more.Records
	c.Labels += more.Labels
	c.Deletions += more.Deletions
}
