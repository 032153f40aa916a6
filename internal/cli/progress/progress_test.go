package progress

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"
)

func TestLine(t *testing.T) {
	for want, reading := range map[string]Reading{
		"label █████░░░░░░░░░░░░░░░  25%  50,000 events  5,000/s  28s left": {50_000, 0.25, 10 * time.Second, 12 * time.Second},
		"label 1,234,567 events  123,456/s  10s so far":                     {1_234_567, -1, 10 * time.Second, 10 * time.Second},
		"label 2s so far": {0, -1, 0, 2 * time.Second},
	} {
		if got := reading.Line("label", 66); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
		for width := 1; width < 120; width++ {
			if line := reading.Line("label", width); utf8.RuneCountInString(line) >= width {
				t.Errorf("%q wraps at %d columns", line, width)
			}
		}
	}
}

func TestBarDrawsUntilStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls []string
		bar := Start(time.Second,
			func(r Reading) { calls = append(calls, fmt.Sprint(r.Events, r.Rate())) },
			func() { calls = append(calls, "erase") })
		time.Sleep(500 * time.Millisecond)
		bar.Set(100, 0.5)
		time.Sleep(2 * time.Second)
		bar.Stop()
		bar.Stop()
		time.Sleep(2 * time.Second)
		if want := []string{"100 200", "100 200", "erase"}; !slices.Equal(calls, want) {
			t.Errorf("got %q, want %q", calls, want)
		}
	})
}

func TestLogsAppearAboveTheStatus(t *testing.T) {
	var terminal strings.Builder
	screen := NewScreen(&terminal)
	screen.SetStatus("bar")
	fmt.Fprintln(screen, "log")
	screen.SetStatus("")
	if want := eraseLine + "bar" + eraseLine + "log\nbar" + eraseLine; terminal.String() != want {
		t.Errorf("got %q, want %q", terminal.String(), want)
	}
}
