package engine

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
)

func lateParcels(n int) (events []ingest.Event) {
	for i := range n {
		events = append(events, text(fmt.Sprint("late", i), fmt.Sprintf("parcel courier day%d depot%d", i%5, i%7), ""))
	}
	return events
}

func TestThemesChangeNothingAndSurviveARestart(t *testing.T) {
	for _, model := range testedModels {
		asked, quiet := start(t, configFor(model)), start(t, configFor(model))
		for _, events := range [][]ingest.Event{threeTopics("a", "b", "a"), lateParcels(30), nil, {setLabel("r5", "c")}} {
			if got, want := mustApply(t, asked, events...), mustApply(t, quiet, events...); !reflect.DeepEqual(got, want) {
				t.Fatalf("%s: got %+v, want %+v", model, got, want)
			}
			asked.Inspect().Themes(1000)
		}
		themes := asked.Inspect().Themes(1000)
		if len(themes) == 0 || len(themes[0].IDs) != 30 || !slices.Contains(themes[0].Words[:2], "parcel") || themes[0].Growth < 2 {
			t.Fatalf("%s: got %+v", model, themes)
		}
		if again := restart(t, asked, kv.Memory{}, configFor(model)).Inspect().Themes(1000); !reflect.DeepEqual(again, themes) {
			t.Errorf("%s: after a restart, got %+v", model, again)
		}
	}
}

func TestALargeStreamIsSearchedAtItsNewEnd(t *testing.T) {
	e, old := start(t, configFor(Harmonic)), threeTopics("a", "b", "a")
	for i := 90; i < 1500; i++ {
		old = append(old, text(fmt.Sprint("r", i), old[i%90].Text, old[i%90].Label))
	}
	mustApply(t, e, append(old, lateParcels(40)...)...)
	search := e.Inspect().NewThemeSearch(200)
	search.Run()
	mustApply(t, e, ingest.Event{Op: ingest.Delete, ID: "late0"}, setLabel("late1", "a"))
	mustApply(t, e, text("newcomer", "takes the free slot", ""))
	themes := e.Inspect().DescribeThemes(search)
	isOther := func(id string) bool { return !strings.HasPrefix(id, "late") }
	if len(search.slots) > 200 || len(themes) == 0 || len(themes[0].IDs) != 38 || slices.ContainsFunc(themes[0].IDs, isOther) {
		t.Errorf("searched %d records, and got %+v", len(search.slots), themes)
	}
}
