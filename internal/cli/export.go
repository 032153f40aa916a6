package cli

import (
	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/sink"
)

func init() { register(newExportCommand) }

func newExportCommand(a *app) *cobra.Command {
	var state string
	var out output
	var top int
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write the labels in a state directory",
		Long: `Export prints a JSON line for each live record in the state that run or replay
left, in input order, with its present scores. It needs no cluster, and nothing
else may have the directory open.`,
		Example: `  dynlp export --state ./state
  dynlp export --state ./state --out labels.parquet`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := require(cmd, "state"); err != nil {
				return err
			}
			if top < 0 {
				return usagef("--top is %d, and cannot be negative: 0 keeps every score", top)
			}
			if err := out.create(a); err != nil {
				return err
			}
			defer out.discard()
			return out.writeLabels(func(write func(sink.Change) error) error {
				missing, err := pipeline.Export(cmd.Context(), nil, state, func(change sink.Change) error {
					engine.KeepTop(&change, top)
					return write(change)
				})
				if len(missing) > 0 {
					a.log.Warn().Ints("missing", missing).Msg("this directory holds only some of the shards; export the others on the instances that hold them")
				}
				return err
			})
		},
	}
	addStateFlag(cmd.Flags(), &state)
	out.addFlags(cmd.Flags())
	addTopFlag(cmd.Flags(), &top)
	return cmd
}
