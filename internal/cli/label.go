package cli

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp"
	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/feed"
	"github.com/dynlp/dynlp/internal/cli/progress"
	"github.com/dynlp/dynlp/internal/engine"
)

func init() { register(newLabelCommand) }

// fileBatch is large because nobody waits for the first labels of a file or a
// replay, and one large window costs less than many small ones.
const fileBatch = 100_000

type labelCommand struct {
	*app
	input      ingest.Options
	engine     *engineFlags
	files      labelFiles
	batch      int
	cpuProfile string
}

func newLabelCommand(a *app) *cobra.Command {
	c := &labelCommand{app: a, input: ingest.DefaultOptions()}
	cmd := &cobra.Command{
		Use:   "label FILE...",
		Short: "Label files, without Kafka",
		Long: `Label reads the files in order, as one stream of inserts, edits, labels and
deletions, and prints a JSON line for each record that is live at the end, in
input order. The file - is standard input.`,
		Example: `  dynlp label reviews.jsonl
  dynlp label reviews.csv my-labels.csv --text-field title --text-field body --out labels.csv
  dynlp label reviews.jsonl.gz --batch 1000 --changes changes.jsonl --stats stats.jsonl`,
		Args: needFiles,
		RunE: func(cmd *cobra.Command, paths []string) error { return c.run(cmd.Context(), paths) },
	}
	flags := cmd.Flags()
	c.files.addFlags(flags)
	flags.IntVar(&c.batch, "batch", fileBatch, "close a window after this many `events`")
	flags.StringVar(&c.cpuProfile, "cpuprofile", "", "write a CPU profile to this `file`")
	flags.Lookup("cpuprofile").Hidden = true
	addFileInputFlags(flags, &c.input)
	c.engine = addEngineFlags(flags)
	return cmd
}

func (c *labelCommand) run(ctx context.Context, paths []string) error {
	began := time.Now()
	config, err := c.engine.resolve(c.app)
	if err != nil {
		return err
	}
	if c.batch < 1 {
		return usagef("--batch must be at least 1, not %d", c.batch)
	}
	stopProfile, err := startCPUProfile(c.cpuProfile)
	if err != nil {
		return err
	}
	defer stopProfile()

	defer c.files.discard()
	if err := c.files.create(c.stdout, paths); err != nil {
		return err
	}
	file, err := c.openFiles(ctx, paths, c.input)
	if err != nil {
		return err
	}
	encoder, release, err := c.engine.encoder.openForFiles(ctx, c.app, &config)
	defer release()
	if err != nil {
		return errors.Join(err, file.Close())
	}
	labeller, err := dynlp.New(labellerOptions(config, encoder))
	if err != nil {
		return errors.Join(engine.WithFlags(err), file.Close())
	}
	defer labeller.Close()
	var last engine.Stats
	e := engine.Of(labeller)
	e.Observe(config.Now, config.Notice, func(result engine.Result) error {
		last = result.Stats
		return c.files.writeWindow(result)
	})
	if err := c.feed(ctx, file, labeller); err != nil {
		return err
	}
	if err := c.files.finish(ctx, e); err != nil {
		return err
	}
	c.summarise(e, last, time.Since(began))
	return nil
}

func (c *labelCommand) feed(ctx context.Context, file *ingest.File, labeller *dynlp.Labeller) error {
	bar := c.startProgress("labelling")
	defer bar.Stop()
	options := feed.Options{Batch: c.batch, OnProgress: bar.Set}
	if c.input.SkipBad {
		options.Skip = func(err error) { c.log.Warn().Msgf("skipped %v", err) }
	}
	return feed.Run(ctx, file, labeller, options)
}

func (c *labelCommand) summarise(e *engine.Engine, last engine.Stats, took time.Duration) {
	var given, inferred int
	for _, class := range e.Classes() {
		given += class.Given
		inferred += class.Inferred
	}
	if e.Live() == 0 {
		c.log.Warn().Msg("the input leaves no live record, so there is nothing to label")
	} else if last.Waiting != "" {
		c.log.Warn().Msg(last.Waiting)
	}
	c.log.Info().Int("given", given).Int("inferred", inferred).Int("unlabelled", e.Live()-given-inferred).
		Msgf("%s records in %s", progress.Count(e.Live()), took.Round(time.Millisecond))
}

// openFiles opens the FILE... arguments. It gives up when ctx ends, even while
// it waits for the first line of standard input.
func (a *app) openFiles(ctx context.Context, paths []string, options ingest.Options) (*ingest.File, error) {
	if options.Notice == nil {
		options.Notice = a.notice
	}
	var file *ingest.File
	opened := make(chan error, 1)
	go func() {
		var err error
		if len(paths) == 1 && paths[0] == "-" {
			file, err = ingest.OpenReader(ctx, "standard input", a.stdin, options)
		} else {
			file, err = ingest.OpenAll(ctx, paths, options)
		}
		opened <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-opened:
		return file, err
	}
}
