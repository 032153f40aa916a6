package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const kettles = "Nr,text,label\n007,lovely kettle boils fast,good\n008,the lid broke and leaks,bad\n009,boils fast and lovely,\n"

func TestKeepColumnsFromStandardInput(t *testing.T) {
	out := invocation{args: []string{"label", "-", "--keep-columns", "--out-format=tsv"}, stdin: kettles}.run(t).expect(t, exitSuccess)
	want := "Nr\ttext\tlabel\tdynlp_label\tdynlp_confidence\tdynlp_source\n007\tlovely kettle boils fast\tgood\tgood\t1\tgiven\n"
	if !strings.HasPrefix(out.stdout, want) || !strings.Contains(out.stdout, "\n009\tboils fast and lovely\t\tgood\t") {
		t.Errorf("got %q", out.stdout)
	}
}

func TestJSONIsLinesUnlessAsked(t *testing.T) {
	input, out := tempFile(t, "in.csv", kettles), filepath.Join(t.TempDir(), "out.json")
	runDynlp(t, "label", input, "--out", out).expect(t, exitSuccess, "--out-format json")
	lines := decodeLines[printedLabel](t, contentOf(t, out))
	runDynlp(t, "label", input, "--out", out, "--out-format", "json").expect(t, exitSuccess)
	var array []printedLabel
	if err := json.Unmarshal([]byte(contentOf(t, out)), &array); err != nil || len(array) != 3 || len(lines) != 3 {
		t.Errorf("got %v and %v, with the error %v", lines, array, err)
	}
}

func TestMaxRecords(t *testing.T) {
	for _, path := range []string{"-", tempFile(t, "in.csv", kettles)} {
		invocation{args: []string{"label", path, "--max-records=2"}, stdin: kettles}.run(t).expect(t, exitFailure, "line 4", "--max-records")
		invocation{args: []string{"label", path, "--max-records=3"}, stdin: kettles}.run(t).expect(t, exitSuccess)
	}
}

func TestInterruptDoesNotWaitForTheWindow(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	err := untilInterrupted(ctx, func() error {
		interrupt()
		<-t.Context().Done()
		return nil
	})
	if !errors.Is(err, errStillRunning) || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestConsoleOnAFileKeepsCorrections(t *testing.T) {
	input := tempFile(t, "in.csv", kettles)
	out := filepath.Join(t.TempDir(), "out.jsonl")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	logs, stderr := io.Pipe()
	code := make(chan int, 1)
	go func() {
		defer stderr.Close()
		code <- (&app{stdout: io.Discard, stderr: stderr}).execute(ctx, []string{"label", input, "--http", "0", "--out", out})
	}()
	var serving struct{ URL string }
	for lines := bufio.NewScanner(logs); serving.URL == "" && lines.Scan(); {
		_ = json.Unmarshal(lines.Bytes(), &serving)
	}
	go func() { _, _ = io.Copy(io.Discard, logs) }()

	third := func(text string) string { return decodeLines[printedLabel](t, text)[2].Label }
	if label := third(contentOf(t, out)); label != "good" {
		t.Errorf("before the correction, --out has %q", label)
	}
	answer, err := http.Post(serving.URL+"/api/v1/label", "application/json", strings.NewReader(`{"id": "3", "label": "bad"}`))
	if err != nil || answer.StatusCode != http.StatusAccepted {
		t.Fatalf("got %+v and the error %v", answer, err)
	}
	answer.Body.Close()
	interrupt()
	if code := <-code; code != exitSuccess || third(contentOf(t, out)) != "bad" {
		t.Errorf("the exit code is %d, and --out has:\n%s", code, contentOf(t, out))
	}

	// A variable that is meant for run does not make the next run a server.
	next := invocation{args: []string{"label", input}, environ: []string{"DYNLP_HTTP=0"}}.run(t).expect(t, exitSuccess, "read 1 correction(s)")
	if label := third(next.stdout); label != "bad" {
		t.Errorf("the next run has %q", label)
	}
	if err := os.WriteFile(input, []byte(strings.Replace(kettles, "009,", "000,a lovely kettle,\n009,", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if label := third(runDynlp(t, "label", input).expect(t, exitSuccess, "another text").stdout); label != "good" {
		t.Errorf("a row that took the corrected one's number has %q", label)
	}
}
