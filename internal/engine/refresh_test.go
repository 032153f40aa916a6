package engine

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
)

func TestIdleWindowsBringATurnedOverStreamToAFreshGraph(t *testing.T) {
	if before, after, windows := turnOver(t, 2); before > 0.95 || after < 0.98 || windows != 3 {
		t.Errorf("recall went from %.3f to %.3f in %d windows", before, after, windows)
	}
}

func TestEvenTurnoverRefreshesDriftedVectorsUnderLoad(t *testing.T) {
	if before, _, _ := turnOver(t, 1); before <= 0.95 {
		t.Errorf("recall is %.3f", before)
	}
}

// turnOver replaces each record by some with other words. It returns the recall before and after the idle windows.
func turnOver(t *testing.T, successors int) (before, after float64, windows int) {
	const live, window = 1500, 100
	random, config := rand.New(rand.NewPCG(1, 1)), configFor(Harmonic)
	config.Exact = true
	e, store := start(t, config), kv.Memory{}
	var records []ingest.Event
	for n := range (1 + successors) * live {
		event := ingest.Event{Op: ingest.PutText, ID: fmt.Sprint("r", n)}
		for range 8 {
			event.Text += fmt.Sprintf("w%dx%d ", random.IntN(1+random.IntN(300)), min(1, n/live)*random.IntN(2))
		}
		records = append(records, event)
	}
	for first := 0; first < len(records); first += window {
		events := slices.Clone(records[first : first+window])
		for n := (first - live) / successors; n >= 0 && n < (first-live+window)/successors; n++ {
			events = append(events, ingest.Event{Op: ingest.Delete, ID: records[n].ID})
		}
		mustApply(t, e, events...)
	}
	fresh, want := start(t, config), map[[2]string]bool{}
	mustApply(t, fresh, records[live:]...)
	for edge := range fresh.Edges() {
		want[[2]string{edge.Source, edge.Target}] = true
	}
	recall := func() (share float64) {
		for edge := range e.Edges() {
			share += float64(kv.Flag(want[[2]string{edge.Source, edge.Target}])) / float64(len(want))
		}
		return share
	}

	for before = recall(); e.Busy(); windows++ {
		e.Save(store.Put)
		restarted, err := Load(config, store.Scan)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := mustApply(t, restarted), mustApply(t, e); !reflect.DeepEqual(got, want) || restarted.Busy() != e.Busy() {
			t.Fatalf("after a restart got %+v, want %+v", got.Stats, want.Stats)
		}
	}
	return before, recall(), windows
}
