package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const sectionKey = "section"

// flagSection collects flags that help and the reference list under one heading.
type flagSection struct {
	*pflag.FlagSet
	parent *pflag.FlagSet
}

// section starts a heading. Declare flags on the result, then call done.
func section(parent *pflag.FlagSet, title string) flagSection {
	flags := pflag.NewFlagSet(title, pflag.ContinueOnError)
	flags.SortFlags = false
	return flagSection{flags, parent}
}

func (s flagSection) done() {
	s.VisitAll(func(f *pflag.Flag) {
		if f.Annotations[sectionKey] == nil {
			_ = s.SetAnnotation(f.Name, sectionKey, []string{s.Name()}) // Fails only for an unknown name.
		}
		s.parent.AddFlag(f)
	})
}

// sections sorts a command's flags under their headings, in order of
// declaration, with those that have no heading first.
func sections(cmd *cobra.Command) []*pflag.FlagSet {
	sets := []*pflag.FlagSet{section(nil, "").FlagSet}
	add := func(f *pflag.Flag) {
		if f.Hidden || f.Name == "help" {
			return
		}
		title := ""
		if titles := f.Annotations[sectionKey]; titles != nil {
			title = titles[0]
		}
		i := slices.IndexFunc(sets, func(s *pflag.FlagSet) bool { return s.Name() == title })
		if i < 0 {
			i, sets = len(sets), append(sets, section(nil, title).FlagSet)
		}
		if sets[i].Lookup(f.Name) == nil {
			sets[i].AddFlag(f)
		}
	}
	for _, flags := range []*pflag.FlagSet{cmd.Flags(), cmd.Root().PersistentFlags()} {
		flags.SortFlags = false
		flags.VisitAll(add)
	}
	return slices.DeleteFunc(sets, func(s *pflag.FlagSet) bool { return !s.HasFlags() })
}

// commandOrder runs from what a newcomer tries first to what few need.
var commandOrder = []string{"demo", "label", "eval", "run", "replay", "export", "check", "produce", "broker", "version"}

func listedCommands(parent *cobra.Command) []*cobra.Command {
	listed := slices.DeleteFunc(slices.Clone(parent.Commands()), func(c *cobra.Command) bool { return !c.IsAvailableCommand() })
	rank := func(c *cobra.Command) uint { return uint(slices.Index(commandOrder, c.Name())) } // Unlisted ones wrap round to last.
	slices.SortStableFunc(listed, func(a, b *cobra.Command) int { return cmp.Compare(rank(a), rank(b)) })
	return listed
}

func arrangeHelp(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		cmd.Flags().SortFlags = false
	}
	root.SetUsageFunc(func(cmd *cobra.Command) error {
		writeUsage(cmd.OutOrStderr(), cmd)
		return nil
	})
}

func writeUsage(w io.Writer, cmd *cobra.Command) {
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "Usage:\n  %s COMMAND [flags]\n\nCommands:\n", cmd.CommandPath())
		for _, sub := range listedCommands(cmd) {
			fmt.Fprintf(w, "  %-11s %s\n", sub.Name(), sub.Short)
		}
	} else {
		fmt.Fprintf(w, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(w, "\nExamples:\n%s\n", cmd.Example)
	}
	for _, flags := range sections(cmd) {
		fmt.Fprintf(w, "\n%s:\n%s", cmp.Or(flags.Name(), "Flags"), flags.FlagUsagesWrapped(cmp.Or(columns(w), 110)))
	}
}
