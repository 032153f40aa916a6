package cli

import (
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"github.com/dynlp/dynlp/internal/cli/progress"
)

func (a *app) startLogging() {
	out := zerolog.SyncWriter(a.stderr)
	if !a.logsJSON() {
		if columns(a.stderr) > 0 && a.getenv("TERM") != "dumb" {
			a.screen = progress.NewScreen(a.stderr)
			out = a.screen
		}
		out = zerolog.ConsoleWriter{Out: out, TimeFormat: time.TimeOnly, NoColor: !a.colours(a.stderr)}
	}
	level, _ := zerolog.ParseLevel(a.logLevel) // The flag takes only valid levels.
	a.log = zerolog.New(out).Level(level).With().Timestamp().Logger()
}

func (a *app) logsJSON() bool {
	return a.logFormat == "json" || a.logFormat == "auto" && columns(a.stderr) == 0
}

// notice logs what a stage wants the operator to know.
func (a *app) notice(message string) { a.log.Info().Msg(message) }

// startProgress draws a bar on a terminal, and otherwise logs a line now and then.
func (a *app) startProgress(title string) *progress.Bar {
	if a.screen != nil && a.log.GetLevel() <= zerolog.InfoLevel {
		return progress.Start(200*time.Millisecond,
			func(r progress.Reading) { a.screen.SetStatus(r.Line(title, columns(a.stderr))) },
			func() { a.screen.SetStatus("") })
	}
	return progress.Start(10*time.Second, func(r progress.Reading) {
		line := a.log.Info().Int64("events", r.Events).Int("per_second", int(r.Rate()))
		if left, ok := r.Left(); ok {
			line = line.Float64("percent", math.Floor(100*r.Fraction)).Float64("seconds_left", left.Seconds())
		}
		line.Msg(title)
	}, func() {})
}

// columns returns the width of a terminal, and 0 for any other writer.
func columns(w io.Writer) int {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return 0
	}
	if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}

func (a *app) colours(w io.Writer) bool {
	return columns(w) > 0 && a.getenv("NO_COLOR") == "" && a.getenv("TERM") != "dumb"
}

func (a *app) getenv(name string) string {
	for _, entry := range slices.Backward(a.environ) {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}
