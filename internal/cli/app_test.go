package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// invocation is one command line, run inside the test's process.
type invocation struct {
	args    []string
	environ []string
	stdin   string
}

type outcome struct {
	code           int
	stdout, stderr string
}

func (in invocation) run(t *testing.T) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	a := &app{stdin: strings.NewReader(in.stdin), stdout: &stdout, stderr: &stderr, environ: in.environ}
	code := a.execute(t.Context(), in.args)
	return outcome{code, stdout.String(), stderr.String()}
}

func runDynlp(t *testing.T, args ...string) outcome {
	t.Helper()
	return invocation{args: args}.run(t)
}

// expect checks the exit code, and that standard error holds each phrase.
func (o outcome) expect(t *testing.T, code int, phrases ...string) outcome {
	t.Helper()
	if o.code != code {
		t.Fatalf("exit code %d, want %d; standard error:\n%s", o.code, code, o.stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.stderr, phrase) {
			t.Errorf("standard error lacks %q:\n%s", phrase, o.stderr)
		}
	}
	return o
}

func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
