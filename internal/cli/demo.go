package cli

import (
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/demo"
	"github.com/dynlp/dynlp/internal/kafka/broker"
)

func init() { register(newDemoCommand) }

type demoCommand struct {
	*app
	input  ingest.Options
	engine *engineFlags
	http   *httpServer
}

func newDemoCommand(a *app) *cobra.Command {
	c := &demoCommand{app: a, input: ingest.DefaultOptions()}
	cmd := &cobra.Command{
		Use:   "demo [FILE]",
		Short: "Watch the whole pipeline at work, with nothing to set up",
		Long: `Demo starts the embedded broker, streams synthetic reviews or FILE through real
topics, shows the labels as they change, and prints a summary. With --http it
keeps running until Ctrl-C. It leaves nothing behind.`,
		Example: `  dynlp demo
  dynlp demo --http 8080
  dynlp demo reviews.csv --http 8080`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if !cmd.Flag("log-level").Changed {
				c.log = c.log.Level(zerolog.WarnLevel) // Routine logs would drown the story.
			}
			return c.run(cmd.Context(), paths)
		},
	}
	c.http = addHTTPFlags(cmd.Flags())
	addFileInputFlags(cmd.Flags(), &c.input)
	c.engine = addEngineFlags(cmd.Flags())
	return cmd
}

func (c *demoCommand) run(ctx context.Context, paths []string) (err error) {
	config := demo.Config()
	config.Log = c.log
	if config.Engine, err = c.engine.resolve(c.app); err != nil {
		return err
	}
	show := demo.Demo{Printer: demo.Printer{Out: c.stdout, Colour: c.colours(c.stdout), Width: cmp.Or(columns(c.stdout), 110)}}
	if columns(c.stdout) > 0 {
		show.LinePause = 180 * time.Millisecond
	}
	if len(paths) > 0 {
		c.input.Notice = func(message string) { show.Line("%s", message) }
		if show.File, err = c.openFiles(ctx, paths, c.input); err != nil {
			return err
		}
	}

	embedded, err := broker.Start(broker.Config{})
	if err != nil {
		return err
	}
	defer embedded.Close()
	config.Kafka.Brokers = embedded.Addrs()
	if config.State, err = os.MkdirTemp("", "dynlp-demo-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(config.State)) }()

	defer c.http.close()
	p, err := c.http.newPipeline(config)
	if err != nil {
		return err
	}
	show.Console = c.http.url
	return show.Run(ctx, config.Kafka, p)
}
