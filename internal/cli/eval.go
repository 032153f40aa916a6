package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/capacity"
	"github.com/dynlp/dynlp/internal/cli/eval"
	"github.com/dynlp/dynlp/internal/cli/feed"
)

func init() { register(newEvalCommand) }

type evalCommand struct {
	*app
	maxRecords maxRecords
	limit      capacity.Limit
	input      ingest.Options
	engine     *engineFlags
	options    eval.Options
	batch      int
	noCurve    bool
	asJSON     bool
	chart      string
}

func newEvalCommand(a *app) *cobra.Command {
	c := &evalCommand{app: a, input: ingest.DefaultOptions()}
	cmd := &cobra.Command{
		Use:   "eval FILE...",
		Short: "Measure how well a few of a file's labels recover the rest",
		Long: `Eval hides all but a share of the labels in the files, labels the records from
what is left, and compares. It repeats that for several random draws and shares.
Each draw shows at least one label of each class; --each shows the same number of
all. Records without a label teach the model and are not scored. The report also
says what each value of --min-confidence would leave labelled, and how accurately.`,
		Example: `  dynlp eval reviews.jsonl
  dynlp eval reviews.csv --rating-field stars --labelled 0.05 --chart curve.svg
  dynlp eval tickets.csv --each 10
  dynlp eval partly-labelled.jsonl --labelled 0.8 --seeds 10 --no-curve --json`,
		Args: needFiles,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := c.followEach(cmd.Flags().Changed); err != nil {
				return err
			}
			return c.run(cmd.Context(), paths)
		},
	}
	flags := cmd.Flags()
	flags.Float64Var(&c.options.Labelled, "labelled", 0.01, "the `share` of the labels to show")
	flags.IntVar(&c.options.Each, "each", 0, "show this `number` of labels of each class, in place of --labelled")
	flags.IntVar(&c.options.Seeds, "seeds", 3, "the `number` of random draws at each share")
	flags.Float64SliceVar(&c.options.Curve, "curve", []float64{0.001, 0.003, 0.01, 0.03, 0.1}, "more `shares` to measure")
	flags.Lookup("curve").DefValue = "0.001,0.003,0.01,0.03,0.1"
	flags.BoolVar(&c.noCurve, "no-curve", false, "measure --labelled or --each alone")
	flags.BoolVar(&c.asJSON, "json", false, "print the report as JSON")
	flags.StringVar(&c.chart, "chart", "", "draw the curve in this .svg `file`")
	flags.IntVar(&c.batch, "batch", fileBatch, "close a window after this many `events`")
	input := section(flags, "Input")
	addFileInputFlags(input.FlagSet, &c.input)
	c.maxRecords.addFlag(input.FlagSet)
	input.done()
	c.engine = addEngineFlags(flags)
	return cmd
}

// followEach makes the curve count by class too, unless --curve says otherwise.
func (c *evalCommand) followEach(isSet func(flag string) bool) error {
	switch {
	case !isSet("each"):
	case c.options.Each < 1:
		return usagef("--each must be at least 1, not %d", c.options.Each)
	case isSet("labelled"):
		return usagef("--each and --labelled both say how many labels to show: give one of them")
	case !isSet("curve"):
		c.options.Curve, c.options.CurveEach = nil, []int{1, 3, 10, 30, 100}
	}
	return nil
}

func (c *evalCommand) check() error {
	if share := c.options.Labelled; !(share > 0 && share < 1) {
		return usagef("--labelled is a share between 0 and 1, such as 0.01 for 1%%, not %g", share)
	}
	for _, share := range c.options.Curve {
		if !(share > 0 && share < 1) {
			return usagef("--curve takes shares between 0 and 1, such as 0.01,0.1, not %g", share)
		}
	}
	switch {
	case c.options.Seeds < 1:
		return usagef("--seeds must be at least 1, not %d", c.options.Seeds)
	case c.batch < 1:
		return usagef("--batch must be at least 1, not %d", c.batch)
	case c.chart == "":
		return nil
	case !strings.EqualFold(filepath.Ext(c.chart), ".svg"):
		return usagef("--chart writes SVG: give a name that ends in .svg, not %q", c.chart)
	}
	if _, err := os.Stat(filepath.Dir(c.chart)); err != nil {
		return fmt.Errorf("--chart: %w", err)
	}
	return nil
}

func (c *evalCommand) run(ctx context.Context, paths []string) error {
	config, err := c.engine.resolve(c.app)
	if err != nil {
		return err
	}
	if err := c.check(); err != nil {
		return err
	}
	if c.noCurve {
		c.options.Curve, c.options.CurveEach = nil, nil
	}
	if c.limit, err = c.maxRecords.check(ctx, paths, c.input); err != nil {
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
	subject, err := eval.NewSubject(config)
	if err != nil {
		return errors.Join(err, file.Close())
	}
	defer subject.Close()
	subject.Encoder = encoder
	report, err := c.measure(ctx, file, subject)
	if err != nil {
		return err
	}
	if c.options.Each == 0 && report.Shown < 5*len(report.Classes) {
		c.log.Warn().Msgf("only %d of the %d labels were shown, so the figures are low and unsteady; raise --labelled, to 0.8 say, to see what most of them can do",
			report.Shown, report.Labels)
	}
	return c.write(report)
}

func (c *evalCommand) measure(ctx context.Context, file *ingest.File, subject *eval.Subject) (*eval.Report, error) {
	const reading = 0.3 // of the bar
	bar := c.startProgress("evaluating")
	defer bar.Stop()
	var events int64
	options := feed.Options{Batch: c.batch, Limit: c.limit, OnProgress: func(applied int64, done float64) {
		events = applied
		bar.Set(events, reading*done)
	}}
	if c.input.SkipBad {
		options.Skip = func(err error) { c.log.Warn().Msgf("skipped %v", err) }
	}
	if err := feed.Run(ctx, file, subject, options); err != nil {
		return nil, err
	}
	c.options.OnTrial = func(done, all int) { bar.Set(events, reading+(1-reading)*float64(done)/float64(all)) }
	return subject.Run(ctx, c.options)
}

func (c *evalCommand) write(report *eval.Report) (err error) {
	if c.asJSON {
		encoder := json.NewEncoder(c.stdout)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(report)
	} else {
		_, err = io.WriteString(c.stdout, report.Text())
	}
	if err != nil || c.chart == "" {
		return err
	}
	return os.WriteFile(c.chart, report.SVG(), 0o666)
}
