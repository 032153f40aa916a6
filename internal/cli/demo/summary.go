package demo

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/cli/progress"
)

// showSome shows at most n of the wanted messages. Inferred labels are what there
// is to see, so a given one leads only where there is room.
func (s *stage) showSome(ctx context.Context, read []message, n int, wanted func(message) bool) error {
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
		if err := pause(ctx, s.Beat); err != nil {
			return err
		}
	}
	return nil
}

func (s *stage) summarise() {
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
	s.Say("  %-10s %s events", "in", count(s.events))
	s.Say("  %-10s %s messages (flips: %s, tombstones: %s)", "out", count(s.messages), count(s.flips), count(s.tombstones))
	s.Say("  %-10s %s live: %s given, %s inferred, %s without a label", "records",
		count(len(s.texts)), count(sources["given"]), count(sources["inferred"]), count(len(s.texts)-sources["given"]-sources["inferred"]))
	s.Say("  %-10s %s", "classes", cmp.Or(strings.Join(shares, ", "), "none: give some labels, in the input or in the console (--http 8080)"))
}
