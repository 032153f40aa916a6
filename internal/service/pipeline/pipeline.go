// Package pipeline is the loop around the engine: read a window, apply it,
// commit, publish. docs/guarantees.md gives the order of the steps and why it holds.
//
// Each shard has one writer at a time, a task, which fences the one before it. A
// window's output, state and offsets last together or not at all. The package
// deletes or overwrites only what it can prove is its own (verify.go, copies.go),
// and no record leaves the state or the output without a log line and a counter.
package pipeline

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/state"
	"github.com/dynlp/dynlp/sink"
)

// Pipeline is one instance of the service. It runs or replays once.
type Pipeline struct {
	config  Config
	layout  consumer.Layout
	client  *kafka.Client
	decoder *ingest.Decoder
	shards  []*shard
	// rejoin asks the group for a new assignment.
	rejoin chan struct{}

	// Set at the start, and constant from then on.
	dir     *state.Dir
	encoder *sink.Encoder
	sources []kafka.Topic // the inputs, then the labels
	// formerOutput is the output that the changelog still names, if the state is moving to a new one.
	formerOutput string

	creating sync.Mutex // one shard at a time creates topics
	monitor  inputMonitor
	totals   totals

	mu        sync.Mutex
	phase     Role     // while no shard says more
	addresses []string // by shard: its holder's console

	labelling     sync.Mutex
	labelProducer *kafka.Producer
}

// New checks the settings, and does no I/O beyond reading the files that they name.
func New(config Config) (*Pipeline, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	p := assemble(config)
	var err error
	if p.decoder, err = ingest.NewDecoder(p.config.Decode); err != nil {
		return nil, usageError{err}
	}
	if p.client, err = kafka.NewClient(config.Kafka); err != nil {
		return nil, usageError{err}
	}
	return p, nil
}

// assemble derives the settings that follow from others. Its pipeline lacks a client and a decoder.
func assemble(config Config) *Pipeline {
	config.State = cmp.Or(config.State, "dynlp-state-"+config.Output)
	config.Engine.Broadcast = config.Shards > 1
	if config.Labels != "" {
		config.Decode.LabelTopics = []string{config.Labels}
	}
	config.Decode.MultiLabel, config.Encode.MultiLabel = config.Engine.MultiLabel, config.Engine.MultiLabel
	config.Encode.Topic, config.Encode.Registry = config.Output, config.Decode.Registry
	p := &Pipeline{config: config, layout: config.layout(), phase: Starting, rejoin: make(chan struct{}, 1)}
	for number := range config.Shards {
		p.shards = append(p.shards, newShard(p, number))
	}
	return p
}

// open takes the state directory, and verifies that the pipeline may start. Call close whatever it returns.
func (p *Pipeline) open(ctx context.Context, v *verifier) (err error) {
	if p.dir, err = state.OpenDir(p.config.Files, p.config.State); err != nil {
		return err
	}
	if err := v.verify(ctx); err != nil {
		return err
	}
	p.encoder, err = sink.NewEncoder(ctx, p.config.Encode)
	return err
}

func (p *Pipeline) close() (err error) {
	p.setPhase(Stopped)
	for _, s := range p.shards {
		err = errors.Join(err, s.closeStore())
	}
	if p.dir != nil {
		err = errors.Join(err, p.dir.Close())
	}
	p.client.Close()
	return err
}

func (p *Pipeline) askRejoin() {
	select {
	case p.rejoin <- struct{}{}:
	default:
	}
}

func (p *Pipeline) progress(activity string, done, total int64) {
	if p.config.OnProgress != nil {
		p.config.OnProgress(activity, done, total)
	}
}

// withGrace returns a context that ends a grace period after ctx does.
func withGrace(ctx context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return later, func() { stop(); cancel() }
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
