package cli

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/cli/settings"
)

var writeReference = flag.Bool("reference", false, "rewrite the tables of docs/configuration.md")

const (
	referencePath   = "../../docs/configuration.md"
	referenceMarker = "<!-- The rest is written from the flags: see CONTRIBUTING.md -->\n"
)

func TestReferenceMatchesTheFlags(t *testing.T) {
	page, err := os.ReadFile(referencePath)
	if err != nil {
		t.Fatal(err)
	}
	introduction, _, _ := strings.Cut(string(page), referenceMarker)
	want := introduction + referenceMarker + reference(new(app).newRoot())
	if *writeReference {
		if err := os.WriteFile(referencePath, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if string(page) != want {
		t.Error("docs/configuration.md is out of date: run go test ./internal/cli -run Reference -reference")
	}
}

// reference lists each flag once under its heading, with the commands that take it.
func reference(root *cobra.Command) string {
	var titles []string
	rows, takers := map[string][]string{}, map[[2]string][]string{}
	listed := slices.DeleteFunc(listedCommands(root), func(c *cobra.Command) bool { return !slices.Contains(commandOrder, c.Name()) })
	// The service's headings come first.
	run := slices.IndexFunc(listed, func(c *cobra.Command) bool { return c.Name() == "run" })
	for _, cmd := range slices.Concat(listed[run:], listed[:run]) {
		for _, flags := range sections(cmd) {
			title := cmp.Or(flags.Name(), "Of single commands")
			if rows[title] == nil {
				titles = append(titles, title)
			}
			flags.VisitAll(func(f *pflag.Flag) {
				key := [2]string{title, referenceRow(f)}
				if takers[key] == nil {
					rows[title] = append(rows[title], key[1])
				}
				takers[key] = append(takers[key], cmd.Name())
			})
		}
	}
	var page strings.Builder
	for _, title := range titles {
		fmt.Fprintf(&page, "\n## %s\n\n| Flag | Default | Meaning | Commands |\n| --- | --- | --- | --- |\n", title)
		for _, row := range rows[title] {
			names := takers[[2]string{title, row}]
			if len(names) == len(listed) {
				names = []string{"all"}
			}
			fmt.Fprintf(&page, "| %s | %s |\n", row, strings.Join(names, ", "))
		}
	}
	return page.String()
}

func referenceRow(f *pflag.Flag) string {
	value, usage := pflag.UnquoteUsage(f)
	if settings.Repeatable(f) && !strings.Contains(usage, "repeat") {
		usage += " (repeatable)"
	}
	initial := "`" + f.DefValue + "`"
	if slices.Contains([]string{"", "[]", "false", "0", "0s"}, f.DefValue) {
		initial = ""
	}
	escape := strings.NewReplacer("|", `\|`, "<", "&lt;").Replace
	return fmt.Sprintf("`%s` | %s | %s", escape(strings.TrimSpace("--"+f.Name+" "+value)), initial, escape(usage))
}
