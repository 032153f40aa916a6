package cli

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func init() { register(newCompletionCommand) }

func newCompletionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish|powershell",
		Short: "Print a completion script for a shell",
		Example: `  source <(dynlp completion bash)
  dynlp completion zsh > "${fpath[1]}/_dynlp"
  dynlp completion fish > ~/.config/fish/completions/dynlp.fish`,
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch root := cmd.Root(); strings.Join(args, " ") {
			case "bash":
				return root.GenBashCompletionV2(a.stdout, true)
			case "zsh":
				return root.GenZshCompletion(a.stdout)
			case "fish":
				return root.GenFishCompletion(a.stdout, true)
			case "powershell":
				return root.GenPowerShellCompletionWithDesc(a.stdout)
			}
			return usagef("name one shell: %s", strings.Join(cmd.ValidArgs, ", "))
		},
	}
}

// completeChoices lets the shell offer the words that a choice flag takes.
func completeChoices(root *cobra.Command) {
	for _, cmd := range append([]*cobra.Command{root}, root.Commands()...) {
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if c, ok := f.Value.(choice); ok {
				// This fails only for a flag that is unknown or has its completion already.
				_ = cmd.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(c.options, cobra.ShellCompDirectiveNoFileComp))
			}
		})
	}
}
