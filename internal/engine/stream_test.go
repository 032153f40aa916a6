package engine

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/sink"
)

var testedModels = []string{Harmonic, Anchored}

func start(t testing.TB, config Config) *Engine {
	t.Helper()
	config.Device = "cpu"
	e, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func configFor(model string) Config {
	config := DefaultConfig()
	config.Model, config.Device = model, "cpu"
	return config
}

func mustApply(t testing.TB, e *Engine, events ...ingest.Event) Result {
	t.Helper()
	result, err := e.Apply(Window{Events: events})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// randomWindows returns a stream of every sort of event, over three topics.
func randomWindows(seed uint64, put ingest.Op, windows, ids int) (stream [][]ingest.Event) {
	random := rand.New(rand.NewPCG(seed, 0))
	now := int64(1)
	for range windows {
		events := make([]ingest.Event, random.IntN(1+ids>>random.IntN(6)))
		for i := range events {
			id := random.IntN(ids)
			topic := id % 3
			now++
			event := ingest.Event{Op: put, ID: fmt.Sprint("r", id), Time: now, Source: fmt.Sprint(id % 7)}
			switch n := random.IntN(1000); {
			case n == 0:
				event.Op = ingest.Truncate
			case n < 200:
				event.Op = ingest.Delete
			case n < 240:
				event.Op = ingest.SetLabel
			case n < 260:
				event.Op = ingest.Amend
			default:
				fill(&event, random, topic, ids)
			}
			if event.Op == ingest.SetLabel && random.IntN(3) > 0 || event.Op != ingest.Delete && random.IntN(12) == 0 {
				event.Label = []string{"a", "B", "c"}[topic]
			}
			events[i] = event
		}
		stream = append(stream, events)
	}
	return stream
}

func fill(event *ingest.Event, random *rand.Rand, topic, ids int) {
	switch event.Op {
	case ingest.PutVector:
		for i := range 20 {
			event.Vector = append(event.Vector, float32(random.NormFloat64()+2*float64(kv.Flag(i%3 == topic))))
		}
	case ingest.PutEdges:
		for range random.IntN(4) {
			event.Edges = append(event.Edges, ingest.Edge{To: fmt.Sprint("r", random.IntN(ids)), Weight: random.Float32()})
		}
	default:
		var words []string
		for range random.IntN(12) {
			words = append(words, fmt.Sprintf("w%dx%d", random.IntN(1+random.IntN(200)), topic*random.IntN(2)))
		}
		event.Text = strings.Join(words, " ")
	}
}

func eachKindAndModel(t *testing.T, test func(t *testing.T, put ingest.Op, config Config)) {
	for _, model := range testedModels {
		for _, put := range []ingest.Op{ingest.PutText, ingest.PutVector, ingest.PutEdges} {
			t.Run(fmt.Sprint(model, " ", kindOf(put)), func(t *testing.T) {
				config := configFor(model)
				// A low effort makes a small stream run out of budget, as a large one does.
				config.K, config.Effort, config.Retention, config.Broadcast = 4, 0.01, 1500*time.Millisecond, true
				test(t, put, config)
			})
		}
	}
}

func TestRestartsAndThreadsChangeNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	eachKindAndModel(t, func(t *testing.T, put ingest.Op, config Config) {
		steady, restarted, store := start(t, config), start(t, config), kv.Memory{}
		for window, events := range randomWindows(1, put, 24, 1500) {
			runtime.GOMAXPROCS(1)
			want := mustApply(t, steady, events...)
			runtime.GOMAXPROCS(4)
			if got := mustApply(t, restarted, events...); !reflect.DeepEqual(got, want) {
				t.Fatalf("window %d: got %+v, want %+v", window, got.Stats, want.Stats)
			}
			restarted.Save(store.Put)
			if window%3 == 1 {
				continue
			}
			var err error
			if restarted, err = Load(config, store.Scan); err != nil {
				t.Fatal(err)
			}
			if !reflect.DeepEqual(slices.Collect(restarted.Labels()), slices.Collect(steady.Labels())) ||
				!slices.Equal(slices.Collect(restarted.Edges()), slices.Collect(steady.Edges())) ||
				!slices.Equal(restarted.Classes(), steady.Classes()) {
				t.Fatalf("window %d: the loaded engine differs", window)
			}
		}
	})
}

func TestChangesFoldToTheLabels(t *testing.T) {
	eachKindAndModel(t, func(t *testing.T, put ingest.Op, config Config) {
		e, topic := start(t, config), map[string]sink.Change{}
		for window, events := range randomWindows(2, put, 40, 300) {
			for _, change := range mustApply(t, e, events...).Changes {
				last, published := topic[change.ID]
				repeats := change.Label == last.Label && change.Source == last.Source
				if change.Version <= last.Version || repeats || change.Deleted && !published || !change.Deleted && change.Previous != last.Label {
					t.Fatalf("window %d: %+v follows %+v", window, change, last)
				}
				if topic[change.ID] = change; change.Deleted {
					delete(topic, change.ID)
				}
			}
			left := maps.Clone(topic)
			for now := range e.Labels() {
				if last := topic[now.ID]; now.Label != last.Label || now.Label != "" && now.Source != last.Source {
					t.Fatalf("window %d: holds %+v, but published %+v", window, now, last)
				}
				delete(left, now.ID)
			}
			if len(left) > 0 {
				t.Fatalf("window %d: deleted records keep labels: %v", window, left)
			}
		}
		if len(topic) < 50 {
			t.Errorf("only %d records were published", len(topic))
		}
	})
}
