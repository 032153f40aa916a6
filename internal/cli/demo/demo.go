// Package demo plays both ends of a running pipeline: it writes reviews to the
// input topics, and tells what it reads on the output topic.
package demo

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

const (
	inputTopic  = "reviews"
	labelsTopic = "review-corrections"
	outputTopic = "review-labels"
	group       = "dynlp-demo"
)

// Config returns the settings of the demo's pipeline, but for its brokers and its state.
func Config() pipeline.Config {
	c := pipeline.DefaultConfig()
	c.Inputs, c.Labels, c.Output, c.Group = []string{inputTopic}, labelsTopic, outputTopic, group
	c.CreateTopics, c.Window = true, 200*time.Millisecond
	// The embedded broker would hold a copy of the state in memory, for nothing.
	c.Changelog = pipeline.NoChangelog
	return c
}

// Demo is one run of the demo.
type Demo struct {
	Printer
	// File is streamed in place of the synthetic sample, if it is set. Run closes it.
	File *ingest.File
	// Console is the address of a console. With one, the demo goes on until its context ends.
	Console string
}

// Run runs p, which must have been made from [Config], and plays to it.
func (s *Demo) Run(ctx context.Context, cluster kafka.Config, p *pipeline.Pipeline) error {
	client, err := kafka.NewClient(cluster)
	if err != nil {
		return err
	}
	defer client.Close()
	ends, err := newTopics(ctx, client, &s.Printer, p)
	if err != nil {
		return err
	}
	defer ends.fetcher.Close()

	s.Line("An embedded Kafka broker on %s carries %s → dynlp → %s.", cluster.Brokers[0], inputTopic, outputTopic)
	if s.Console != "" {
		s.Line("The console is at %s", s.Console)
	}
	playing, end := context.WithCancel(ctx)
	tasks, playing := errgroup.WithContext(playing)
	tasks.Go(func() error { return p.Run(playing) })
	tasks.Go(func() error {
		defer end()
		if err := s.play(playing, ends); s.Console == "" || ctx.Err() == nil {
			return err
		}
		return nil // Ctrl-C is how a demo with a console ends.
	})
	return tasks.Wait()
}

func (s *Demo) play(ctx context.Context, ends *topics) error {
	synthetic := newSample(ends)
	begin, goOn := synthetic.play, synthetic.streamOn
	if s.File != nil {
		begin = func(ctx context.Context) error { return ends.streamFile(ctx, s.File) }
		goOn = func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
	}
	if err := ends.awaitEngine(ctx); err != nil {
		return err
	}
	if err := begin(ctx); err != nil {
		return err
	}
	if s.Console == "" {
		s.Line("\nNext: `dynlp demo --http 8080` adds the console, and `dynlp label FILE` labels a file of yours.")
		return nil
	}
	s.heading("Open %s to look closer and to correct labels. Ctrl-C stops.", s.Console)
	return goOn(ctx)
}
