package cli

import (
	"io"
	"maps"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/internal/engine"
)

func quietRoot() *cobra.Command { return (&app{stdout: io.Discard, stderr: io.Discard}).newRoot() }

// configured returns a command with its flags read from args and the file that they name.
func configured(t *testing.T, args ...string) *cobra.Command {
	t.Helper()
	a := &app{stdout: io.Discard, stderr: io.Discard}
	cmd, rest, err := a.newRoot().Find(args)
	if err == nil {
		err = cmd.ParseFlags(rest)
	}
	if err == nil {
		err = a.configure(cmd)
	}
	if err != nil {
		t.Fatalf("dynlp %s: %v", strings.Join(args, " "), err)
	}
	return cmd
}

func TestWrongUsage(t *testing.T) {
	misspelt := tempFile(t, "dynlp.yaml", "k: 5\nsolvr: dynlp\n")
	for line, want := range map[string]string{
		"lable":                         "label",
		"label":                         "needs a file",
		"label x --modle harmonic":      "did you mean --model?",
		"label x -k 5":                  "did you mean --k?",
		"label x --model best":          "choose from anchored, harmonic",
		"label x --k five":              `--k: "five" is not a whole number`,
		"label x --k 0":                 "--k must be",
		"label x --tolerance NaN":       "--tolerance must be",
		"label x --batch 0":             "--batch must be",
		"label x --retention 30":        "give a unit",
		"label x --shares positive":     "positive=0.8",
		"label x --out labels.doc":      "--out",
		"label x --config " + misspelt:  `:2: unknown key "solvr"; did you mean "solver"?`,
		"label x --config nowhere.yaml": "nowhere.yaml",
		"version --out labels.csv":      "it is a flag of",
		"completion cmd.exe":            "bash",
	} {
		t.Run(line, func(t *testing.T) {
			if out := runDynlp(t, strings.Fields(line)...).expect(t, exitUsage, want); out.stdout != "" {
				t.Errorf("printed %q", out.stdout)
			}
		})
	}
}

func TestFailureIsNotWrongUsage(t *testing.T) {
	runDynlp(t, "label", "nowhere.jsonl").expect(t, exitFailure, `"level":"error"`, "nowhere.jsonl")
	runDynlp(t, "label", "nowhere.jsonl", "--log-format=text").expect(t, exitFailure, "error: ")
	runDynlp(t, "label", "-", "--out", "nowhere/labels.csv").expect(t, exitFailure, "--out")
}

func TestVariableNamesTheFile(t *testing.T) {
	environ := []string{"DYNLP_CONFIG=" + tempFile(t, "dynlp.yaml", "k: 0\n")}
	invocation{args: []string{"label", "-"}, environ: environ}.run(t).expect(t, exitUsage, "--k must be")
	invocation{args: []string{"label", "-"}, environ: append(environ, "DYNLP_K=3", "DYNLP_MODLE=harmonic"), stdin: pathOfFive}.run(t).
		expect(t, exitSuccess, "did you mean DYNLP_MODEL?")
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	for _, cmd := range append(listedCommands(quietRoot()), quietRoot()) {
		if !cmd.HasExample() {
			t.Errorf("%s has no example", cmd.Name())
		}
		for line := range strings.Lines(strings.ReplaceAll(cmd.Example, "\\\n", " ")) {
			if _, args, ok := strings.Cut(line, " dynlp "); ok && !strings.HasPrefix(strings.TrimSpace(line), "#") {
				found, rest, err := quietRoot().Find(strings.Fields(strings.NewReplacer("'", "", `"`, "", ")", "").Replace(args)))
				if err == nil {
					err = found.ParseFlags(rest)
				}
				if err != nil {
					t.Errorf("%s: %v", strings.TrimSpace(line), err)
				}
			}
		}
	}
}

func TestCompletionOffersChoices(t *testing.T) {
	if out := runDynlp(t, "completion", "bash").expect(t, exitSuccess); !strings.Contains(out.stdout, "__start_dynlp") {
		t.Errorf("the script is %q", out.stdout)
	}
	if out := runDynlp(t, "__complete", "label", "--model", ""); !strings.HasPrefix(out.stdout, "anchored\nharmonic\n") {
		t.Errorf("got %q", out.stdout)
	}
}

func TestExampleConfigurationsLoadForEveryCommand(t *testing.T) {
	paths, _ := filepath.Glob("../../configs/*.yaml")
	if len(paths) == 0 {
		t.Fatal("found no configuration")
	}
	for _, path := range paths {
		for _, cmd := range listedCommands(quietRoot()) {
			configured(t, cmd.Name(), "--config", path)
		}
	}
}

func TestPaperConfiguration(t *testing.T) {
	cmd := configured(t, "label", "--config", "../../configs/paper.yaml")
	for name, want := range map[string]string{"plain-tfidf": "true", "k": "5", "model": engine.Harmonic, "solver": "dynlp", "delta": "0.0001"} {
		if got := cmd.Flag(name).Value.String(); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
}

func TestReviewsConfiguration(t *testing.T) {
	reviews := tempFile(t, "reviews.jsonl", `{"review_id": "a", "title": "Superb", "body": "sturdy kettle", "stars": 5}
{"review_id": "b", "title": "Awful", "body": "leaks badly", "stars": 2}
{"review_id": "c", "title": "Hm", "body": "it leaks"}`)
	out := runDynlp(t, "label", reviews, "--config", "../../configs/reviews.yaml").expect(t, exitSuccess)
	if labels := decodeLines[printedLabel](t, out.stdout); len(labels) != 3 || labels[2].ID != "c" || labels[2].Label != "negative" {
		t.Errorf("got %+v", labels)
	}
}

func TestDurationsAndShares(t *testing.T) {
	for text, want := range map[string]time.Duration{"30d": 720 * time.Hour, "1w 1.5d": 204 * time.Hour, "1d30m": 1470 * time.Minute, "250ms": 250 * time.Millisecond} {
		var d duration
		if err := d.Set(text); err != nil || time.Duration(d) != want {
			t.Errorf("%s gave %v, %v", text, &d, err)
		}
	}
	var s shares
	if err := s.Set("very good=80%, bad=0.2"); err != nil || !maps.Equal(s, shares{"very good": 0.8, "bad": 0.2}) {
		t.Errorf("got %v, %v", s, err)
	}
}
