package cli

import (
	"context"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const pathOfFive = `{"id": "v0", "edges": {}, "label": "a"}
{"id": "v1", "edges": {"v0": 1}}
{"id": "v2", "edges": {"v1": 1}}
{"id": "v3", "edges": {"v2": 1}}
{"id": "v4", "edges": {"v3": 1}, "label": "b"}
`

type printedLabel struct {
	ID, Label string
	Scores    map[string]float64
	Deleted   bool
}

func decodeLines[T any](t *testing.T, text string) (values []T) {
	t.Helper()
	for line := range strings.Lines(text) {
		var value T
		if err := json.Unmarshal([]byte(line), &value); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		values = append(values, value)
	}
	return values
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestLabelPrintsScoresInInputOrder(t *testing.T) {
	out := invocation{args: []string{"label", "-", "--model", "harmonic"}, stdin: pathOfFive}.run(t).expect(t, exitSuccess, "5 records")
	labels := decodeLines[printedLabel](t, out.stdout)
	if len(labels) != 5 {
		t.Fatalf("got %+v", labels)
	}
	for i, label := range labels {
		if want := float64(i) / 4; math.Abs(label.Scores["b"]-want) > 1e-3 {
			t.Errorf("%s scores %v for b, want %v", label.ID, label.Scores["b"], want)
		}
	}
	decodeLines[struct{ Level, Message string }](t, out.stderr) // Off a terminal, every log line is JSON.
}

func TestLabelWritesEveryFile(t *testing.T) {
	first, second := tempFile(t, "path.jsonl", pathOfFive), tempFile(t, "later.jsonl", `{"id": "v4", "deleted": true}`)
	t.Chdir(t.TempDir())
	out := runDynlp(t, "label", first, second, "--model=harmonic", "--batch=5",
		"--out=labels.jsonl", "--changes=changes.jsonl", "--graph=graph.csv", "--stats=stats.jsonl").expect(t, exitSuccess)
	if out.stdout != "" {
		t.Errorf("--out still printed %q", out.stdout)
	}

	folded := map[string]string{}
	for _, change := range decodeLines[printedLabel](t, contentOf(t, "changes.jsonl")) {
		if folded[change.ID] = change.Label; change.Deleted {
			delete(folded, change.ID)
		}
	}
	labels := decodeLines[printedLabel](t, contentOf(t, "labels.jsonl"))
	if len(labels) != 4 || len(folded) != 4 || slices.ContainsFunc(labels, func(l printedLabel) bool { return l.Label != "a" || folded[l.ID] != "a" }) {
		t.Errorf("want four records of class a; the labels are %+v and the changes fold to %v", labels, folded)
	}
	if graph := contentOf(t, "graph.csv"); !strings.HasPrefix(graph, "source,target,weight") || strings.Count(graph, "\n") != 4 {
		t.Errorf("want a header and three edges, got %q", graph)
	}
	if stats := decodeLines[statsLine](t, contentOf(t, "stats.jsonl")); len(stats) != 2 || stats[0].Events != 5 || stats[1].Live != 4 || stats[1].Version != 2 {
		t.Errorf("the statistics are %+v", stats)
	}
}

func TestRejectedEventNamesItsPlace(t *testing.T) {
	input := tempFile(t, "vectors.jsonl", `{"id": "a", "vector": [1, 0]}

{"id": "b", "vector": [0, 1]}
{"id": "c", "vector": [1, 0, 1]}
{"id": "d", "vector": [1, 1]}
`)
	dir := t.TempDir()
	runDynlp(t, "label", input, "--batch=2", "--out", filepath.Join(dir, "labels.csv")).expect(t, exitFailure, "vectors.jsonl, line 4")
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("the failed run left %v", left)
	}
	out := runDynlp(t, "label", input, "--skip-bad").expect(t, exitSuccess, "vectors.jsonl, line 4")
	if labels := decodeLines[printedLabel](t, out.stdout); len(labels) != 3 {
		t.Errorf("got %+v", labels)
	}
}

func TestLabelNeverOverwritesItsInput(t *testing.T) {
	input := tempFile(t, "path.jsonl", pathOfFive)
	for _, flag := range []string{"--out", "--changes", "--graph", "--stats"} {
		runDynlp(t, "label", input, flag, input).expect(t, exitUsage, "a file of its own")
	}
	if contentOf(t, input) != pathOfFive {
		t.Error("the input has changed")
	}
}

func TestLabelStopsWhileItWaitsForInput(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, typist := io.Pipe()
	defer typist.Close()
	go func() {
		_, _ = io.WriteString(typist, pathOfFive)
		interrupt()
	}()
	var stderr strings.Builder
	code := (&app{stdin: stdin, stdout: io.Discard, stderr: &stderr}).execute(ctx, []string{"label", "-", "--log-level=error"})
	outcome{code: code, stderr: stderr.String()}.expect(t, exitFailure, "interrupted")
}
