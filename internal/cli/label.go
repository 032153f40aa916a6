package cli

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp"
	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/capacity"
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
	console    labelConsole
	maxRecords maxRecords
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
input order. The file - is standard input.

With --http it then serves the console until it is interrupted. Labels given
there are kept in a file beside the first FILE, which every later run reads.`,
		Example: `  dynlp label reviews.jsonl
  dynlp label reviews.csv my-labels.csv --text-field title --text-field body --out labels.csv
  dynlp label survey.xlsx --keep-columns --out labelled.xlsx
  dynlp label reviews.csv --http 8080
  dynlp label reviews.jsonl.gz --batch 1000 --changes changes.jsonl --stats stats.jsonl`,
		Args: needFiles,
		RunE: func(cmd *cobra.Command, paths []string) error { return c.run(cmd.Context(), cmd.Flags(), paths) },
	}
	flags := cmd.Flags()
	c.files.addFlags(flags)
	flags.IntVar(&c.batch, "batch", fileBatch, "close a window after this many `events`")
	flags.StringVar(&c.cpuProfile, "cpuprofile", "", "write a CPU profile to this `file`")
	flags.Lookup("cpuprofile").Hidden = true
	addFileInputFlags(flags, &c.input)
	c.maxRecords.addFlag(flags)
	c.engine = addEngineFlags(flags)
	c.console.addFlags(flags)
	return cmd
}

func (c *labelCommand) run(ctx context.Context, flags *pflag.FlagSet, paths []string) (err error) {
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

	defer c.console.http.close()
	if paths, err = c.console.open(c.app, flags, paths); err != nil {
		return err
	}
	defer c.files.discard()
	if err := c.files.create(c.app, paths, c.console.correctionsPath); err != nil {
		return err
	}
	if c.files.rows != nil {
		c.files.rows.MultiLabel = config.MultiLabel
	}
	// What a window in hand may be using is left open for the process's end to free.
	free := func(release func()) {
		if !errors.Is(err, errStillRunning) {
			release()
		}
	}
	defer free(c.files.release)
	limit, err := c.maxRecords.check(ctx, paths, c.input)
	if err != nil {
		return err
	}
	file, err := c.openFiles(c.files.watch(ctx), paths, c.input)
	if err != nil {
		return err
	}
	encoder, release, err := c.engine.encoder.openForFiles(ctx, c.app, &config)
	defer free(release)
	if err != nil {
		return errors.Join(err, file.Close())
	}
	labeller, err := dynlp.New(labellerOptions(config, encoder))
	if err != nil {
		return errors.Join(engine.WithFlags(err), file.Close())
	}
	defer free(func() { labeller.Close() })
	var last engine.Stats
	e := engine.Of(labeller)
	c.console.attach(e)
	e.Observe(config.Now, config.Notice, func(result engine.Result) error {
		last = result.Stats
		c.console.observe(result)
		return c.files.writeWindow(result)
	})
	if err := c.feed(ctx, file, limit, labeller); err != nil {
		return err
	}
	if c.console.isOn() {
		c.summarise(e, last, time.Since(began))
		return c.review(ctx, e)
	}
	if err := untilInterrupted(ctx, func() error { return c.files.finish(ctx, e) }); err != nil {
		return err
	}
	c.summarise(e, last, time.Since(began))
	return nil
}

// feed labels the files, and the corrections after them.
func (c *labelCommand) feed(ctx context.Context, file *ingest.File, limit capacity.Limit, labeller *dynlp.Labeller) error {
	bar := c.startProgress("labelling")
	defer bar.Stop()
	options := feed.Options{Batch: c.batch, Limit: limit, OnProgress: bar.Set}
	options.Last = func() []ingest.Event { return c.console.events(engine.Of(labeller), c.log) }
	if c.input.SkipBad {
		options.Skip = func(err error) { c.log.Warn().Msgf("skipped %v", err) }
	}
	return untilInterrupted(ctx, func() error { return feed.Run(ctx, file, labeller, options) })
}

// review serves the console. An interrupt is its usual end, so the files are then written.
func (c *labelCommand) review(ctx context.Context, e *engine.Engine) error {
	ending := context.WithoutCancel(ctx)
	if err := c.files.writeEarly(ending, c.app, e); err != nil {
		return err
	}
	if err := c.console.serve(ctx, c.log); err != nil {
		return err
	}
	return c.files.finish(ending, e)
}

func (c *labelCommand) summarise(e *engine.Engine, last engine.Stats, took time.Duration) {
	given, inferred := e.Labelled()
	var largest engine.Class
	for _, class := range e.Classes() {
		if class.Given > largest.Given {
			largest = class
		}
	}
	if e.Live() == 0 {
		c.log.Warn().Msg("the input leaves no live record, so there is nothing to label")
	} else if given == e.Live() {
		c.log.Warn().Msgf("every record has a given label, so nothing is left to infer; if a class such as %q stands for no label, name it with --missing", largest.Name)
	}
	if e.Live() > 0 && last.Waiting != "" {
		c.log.Warn().Msg(last.Waiting)
	}
	c.log.Info().Int("given", given).Int("inferred", inferred).Int("unlabelled", e.Live()-given-inferred).
		Msgf("%s records in %s", progress.Count(e.Live()), took.Round(time.Millisecond))
}
