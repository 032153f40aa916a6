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
	const live, window = 1500, 100
	random, config := rand.New(rand.NewPCG(1, 1)), configFor(Harmonic)
	config.Exact = true
	e, store := start(t, config), kv.Memory{}
	var records []ingest.Event
	for n := range 2 * live {
		event := ingest.Event{Op: ingest.PutText, ID: fmt.Sprint("r", n)}
		for range 8 {
			event.Text += fmt.Sprintf("w%dx%d ", random.IntN(1+random.IntN(300)), n/live*random.IntN(2))
		}
		records = append(records, event)
	}
	for first := 0; first < len(records); first += window {
		events := slices.Clone(records[first : first+window])
		for n := first - live; n >= 0 && n < first-live+window; n++ {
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

	before, windows := recall(), 0
	for ; e.Busy(); windows++ {
		e.Save(store.Put)
		restarted, err := Load(config, store.Scan)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := mustApply(t, restarted), mustApply(t, e); !reflect.DeepEqual(got, want) || restarted.Busy() != e.Busy() {
			t.Fatalf("after a restart got %+v, want %+v", got.Stats, want.Stats)
		}
	}
	if after := recall(); before > 0.95 || after < 0.98 || windows != 2 {
		t.Errorf("recall went from %.3f to %.3f in %d windows", before, after, windows)
	}
}
