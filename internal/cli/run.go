package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func init() { register(newRunCommand) }

func newRunCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Label topics continuously",
		Long: `Run reads the input topics, keeps a label on every live record, and publishes
those that change. It goes on from its state, and otherwise from the start of
the topics. SIGTERM or Ctrl-C commits the current window and stops.

Further instances with the same --output and --group stand by, or share the --shards.`,
		Example: `  dynlp run --input reviews --output review-labels --state ./state --create-topics
  dynlp run --config reviews.yaml --brokers kafka-1:9092,kafka-2:9092`,
		Args: cobra.NoArgs,
	}
	s := newService(a, cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return s.serve(cmd, func(ctx context.Context, p *pipeline.Pipeline) error {
			if err := p.Run(ctx); err != nil {
				return err
			}
			s.summarise("stopped")
			return nil
		})
	}
	return cmd
}
