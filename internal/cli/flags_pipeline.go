package cli

import (
	"errors"
	"sync"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/cli/progress"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// pipelineFlags are the settings of the commands that label topics.
type pipelineFlags struct {
	config pipeline.Config
	engine *engineFlags
}

func addPipelineFlags(parent *pflag.FlagSet) *pipelineFlags {
	f := &pipelineFlags{config: pipeline.DefaultConfig()}
	c := &f.config

	flags := section(parent, "Topics")
	flags.StringSliceVar(&c.Inputs, "input", nil, "a `topic` of records; may be repeated")
	flags.StringVar(&c.Labels, "labels", "", "a `topic` of labels on their own, which also takes the console's corrections")
	flags.StringVar(&c.Output, "output", "", "the compacted `topic` that takes changed labels")
	addOutputFormatFlag(flags.FlagSet, &c.Encode)
	flags.StringVar(&c.DeadLetter, "dead-letter", "", "the `topic` that takes records that cannot be used; without it the first one stops the stream")
	flags.BoolVar(&c.CreateTopics, "create-topics", false, "create the missing topics that dynlp writes")
	flags.StringVar(&c.Group, "group", "", "the consumer `group` (default: dynlp-OUTPUT for run, and none for replay)")
	flags.done()

	flags = section(parent, "Windows and state")
	durationVar(flags.FlagSet, &c.Window, "window", "close a window after this long; replay goes by the records' timestamps")
	flags.IntVar(&c.Batch, "batch", c.Batch, "close a window after this many `events`")
	addStateFlag(flags.FlagSet, &c.State)
	flags.StringVar(&c.Changelog, "changelog", "", "the compacted `topic` that holds a copy of the state, or off (default: OUTPUT-changelog)")
	choiceVar(flags.FlagSet, &c.Delivery, "delivery", "the second is for clusters that deny transactions, and has no changelog", pipeline.ExactlyOnce, pipeline.AtLeastOnce)
	choiceVar(flags.FlagSet, &c.OnGap, "on-gap", "what to do when records are gone that the state or a rebuild needs", pipeline.StopAtGap, pipeline.SkipGap)
	flags.IntVar(&c.Shards, "shards", c.Shards, "split the records into this many graphs, which the group shares out")
	choiceVar(flags.FlagSet, &c.ShardBy, "shard-by", "id needs no keys and outlives added partitions, but every shard reads all input", pipeline.ByPartition, pipeline.ByID)
	durationVar(flags.FlagSet, &c.SessionTimeout, "session-timeout", "how long the group waits for a silent instance before others take over")
	durationVar(flags.FlagSet, &c.TransactionTimeout, "transaction-timeout", "how long a commit may take at first; it doubles when one runs out")
	flags.done()

	addTopicInputFlags(parent, &c.Decode)
	f.engine = addEngineFlags(parent)
	addKafkaFlags(parent, &c.Kafka)
	return f
}

func addStateFlag(flags *pflag.FlagSet, path *string) {
	flags.StringVar(path, "state", "", "the `directory` of the durable store (default for run and replay: dynlp-state-OUTPUT)")
}

// resolve checks the settings and ties them to the log.
func (f *pipelineFlags) resolve(a *app) (c pipeline.Config, err error) {
	c = f.config
	if c.Engine, err = f.engine.resolve(a); err != nil {
		return c, err
	}
	warn := func(message string) { a.log.Warn().Msg(message) }
	c.Log, c.Kafka.Notice, c.Encode.Notice, c.Decode.Notice = a.log, warn, warn, a.notice
	return c, asUsage(c.Validate())
}

func asUsage(err error) error {
	if errors.Is(err, pipeline.ErrUsage) {
		return usageError{err}
	}
	return err
}

// taskBars shows a progress bar for each of the pipeline's long tasks.
type taskBars struct {
	app  *app
	mu   sync.Mutex
	bars map[string]*progress.Bar
}

func (t *taskBars) set(task string, done, total int64) { t.show(task, done, done, total) }

// setShare is set for work that is not counted in events, and whose total is negative if unknown.
func (t *taskBars) setShare(task string, done, total int64) { t.show(task, 0, done, total) }

func (t *taskBars) show(task string, events, done, total int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	bar := t.bars[task]
	if done >= total && total >= 0 {
		if delete(t.bars, task); bar != nil {
			bar.Stop()
		}
		return
	}
	if bar == nil {
		bar = t.app.startProgress(task)
		t.bars[task] = bar
	}
	bar.Set(events, float64(done)/float64(total))
}

func (t *taskBars) stop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, bar := range t.bars {
		bar.Stop()
	}
}
