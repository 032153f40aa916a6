package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
)

func TestAWaveIsFollowedAndSurvivesRestarts(t *testing.T) {
	const calm, windows, size = 12, 16, 200
	random, config := rand.New(rand.NewPCG(1, 1)), configFor(Anchored)
	steady, restarted, store := start(t, config), start(t, config), kv.Memory{}
	for window := range windows {
		events, share := make([]ingest.Event, size), 0.1
		if window >= calm {
			share = 0.7
		}
		for i := range events {
			class := []string{"praise", "complaint"}[kv.Flag(random.Float64() < share)]
			events[i] = text(fmt.Sprint("r", window*size+i), "", "")
			for range 5 {
				events[i].Text += fmt.Sprintf("%s%d any%d ", class, random.IntN(40), random.IntN(200))
			}
			if window < calm && i%20 == 0 {
				events[i].Label = class
			}
		}
		if got, want := mustApply(t, restarted, events...), mustApply(t, steady, events...); !reflect.DeepEqual(got, want) {
			t.Fatalf("window %d: got %+v, want %+v", window, got.Stats, want.Stats)
		}
		if restarted.Save(store.Put); window >= calm {
			restarted = must(Load(config, store.Scan))
		}
	}
	periods := restarted.Inspect().Periods()
	if len(periods) != 2 || !reflect.DeepEqual(periods, steady.Inspect().Periods()) {
		t.Fatalf("got the periods %+v, and without restarts %+v", periods, steady.Inspect().Periods())
	}
	if wave := periods[1]; math.Abs(float64(wave.From)-calm*size) > 20 || math.Abs(wave.Shares[slices.Index(wave.Classes, "complaint")]-0.7) > 0.08 {
		t.Errorf("the wave is %+v", wave)
	}
}
