package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/cli/settings"
)

const (
	exitSuccess = 0
	exitFailure = 1
	exitUsage   = 2
)

// usageError is a mistake in the command line or the settings.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// require fails unless each of the named flags has a value, from whatever source.
func require(cmd *cobra.Command, names ...string) error {
	var missing []string
	for _, name := range names {
		if value := cmd.Flag(name).Value.String(); value == "" || value == "[]" {
			missing = append(missing, "--"+name)
		}
	}
	if len(missing) > 0 {
		return usagef("%s needs %s, from a flag, a DYNLP_* variable or the --config file", cmd.Name(), strings.Join(missing, ", "))
	}
	return nil
}

// needFiles is the argument rule of the commands that take FILE....
func needFiles(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return usagef("%s needs a file to read, or - for standard input", cmd.Name())
	}
	return nil
}

func explainFlagError(cmd *cobra.Command, err error) error {
	var invalid *pflag.InvalidValueError
	if errors.As(err, &invalid) {
		return fmt.Errorf("--%s: %w", invalid.GetFlag().Name, settings.Invalid(invalid.GetFlag(), invalid.GetValue(), invalid.Unwrap()))
	}
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) {
		return err
	}
	name, dashes := unknown.GetSpecifiedName(), "--"
	if short := unknown.GetSpecifiedShortnames(); short != "" {
		name, _, _ = strings.Cut(short, "=")
		dashes = "-"
	}
	var own, others []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { own = append(own, f.Name) })
	for _, other := range cmd.Root().Commands() {
		if other != cmd && other.Flags().Lookup(name) != nil {
			others = append(others, other.Name())
		}
	}
	if len(others) > 0 && cmd.Flags().Lookup(name) == nil {
		return fmt.Errorf("%s has no --%s; it is a flag of %s", cmd.Name(), name, strings.Join(others, ", "))
	}
	if near := settings.Suggest(name, own); near != "" {
		return fmt.Errorf("unknown flag %s%s; did you mean --%s?", dashes, name, near)
	}
	return fmt.Errorf("unknown flag %s%s", dashes, name)
}

// reportUsage writes plain text whatever the log format: a person has to retype something.
func (a *app) reportUsage(cmd *cobra.Command, err error) {
	fmt.Fprintf(a.stderr, "error: %s\nRun '%s --help' for usage.\n", strings.TrimSpace(err.Error()), cmd.CommandPath())
}

func (a *app) reportFailure(err error) {
	if a.logsJSON() {
		a.log.Error().Msg(err.Error())
		return
	}
	fmt.Fprintf(a.stderr, "error: %v\n", err)
}
