package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestDemoTellsItsStoryAndLeavesNothing(t *testing.T) {
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	out := runDynlp(t, "demo").expect(t, exitSuccess)
	for _, pattern := range []string{
		`sample is synthetic`,
		`r0\d+ +positive +[01]\.\d\d`,
		`r3001 +negative → positive +given`,
		`r3002 +negative → positive +[01]\.\d\d`,
		`r0007 +tombstone`,
		`surge +negative has gone from [34]\d% to [678]\d%`,
		`new theme +\d\d records fit no class: .*parcel`,
		`3,613 live: 61 given, 3,5\d\d inferred`,
		`accuracy +(9\d|100)\.\d%`,
	} {
		if !regexp.MustCompile(pattern).MatchString(out.stdout) {
			t.Errorf("nothing matches %s in:\n%s", pattern, out.stdout)
		}
	}
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("the demo left %v", left)
	}
}

func TestDemoOfAFile(t *testing.T) {
	file := tempFile(t, "tickets.csv", "id,text,label\n1,card was charged twice,billing\n2,app crashes on start,bug\n3,\x1b[2Jcharged twice again,\n")
	out := runDynlp(t, "demo", file).expect(t, exitSuccess)
	if !regexp.MustCompile(`3 +billing .*charged twice again`).MatchString(out.stdout) || strings.Contains(out.stdout, "\x1b") || strings.Contains(out.stdout, "synthetic") {
		t.Errorf("got:\n%q", out.stdout)
	}
	runDynlp(t, "demo", file, "--max-classes=1").expect(t, exitFailure, "tickets.csv, line 3")
}

func TestHTTPAddressIsChecked(t *testing.T) {
	runDynlp(t, "demo", "--http", "localhost").expect(t, exitUsage, "give a port")
}
