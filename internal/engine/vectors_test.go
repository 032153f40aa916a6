package engine

import (
	"context"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/encoder/encodertest"
)

// fakeEncoder is an [encodertest.Fake] that counts how often it sees each text.
type fakeEncoder struct {
	Encoder
	seen map[string]int
}

func newFakeEncoder(id string, dimension int) *fakeEncoder {
	return &fakeEncoder{Encoder{id, "fake " + id, dimension}, map[string]int{}}
}

func (f *fakeEncoder) vector(text string) []float32 {
	vectors, _ := (&encodertest.Fake{Name: f.ID, Size: f.Dimension}).Encode(context.Background(), []string{text})
	return vectors[0]
}

func (f *fakeEncoder) config() Config {
	config := configFor(Anchored)
	config.Encoder = f.Encoder
	return config
}

func (f *fakeEncoder) apply(t testing.TB, e *Engine, window Window) Result {
	t.Helper()
	window.Vectors = map[string][]float32{}
	for _, text := range e.Unencoded(window) {
		window.Vectors[text] = f.vector(text)
		f.seen[text]++
	}
	result, err := e.Apply(window)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func (f *fakeEncoder) settle(t testing.TB, e *Engine, events ...ingest.Event) {
	t.Helper()
	for windows := 0; len(events) > 0 || e.Busy() || e.HasBacklog(); windows, events = windows+1, nil {
		if f.apply(t, e, Window{Events: events}); windows > 100 {
			t.Fatal("the engine stays busy")
		}
	}
}

func reload(t testing.TB, e *Engine, config Config, store kv.Memory) *Engine {
	t.Helper()
	e.Save(store.Put)
	loaded, err := Load(config, store.Scan)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

// synonymStream has two classes, whose texts share no word that tells them apart. The first ten are labelled.
func synonymStream(n int) (events []ingest.Event) {
	for i := range n {
		class := []string{"good", "bad"}[i%2]
		event := text(fmt.Sprint("r", i), fmt.Sprintf("%s %s item%d shop%d", encodertest.Synonym(class, i), encodertest.Synonym(class, -1-i), i/2%7, i/2%5), "")
		if i < 10 {
			event.Label = class
		}
		events = append(events, event)
	}
	return events
}

// leastRight is the share of synonymStream that vectors must get right.
const leastRight = 0.95

func shareRight(e *Engine) float64 {
	right := 0
	for change := range e.Labels() {
		if record, _ := e.Inspect().Record(change.ID); change.Label == encodertest.Meaning(strings.Fields(record.Text)[0]) {
			right++
		}
	}
	return float64(right) / float64(e.Live())
}

func countKeys(store kv.Memory, prefix string) (n int) {
	for key := range store {
		if strings.HasPrefix(key, prefix) {
			n++
		}
	}
	return n
}

func TestNarrowVectorsKeepTheirDirection(t *testing.T) {
	for _, dimension := range []int{2, 127, 128, 384} {
		vector := newFakeEncoder("a", dimension).vector("some words")
		packed := narrow(vector)
		unit, dot, squares := widen(nil, packed, dimension), 0.0, 0.0
		for i, x := range vector {
			dot, squares = dot+float64(x*unit[i]), squares+float64(x*x)
		}
		if cosine := dot / math.Sqrt(squares); math.Abs(cosine-1) > 1e-4 || !slices.Equal(narrow(unit), packed) {
			t.Errorf("%d dimensions: the cosine is %v, or narrowing again gives other bytes", dimension, cosine)
		}
	}
	if len(narrow(make([]float32, 384))) != 384 || len(widen(nil, make([]byte, 384), 384)) != 0 {
		t.Error("zeros must take a byte each, and be no vector")
	}
}

func TestEachTextIsEncodedOnce(t *testing.T) {
	f, store := newFakeEncoder("a", 16), kv.Memory{}
	e := start(t, f.config())
	f.settle(t, e, text("r1", "one text", ""), text("r2", "one text", ""), text("r3", " ", ""), text("r4", "another", ""))
	e = reload(t, e, f.config(), store)
	f.settle(t, e, ingest.Event{Op: ingest.Delete, ID: "r1"}, ingest.Event{Op: ingest.Delete, ID: "r4"}, text("r5", "another", ""))
	f.settle(t, e, text("r6", "one text", ""), text("r2", "edited", ""))
	if want := map[string]int{"one text": 1, "another": 1, "edited": 1}; !maps.Equal(f.seen, want) {
		t.Errorf("encoded %v", f.seen)
	}
	f.settle(t, e, ingest.Event{Op: ingest.Truncate})
	if e.Save(store.Put); countKeys(store, vectorPrefix)+len(e.records.textVectors.shared) > 0 {
		t.Error("vectors outlive their records")
	}
}

func TestAnEncoderIsAddedChangedAndDropped(t *testing.T) {
	store, first, second := kv.Memory{}, newFakeEncoder("a", 16), newFakeEncoder("b", 130)
	e := start(t, configFor(Anchored))
	first.settle(t, e, synonymStream(600)...)
	byWords := slices.Collect(e.Edges())
	if right := shareRight(e); right > 0.62 {
		t.Fatalf("words alone get %v right, so this tests nothing", right)
	}
	for _, f := range []*fakeEncoder{first, second} {
		e = reload(t, e, f.config(), store)
		f.apply(t, e, Window{Events: []ingest.Event{text("new", "goodx"+f.ID, "")}})
		if f.seen["goodx"+f.ID] != 1 || len(f.seen) > 100 || !e.HasBacklog() {
			t.Fatalf("a window of one event encoded %d texts", len(f.seen))
		}
		f.apply(t, e, Window{Events: []ingest.Event{{Op: ingest.Delete, ID: "new"}}})
		e = reload(t, e, f.config(), store)
		f.settle(t, e)
		if right := shareRight(e); right < leastRight || len(f.seen) != 601 || slices.Max(slices.Collect(maps.Values(f.seen))) > 1 {
			t.Errorf("%s gets %v right, and saw %d texts", f.Name, right, len(f.seen))
		}
		unseen := encodertest.Synonym("bad", 1000)
		if x, err := e.Inspect().ClassifyEncoded(unseen, f.vector(unseen)); err != nil || x.Label != "bad" || len(x.Neighbours) == 0 || encodertest.Meaning(strings.Fields(x.Neighbours[0].Text)[0]) != "bad" {
			t.Errorf("%s calls an unseen synonym %q, near %v: %v", f.Name, x.Label, x.Neighbours, err)
		}
	}
	e.Save(store.Put)
	if _, err := Load(configFor(Anchored), store.Scan); err == nil || !strings.Contains(err.Error(), "fake b") {
		t.Errorf("a forgotten --encoder gives %v", err)
	}
	if config, err := SavedConfig(configFor(Anchored), store.Scan); err != nil || config.Encoder != second.Encoder {
		t.Errorf("the saved encoder is %v, %v", config.Encoder, err)
	}
	dropping := configFor(Anchored)
	dropping.Encoder = NoEncoder
	e = reload(t, e, dropping, store)
	first.settle(t, e)
	e = reload(t, e, configFor(Anchored), store)
	if countKeys(store, vectorPrefix)+countKeys(store, vectorIndexPrefix) > 0 || !slices.Equal(slices.Collect(e.Edges()), byWords) {
		t.Error("the state or the graph keeps something of the vectors")
	}
}

func TestRestartsChangeNothingWithVectors(t *testing.T) {
	for _, own := range []bool{false, true} {
		encoders := []*fakeEncoder{newFakeEncoder("a", 12), newFakeEncoder("b", 20)}
		configAt := func(window int) Config {
			config := encoders[window/12].config()
			if config.K, config.Effort, config.Broadcast = 4, 0.01, true; own || window < 4 {
				config.Encoder = Encoder{}
			}
			config.Classes = []ListedClass{{Name: "a", Description: "w1x0"}, {Name: "B", Examples: []string{"w2x1"}}, {Name: "c"}}
			return config
		}
		steady, restarted, stores := start(t, configAt(0)), start(t, configAt(0)), []kv.Memory{{}, {}}
		for window, events := range randomWindows(3, ingest.PutText, 20, 800) {
			for i := range events {
				if own && events[i].Op == ingest.PutText && events[i].Text != "" && i%9 > 0 {
					events[i].Op, events[i].Vector = ingest.PutVector, encoders[0].vector(events[i].Text)
				}
			}
			if window == 4 || window == 12 {
				steady = reload(t, steady, configAt(window), stores[0])
			}
			restarted = reload(t, restarted, configAt(window), stores[1])
			f := encoders[window/12]
			want, got := f.apply(t, steady, Window{Events: events}), f.apply(t, restarted, Window{Events: events})
			if !reflect.DeepEqual(got, want) || !slices.Equal(slices.Collect(restarted.Edges()), slices.Collect(steady.Edges())) {
				t.Fatalf("own %v, window %d: got %+v, want %+v", own, window, got.Stats, want.Stats)
			}
		}
		if len(steady.records.textVectors.shared) < 100 {
			t.Errorf("own %v: only %d vectors", own, len(steady.records.textVectors.shared))
		}
	}
}

func TestRecordsBringTheirOwnVectors(t *testing.T) {
	f, events := newFakeEncoder("own", 16), synonymStream(200)
	for i := range events {
		events[i].Op, events[i].Vector = ingest.PutVector, f.vector(events[i].Text)
	}
	config := configFor(Anchored)
	config.Broadcast = true
	e, other := start(t, config), start(t, config)
	shared := mustApply(t, e, events...).Broadcast
	if f.settle(t, e); shareRight(e) < leastRight {
		t.Errorf("%v are right", shareRight(e))
	}
	f.apply(t, other, Window{Events: events[10:], Remote: shared})
	if f.settle(t, other); shareRight(other) < leastRight {
		t.Errorf("another shard gets %v right", shareRight(other))
	}

	slot, _ := e.records.find("r20")
	was := e.records.Vector(nil, slot)
	mustApply(t, e, text("r20", events[20].Text, "good"))
	if !slices.Equal(e.records.Vector(nil, slot), was) {
		t.Error("an unchanged text lost its vector")
	}
	result := mustApply(t, e, ingest.Event{Op: ingest.PutVector, ID: "r20", Vector: f.vector("new"), KeepsText: true, Label: "good"})
	if slices.Equal(e.records.Vector(nil, slot), was) || len(result.Broadcast) != 1 || result.Broadcast[0].Text != events[20].Text {
		t.Errorf("a new vector for the same text broadcasts %v", result.Broadcast)
	}
	if mustApply(t, e, text("r20", "edited", "")); len(e.records.Vector(nil, slot)) > 0 {
		t.Error("a new text keeps the old one's vector")
	}
	mustApply(t, e, ingest.Event{Op: ingest.PutVector, ID: "bare", Vector: f.vector("good")})
	if rejected := e.Check([]ingest.Event{{Op: ingest.PutVector, ID: "r", Text: "a", Vector: []float32{1}}}); len(rejected) != 1 {
		t.Error("another dimension is taken")
	}
	store := kv.Memory{}
	e.Save(store.Put)
	if _, err := Load(f.config(), store.Scan); err == nil || !strings.Contains(err.Error(), "brought their own vectors") {
		t.Errorf("an encoder on top gives %v", err)
	}
}

func TestAVectorStillWinsWhereTheStreamBeganWithOne(t *testing.T) {
	both := ingest.Event{Op: ingest.PutVector, ID: "both", Text: "words", Vector: []float32{1, 2}}
	for model, events := range map[string][]ingest.Event{Harmonic: {both}, Anchored: {{Op: ingest.PutVector, ID: "bare", Vector: []float32{2, 1}}, both}} {
		e := start(t, configFor(model))
		mustApply(t, e, events...)
		if record, live := e.Inspect().Record("both"); !live || record.Text != "" {
			t.Errorf("%s: got %+v", model, record)
		}
	}
}

func TestWhatAnEncoderCannotUseIsRefused(t *testing.T) {
	e := start(t, newFakeEncoder("a", 2).config())
	if rejected := e.Check([]ingest.Event{{Op: ingest.PutVector, ID: "r", Vector: []float32{1}}, {Op: ingest.PutEdges, ID: "s"}}); len(rejected) != 2 {
		t.Errorf("rejected %v", rejected)
	}
	for _, vector := range [][]float32{{1}, {1, float32(math.NaN())}} {
		if _, err := e.Apply(Window{Events: []ingest.Event{text("r", "a", "")}, Vectors: map[string][]float32{"a": vector}}); err == nil || e.Live() > 0 {
			t.Errorf("%v gives %v", vector, err)
		}
	}
}

func TestRelabellingKeepsTheVectors(t *testing.T) {
	f, store := newFakeEncoder("a", 16), kv.Memory{}
	e := start(t, f.config())
	f.settle(t, e, synonymStream(100)...)
	if err := e.Stored().Relabel(t.Context(), f.config(), 30, store.Put, func(int, int) {}); err != nil {
		t.Fatal(err)
	}
	if e, err := Load(f.config(), store.Scan); err != nil || e.HasBacklog() || shareRight(e) < leastRight {
		t.Errorf("the new state lacks its vectors: %v", err)
	}
}
