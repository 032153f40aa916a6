package cli

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/progress"
	"github.com/dynlp/dynlp/internal/cli/upload"
	"github.com/dynlp/dynlp/internal/kafka"
)

func init() { register(newProduceCommand) }

type produceCommand struct {
	*app
	kafka      kafka.Config
	input      ingest.Options
	upload     upload.Options
	topics     []string
	partitions int
}

func newProduceCommand(a *app) *cobra.Command {
	c := &produceCommand{app: a, input: ingest.DefaultOptions(), kafka: kafka.Config{RetryTimeout: 30 * time.Second}}
	cmd := &cobra.Command{
		Use:   "produce FILE...",
		Short: "Send files to a topic",
		Long: `Produce reads the files as label does, and sends each event to --input as JSON,
keyed by its id. A deletion is a tombstone. The file - is standard input.

Whatever the files call them, the messages have the fields id, text and label,
so run and replay need no field flags to read them.`,
		Example: `  dynlp produce reviews.csv --input reviews --create-topics
  dynlp produce my-labels.csv --input reviews --labels review-corrections`,
		Args: needFiles,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := require(cmd, "input"); err != nil {
				return err
			}
			return c.run(cmd.Context(), paths)
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&c.topics, "input", nil, "the `topic` to send to")
	flags.StringVar(&c.upload.Labels, "labels", "", "send labels that stand on their own to this `topic`")
	flags.BoolVar(&c.upload.Create, "create-topics", false, "create these topics if they are missing")
	addPartitionsFlag(flags, &c.partitions)
	addFileInputFlags(flags, &c.input)
	addKafkaFlags(flags, &c.kafka)
	return cmd
}

func (c *produceCommand) run(ctx context.Context, paths []string) error {
	began := time.Now()
	if len(c.topics) != 1 {
		return usagef("produce sends to one --input, not %d", len(c.topics))
	}
	if c.partitions < 0 || c.partitions > math.MaxInt32 {
		return usagef("--partitions cannot be %d", c.partitions)
	}
	client, err := c.connect(c.kafka)
	if err != nil {
		return err
	}
	defer client.Close()
	file, err := c.openFiles(ctx, paths, c.input)
	if err != nil {
		return err
	}

	bar := c.startProgress("sending")
	o := c.upload
	o.Input, o.Partitions = c.topics[0], int32(c.partitions)
	o.Notice, o.Progress = c.notice, bar.Set
	sent, err := upload.Run(ctx, client, file, o)
	bar.Stop()
	if err != nil {
		if sent.Total() > 0 {
			return fmt.Errorf("%w (the first %s messages were sent; sending them again does no harm)", err, progress.Count(sent.Total()))
		}
		return err
	}
	written := o.Input + " and " + o.Labels
	if o.Labels == "" || sent.Labels == 0 {
		written = o.Input
	} else if sent.Labels == sent.Total() {
		written = o.Labels
	}
	c.log.Info().Int64("records", sent.Records).Int64("lone_labels", sent.Labels).Int64("deletions", sent.Deletions).
		Msgf("sent %s messages to %s in %s", progress.Count(sent.Total()), written, time.Since(began).Round(time.Millisecond))
	if in := c.input; in.IDField != "" || len(in.TextFields) > 0 || len(in.LabelFields) > 0 || in.RatingField != "" || in.VectorField != "" {
		c.log.Info().Msg("the messages have the fields id, text and label: read them without the field flags")
	}
	return nil
}
