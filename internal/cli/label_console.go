package cli

import (
	"context"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/review"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/console"
	"github.com/dynlp/dynlp/internal/service/metrics"
)

// labelConsole is the console of label, and the file that keeps what was corrected in it.
type labelConsole struct {
	http            *httpServer
	correctionsPath string

	// corrections is nil where there is no name for the file.
	corrections *review.Corrections
	session     *review.Session
	page        *console.Console
	counts      *metrics.Metrics
}

func (c *labelConsole) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&c.correctionsPath, "corrections", "", "keep the labels given under --http in this `file`, and read them at each run (default: FILE.corrections.jsonl)")
	c.http = addHTTPFlags(flags)
}

func (c *labelConsole) isOn() bool { return c.http.address != "" }

// open comes before the work, so that a port in use fails at once. It returns the
// paths without the file of corrections, which a wildcard may have brought in.
func (c *labelConsole) open(a *app, flags *pflag.FlagSet, paths []string) ([]string, error) {
	// The image's DYNLP_HTTP, or a file shared with run, must not turn a batch job into a server.
	typed := false
	flags.Visit(func(f *pflag.Flag) { typed = typed || f.Name == "http" })
	if c.isOn() && !typed && c.correctionsPath == "" {
		c.http.address = ""
		a.log.Info().Msg("the setting http is left to run: label serves the console if --http is on its command line, or if corrections is set too")
	}
	if c.correctionsPath == "" && isRegular(paths[0]) {
		c.correctionsPath = paths[0] + ".corrections.jsonl"
	}
	if c.correctionsPath == "" {
		if c.isOn() && paths[0] == "-" || c.isOn() && exists(paths[0]) {
			return nil, usagef("--http needs a file to keep the corrections in, and %s is no regular file to put one beside: name it with --corrections", paths[0])
		}
		return paths, nil
	}
	if sameFile(paths[0], c.correctionsPath) {
		return nil, usagef("the input and --corrections are both %q; give --corrections a file of its own", paths[0])
	}
	paths = slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return sameFile(path, c.correctionsPath) })
	var err error
	if c.corrections, err = review.ReadCorrections(c.correctionsPath, a.warn); err == nil && c.isOn() {
		err = c.http.listen()
	}
	return paths, err
}

// events returns the corrections of earlier runs.
func (c *labelConsole) events(e *engine.Engine, log zerolog.Logger) []ingest.Event {
	if c.corrections == nil {
		return nil
	}
	events, stale := c.corrections.Events(func(id string) string { return review.TextOf(e, id) })
	if len(events) > 0 {
		log.Info().Msgf("read %d correction(s) from %s", len(events), c.correctionsPath)
	}
	if len(stale) > 0 {
		log.Warn().Msgf("%d correction(s) in %s are left out, because the id has another text now, or no record; the first is %.40q", len(stale), c.correctionsPath, stale[0])
	}
	return events
}

// attach makes the console, which should then observe every window of e.
func (c *labelConsole) attach(e *engine.Engine) {
	if c.isOn() {
		c.session = review.NewSession(e, c.corrections)
		c.counts = metrics.New(version(), c.session)
		c.page = console.New(console.Config{
			Access: c.http.access, Pprof: c.http.pprof, Metrics: c.counts, Build: version(), CanLabel: true, MultiLabel: e.MultiLabel(), Now: time.Now,
		}, c.session)
	}
}

func (c *labelConsole) observe(result engine.Result) {
	if c.session != nil {
		report := c.session.Report(result)
		c.counts.Observe(report)
		c.page.Observe(report)
	}
}

// serve runs the console until ctx ends.
func (c *labelConsole) serve(ctx context.Context, log zerolog.Logger) error {
	c.http.serve(c.page, log)
	log.Info().Msgf("corrections go to %s; Ctrl-C writes the labels with them, and ends", c.correctionsPath)
	given, err := c.session.Run(ctx)
	if given > 0 {
		log.Info().Msgf("kept %d correction(s) in %s, which the next run reads", given, c.correctionsPath)
	}
	return err
}
