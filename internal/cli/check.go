package cli

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/preflight"
)

func init() { register(newCheckCommand) }

func newCheckCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Test a configuration against the cluster and the state",
		Long: `Check takes the settings of run, and tests the connection, the login, the topics
and the ACLs. It decodes the first records of each input and shows what it
makes of them. It opens the state, and refuses what run would refuse at its
start. It changes nothing, and is safe beside a running instance.

Without topics it tests the connection alone. It exits with 1 if anything needs fixing.`,
		Example: `  dynlp check --kafka-properties client.properties
  dynlp check --config reviews.yaml`,
		Args: cobra.NoArgs,
	}
	flags := addPipelineFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		config, err := flags.resolve(a)
		if complete := len(config.Inputs) > 0 && config.Output != ""; err != nil && complete {
			return err
		}
		if _, err := ingest.NewDecoder(config.Decode); err != nil {
			return usageError{err}
		}
		config.Kafka.RetryTimeout = cmp.Or(config.Kafka.RetryTimeout, 30*time.Second)
		client, err := a.connect(config.Kafka)
		if err != nil {
			return err
		}
		defer client.Close()

		problems := 0
		marks := map[preflight.Level]string{preflight.OK: "ok", preflight.Warning: "warn", preflight.Problem: "FAIL"}
		report := func(f preflight.Finding) {
			fmt.Fprintf(a.stdout, "%-4s  %s\n", marks[f.Level], f.Text)
			if f.Level == preflight.Problem {
				problems++
			}
		}
		opened, release, err := flags.engine.encoder.open(cmd.Context(), a, &config.Engine, 10*time.Second)
		defer release()
		switch {
		case errors.As(err, new(usageError)):
			return err
		case err != nil:
			report(preflight.Finding{Level: preflight.Problem, Text: err.Error()})
			// Which encoder this would be is unknown, so the state is not held against it.
			config.Engine.Encoder = engine.NoEncoder
		case opened != nil:
			report(preflight.Finding{Level: preflight.OK, Text: fmt.Sprintf("the encoder %s works", opened)})
		}
		preflight.Run(cmd.Context(), client, &config, report)
		switch problems {
		case 0:
			return cmd.Context().Err()
		case 1:
			return errors.New("found 1 problem, marked FAIL")
		}
		return fmt.Errorf("found %d problems, marked FAIL", problems)
	}
	return cmd
}
