package cli

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func init() { register(newReplayCommand) }

// replayRetryTimeout lets a replay end even if the cluster never answers.
const replayRetryTimeout = time.Minute

func newReplayCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay",
		Short: "Label a range of the topics, then exit",
		Long: `Replay labels what the topics hold between --from and --to, merging partitions by
their timestamps, so the same topics always give the same output. If it is
stopped, the same command carries on; so does run, from its state.

A bound is earliest, latest, a time (2026-01-31, 2026-01-31T08:00:00Z; UTC unless
it names a zone), or offsets (500 for every partition, 0:500,1:730, reviews:0:500).`,
		Example: `  dynlp replay --input reviews --output review-labels --state ./state --create-topics
  dynlp replay --input reviews --output january-labels --from 2026-01-01 --to 2026-02-01 --window 1h --create-topics
  dynlp replay --config reviews.yaml --rebuild --shards 4`,
		Args: cobra.NoArgs,
	}
	var over pipeline.Range
	cmd.Flags().StringVar(&over.From, "from", "", "the `bound` at which a new state starts (default: earliest)")
	cmd.Flags().StringVar(&over.To, "to", "", "the `bound` before which to stop (default: the end of the topics when the replay starts)")
	cmd.Flags().BoolVar(&over.Rebuild, "rebuild", false, "replace the state, label afresh, then clear stale labels from the output; refuses to lose records without --on-gap=skip")
	s := newService(a, cmd)
	s.encoderWait = encoder.BoundedWait
	s.flags.config.Batch, cmd.Flag("batch").DefValue = fileBatch, strconv.Itoa(fileBatch)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		began := time.Now()
		if !cmd.Flag("broker-wait").Changed {
			s.flags.config.Kafka.RetryTimeout = replayRetryTimeout
		}
		return s.serve(cmd, func(ctx context.Context, p *pipeline.Pipeline) error {
			if err := p.Replay(ctx, over); err != nil {
				return err
			}
			s.summarise(fmt.Sprintf("replayed in %s", time.Since(began).Round(time.Millisecond)))
			return nil
		})
	}
	return cmd
}
