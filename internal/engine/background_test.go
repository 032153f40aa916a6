package engine

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
)

func TestABackgroundRefitLetsWindowsPassAndThenTakesEffect(t *testing.T) {
	const records = 20_500
	random, config := rand.New(rand.NewPCG(1, 1)), configFor(Anchored)
	var pending []func()
	config.K, config.Effort, config.Background = 2, 0.01, func(work func()) { pending = append(pending, work) }
	var events, swapped []ingest.Event
	for n := range records {
		event := text(fmt.Sprint("r", n), fmt.Sprintf("t%[1]dw%[2]d t%[1]dw%[3]d", n%2, random.IntN(20), random.IntN(20)), "")
		if n < 60 {
			event.Label = []string{"a", "b"}[n%2]
			swapped = append(swapped, ingest.Event{Op: ingest.SetLabel, ID: event.ID, Label: []string{"b", "a"}[n%2]})
		}
		events = append(events, event)
	}
	e := start(t, config)
	settle := func() {
		for e.Busy() {
			mustApply(t, e)
		}
	}
	evenAs := func(label string) (share float64) {
		for n := 1000; n < 2000; n += 2 {
			change, _ := e.Lookup(fmt.Sprint("r", n))
			share += float64(kv.Flag(change.Label == label)) / 500
		}
		return share
	}
	mustApply(t, e, events...)
	if settle(); len(pending) != 0 || evenAs("a") < 0.95 {
		t.Fatalf("the first fit cannot wait, yet %d do, and %.2f are right", len(pending), evenAs("a"))
	}

	mustApply(t, e, swapped...)
	settle()
	// The fit has these in its sample.
	mustApply(t, e, ingest.Event{Op: ingest.Delete, ID: "r0"}, text("r1", "other words", ""))
	if settle(); len(pending) != 1 || evenAs("a") < 0.5 {
		t.Fatalf("%d fits are under way, and %.2f keep their label meanwhile", len(pending), evenAs("a"))
	}
	store := kv.Memory{}
	if e.Save(store.Put); !must(Load(config, store.Scan)).Busy() {
		t.Error("a restart forgets that a fit is due")
	}
	pending[0]()
	if settle(); evenAs("b") < 0.95 {
		t.Errorf("after the fit %.2f have the new label", evenAs("b"))
	}
}

func TestAmongManyClassesANewOneWaitsForAnIdleWindow(t *testing.T) {
	records := func(from, to int) (events []ingest.Event) {
		for class := from; class < to; class++ {
			for n := range 8 {
				event := text(fmt.Sprint("c", class, "r", n), fmt.Sprintf("topic%[1]d about%[1]d any%[2]d", class, n), "")
				if n < 2 {
					event.Label = fmt.Sprint("c", class)
				}
				events = append(events, event)
			}
		}
		return events
	}
	e, store := start(t, configFor(Anchored)), kv.Memory{}
	mustApply(t, e, records(0, 40)...)
	e.Save(store.Put)
	mustApply(t, e, records(40, 42)...)
	e.Save(func(key, _ []byte) {
		if strings.HasPrefix(string(key), "m/classifier/") {
			t.Error("two more classes had the prior fitted again")
		}
	})
	for e.Busy() {
		mustApply(t, e)
	}
	if change, _ := e.Lookup("c41r7"); change.Label != "c41" {
		t.Errorf("once idle, the record has %q", change.Label)
	}
}
