package cli

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/progress"
	"github.com/dynlp/dynlp/internal/cli/settings"
)

// app is what the commands share. Results go to stdout, all else to log.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	environ        []string

	configPath, logLevel, logFormat string

	// The rest is set once the settings have been read, before a command runs.
	log    zerolog.Logger
	screen *progress.Screen // nil unless readable logs go to a terminal
}

// commands holds a constructor for each command. Each file adds its own.
var commands []func(*app) *cobra.Command

func register(command func(*app) *cobra.Command) { commands = append(commands, command) }

func (a *app) newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "dynlp",
		Short: "Label a stream from a few examples",
		Long: `dynlp keeps a label on every record of a stream, given a few labelled examples,
and publishes only the labels that change.

Each flag is also a key of the --config file and a DYNLP_* variable. A flag
beats a variable, which beats the file.`,
		Example: `  dynlp demo
  dynlp label reviews.csv --out labels.csv
  dynlp run --brokers localhost:9092 --input reviews --output review-labels --state ./state`,
		Version:           versionLine(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.configure(cmd) },
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(explainFlagError)

	flags := section(root.PersistentFlags(), "General")
	flags.StringVar(&a.configPath, "config", "", "read settings from this YAML `file`")
	a.logLevel, a.logFormat = "info", "auto"
	choiceVar(flags.FlagSet, &a.logLevel, "log-level", "the least severe messages to log", "debug", "info", "warn", "error")
	choiceVar(flags.FlagSet, &a.logFormat, "log-format", "auto is text on a terminal and JSON otherwise", "auto", "text", "json")
	flags.done()

	for _, command := range commands {
		root.AddCommand(command(a))
	}
	arrangeHelp(root)
	completeChoices(root)
	return root
}

// configure completes a command's flags from the environment and the file.
func (a *app) configure(cmd *cobra.Command) error {
	if err := settings.FromEnvironment(cmd.Flags(), a.environ); err != nil {
		return err
	}
	keys := settingNames(cmd.Root())
	if a.configPath != "" {
		if err := settings.FromFile(cmd.Flags(), a.configPath, keys); err != nil {
			return err
		}
	}
	a.startLogging()
	for _, warning := range settings.Misspelt(a.environ, append(keys, "config")) {
		a.log.Warn().Msg(warning)
	}
	return nil
}

// settingNames lists the keys that a configuration file may hold.
func settingNames(root *cobra.Command) (names []string) {
	for _, cmd := range append([]*cobra.Command{root}, root.Commands()...) {
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if f.Name != "help" && f.Name != "config" && f.Name != "version" {
				names = append(names, f.Name)
			}
		})
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// execute runs one command line and returns the exit code.
func (a *app) execute(ctx context.Context, args []string) int {
	root := a.newRoot()
	root.SetArgs(append([]string{}, args...)) // Given nil, cobra would read os.Args.
	began := false
	for _, cmd := range root.Commands() {
		if run := cmd.RunE; run != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				began = true
				return run(cmd, args)
			}
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitSuccess
	case !began || errors.As(err, new(usageError)) || errors.Is(err, ingest.ErrOptions):
		a.reportUsage(cmd, err)
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		err = errors.New("interrupted before the work was done")
	}
	a.reportFailure(err)
	return exitFailure
}
