package demo

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/cli/progress"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/trends"
)

// showSome shows at most n of the wanted messages. Inferred labels are what there
// is to see, so a given one leads only where there is room.
func (s *topics) showSome(ctx context.Context, read []message, n int, wanted func(message) bool) error {
	var given, others []message
	for _, m := range read {
		if wanted(m) && m.Source == "given" {
			given = append(given, m)
		} else if wanted(m) {
			others = append(others, m)
		}
	}
	if len(others) > 0 && n == 1 {
		given = nil
	}
	chosen := append(given[:min(1, len(given))], others...)
	for _, m := range chosen[:min(n, len(chosen))] {
		s.show(m, s.texts[m.ID])
		if err := pause(ctx, s.LinePause); err != nil {
			return err
		}
	}
	return nil
}

func (s *topics) summarise() {
	sources, classes := map[string]int{}, map[string]int{}
	for _, m := range s.labels {
		if m.Label != "" {
			sources[m.Source]++
			classes[m.Label]++
		}
	}
	var shares []string
	for _, name := range slices.SortedFunc(maps.Keys(classes), func(a, b string) int { return cmp.Or(classes[b]-classes[a], cmp.Compare(a, b)) }) {
		shares = append(shares, fmt.Sprintf("%s %s", progress.Count(classes[name]), fit(name, 30)))
	}
	count := progress.Count[int]
	s.heading("Summary")
	s.Line("  %-10s %s events", "in", count(s.events))
	s.Line("  %-10s %s messages (flips: %s, tombstones: %s)", "out", count(s.messages), count(s.flips), count(s.tombstones))
	s.Line("  %-10s %s live: %s given, %s inferred, %s without a label", "records",
		count(len(s.texts)), count(sources["given"]), count(sources["inferred"]), count(len(s.texts)-sources["given"]-sources["inferred"]))
	s.Line("  %-10s %s", "classes", cmp.Or(strings.Join(shares, ", "), "none: give some labels, in the input or in the console (--http 8080)"))
}

// showChanges tells of the classes that surge, and of the first theme.
func (s *topics) showChanges(ctx context.Context) error {
	var periods []engine.Period
	var themes []engine.Theme
	err := s.pipeline.Inspect(ctx, 0, func(e *engine.Engine) { periods, themes = e.Inspect().Periods(), e.Inspect().Themes(mostLive) })
	if err != nil {
		return err
	}
	for _, c := range trends.Combine([]trends.Shard{{Periods: periods}}).Classes {
		if now := c.Present(); c.Surging {
			s.Line("  %-10s %s has gone from %.0f%% to %.0f%% of the reviews (%.0f%% to %.0f%%)",
				"surge", s.paint(red, c.Name), 100*c.Usual.Estimate, 100*now.Estimate, 100*now.Low, 100*now.High)
		}
	}
	for _, t := range themes[:min(1, len(themes))] {
		s.Line("  %-10s %s records fit no class: %s", "new theme", progress.Count(len(t.IDs)), s.paint(cyan, strings.Join(t.Words[:min(5, len(t.Words))], ", ")))
		s.Line("  %-10s %s", "such as", fit(t.Typical[0].Text, max(20, s.Width-14)))
	}
	return pause(ctx, s.LinePause)
}
