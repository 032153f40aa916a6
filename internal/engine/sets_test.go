package engine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/sink"
)

func setConfig(model string) Config {
	config := configFor(model)
	config.MultiLabel = true
	return config
}

func textWith(id, text string, labels ...string) ingest.Event {
	return ingest.Event{ID: id, Text: text, Labels: append([]string{}, labels...)}
}

// withSets gives the labelled events of a stream up to three of a dozen classes, of which more come in as it goes on.
func withSets(stream [][]ingest.Event) [][]ingest.Event {
	random := rand.New(rand.NewPCG(7, 7))
	for window, events := range stream {
		for i := range events {
			if event := &events[i]; event.Label != "" {
				event.Labels = []string{event.Label, fmt.Sprint("x", random.IntN(1+min(window/2, 8))), "y"}[:random.IntN(4)]
				event.Label = ""
			}
		}
	}
	return stream
}

func settleSets(t *testing.T, e *Engine, events ...ingest.Event) (changes []sink.Change) {
	t.Helper()
	for windows := 0; len(events) > 0 || e.Busy(); windows, events = windows+1, nil {
		if changes = append(changes, mustApply(t, e, events...).Changes...); windows > 50 {
			t.Fatal("the engine stays busy")
		}
	}
	return changes
}

func TestSetsSurviveRestartsAndOnlyChangesArePublished(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	eachKindAndModel(t, func(t *testing.T, put ingest.Op, config Config) {
		config.MultiLabel = true
		steady, restarted, store, topic := start(t, config), start(t, config), kv.Memory{}, map[string]sink.Change{}
		for window, events := range append(withSets(randomWindows(1, put, 20, 400)), nil, nil, nil) {
			runtime.GOMAXPROCS(1)
			want := mustApply(t, steady, events...)
			runtime.GOMAXPROCS(4)
			if got := mustApply(t, restarted, events...); !reflect.DeepEqual(got, want) {
				t.Fatalf("window %d: got %+v, want %+v", window, got.Stats, want.Stats)
			}
			restarted = reload(t, restarted, config, store)
			if !reflect.DeepEqual(slices.Collect(restarted.Labels()), slices.Collect(steady.Labels())) || !slices.Equal(restarted.Classes(), steady.Classes()) {
				t.Fatalf("window %d: the loaded engine differs", window)
			}
			for _, change := range want.Changes {
				last := topic[change.ID]
				repeats := SetKey(change.Labels) == SetKey(last.Labels) && change.Source == last.Source
				if !change.Deleted && (repeats || SetKey(change.PreviousLabels) != SetKey(last.Labels)) {
					t.Fatalf("window %d: %+v follows %+v", window, change, last)
				}
				topic[change.ID] = change
			}
			for now := range steady.Labels() {
				if last := topic[now.ID]; SetKey(now.Labels) != SetKey(last.Labels) {
					t.Fatalf("window %d: holds %+v, but published %+v", window, now, last)
				}
				checkSetScores(t, now)
			}
		}
		settleSets(t, steady)
		if _, inferred := steady.Labelled(); inferred < 50 {
			t.Errorf("only %d records have inferred labels", inferred)
		}
	})
}

// checkSetScores holds a change to its format: labels in order of score, and the confidence of the least sure yes or no.
func checkSetScores(t *testing.T, c sink.Change) {
	t.Helper()
	least, last := float32(1), float32(1)
	for i, score := range c.Scores {
		if !slices.Contains(c.Labels, c.Classes[i]) {
			score = 1 - score
		}
		if least = min(least, score); !(score >= 0 && score <= 1) {
			t.Fatalf("a score is out of range in %+v", c)
		}
	}
	for _, label := range c.Labels {
		score := c.Scores[slices.Index(c.Classes, label)]
		if score > last {
			t.Fatalf("the labels are out of order in %+v", c)
		}
		last = score
	}
	if c.Source == sink.Inferred && c.Labels != nil && len(c.Scores) > 0 && c.Confidence != least {
		t.Fatalf("want the confidence %v in %+v", least, c)
	}
}

var aspects = map[string][]string{
	"delivery": {"parcel", "courier", "late", "shipping"}, "price": {"cheap", "expensive", "cost", "bargain"},
	"taste": {"sweet", "bitter", "flavour", "salty"}, "box": {"carton", "wrapping", "lid", "torn"},
}

// reviewsOf returns synthetic reviews with their true classes. box is rare.
func reviewsOf(n int) (events []ingest.Event) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range n {
		event := textWith(fmt.Sprint("r", i), fmt.Sprintf("item%d shop%d", random.IntN(20), random.IntN(20)))
		for _, class := range []string{"delivery", "price", "taste", "box"} {
			if words := aspects[class]; random.IntN(100) < 35 && (class != "box" || random.IntN(5) == 0) {
				event.Text += " " + words[random.IntN(4)] + " " + words[random.IntN(4)]
				event.Labels = append(event.Labels, class)
			}
		}
		events = append(events, event)
	}
	return events
}

// everyNth keeps the labels of one event in n.
func everyNth(events []ingest.Event, n int) []ingest.Event {
	events = slices.Clone(events)
	for i := range events {
		if i%n != 0 {
			events[i].Labels = nil
		}
	}
	return events
}

func f1Of(e *Engine, truth []ingest.Event, class string) float64 {
	var both, either float64
	for _, event := range truth {
		if change, _ := e.Lookup(event.ID); change.Source == sink.Inferred {
			has, got := float64(kv.Flag(slices.Contains(event.Labels, class))), float64(kv.Flag(slices.Contains(change.Labels, class)))
			both, either = both+2*has*got, either+has+got
		}
	}
	return both / either
}

func TestEachClassIsFoundAlsoARareOne(t *testing.T) {
	truth, e := reviewsOf(800), start(t, setConfig(Anchored))
	for window := range slices.Chunk(everyNth(truth, 3), 200) {
		mustApply(t, e, window...)
	}
	settleSets(t, e)
	for class := range aspects {
		if f1 := f1Of(e, truth, class); f1 < 0.9 {
			t.Errorf("%s has an F1 of %.2f; the counts are %v", class, f1, e.Classes())
		}
	}
	x, err := e.Inspect().Classify("item1 late parcel but a bargain and cheap")
	if err != nil || SetKey(x.Labels) != SetKey([]string{"delivery", "price"}) || len(x.Words) == 0 || !slices.Contains(aspects[x.Words[0].Class], strings.Fields(x.Words[0].Word)[0]) {
		t.Errorf("got %v by the words %v, %v", x.Labels, x.Words, err)
	}
	if changes := settleSets(t, e, everyNth(truth, 3)...); len(changes) > 0 {
		t.Errorf("the same messages again change %d labels", len(changes))
	}
	settleSets(t, e, textWith("wrong", "item2 sweet flavour", "price"))
	if found := e.Inspect().Contradictions(1); len(found) != 1 || found[0].ID != "wrong" || !slices.Equal(found[0].SuggestedLabels, []string{"taste"}) {
		t.Errorf("the contradictions are %+v", found)
	}
	if queue := e.Inspect().Queue(3); len(queue) != 3 {
		t.Errorf("the queue is %+v", queue)
	}
}

func TestALateClassIsNotAbsentFromEarlierLabels(t *testing.T) {
	truth := reviewsOf(900)
	events := everyNth(truth, 4)
	for i := range events[:720] {
		events[i].Labels = slices.DeleteFunc(slices.Clone(events[i].Labels), func(class string) bool { return class == "taste" })
	}
	for _, batch := range []int{300, 900} {
		e := start(t, setConfig(Anchored))
		for window := range slices.Chunk(events, batch) {
			mustApply(t, e, window...)
		}
		if settleSets(t, e); f1Of(e, truth, "taste") < 0.95 {
			t.Errorf("in windows of %d, the late class has an F1 of %.2f", batch, f1Of(e, truth, "taste"))
		}
		early := slices.IndexFunc(events, func(event ingest.Event) bool { return event.Labels != nil && strings.Contains(event.Text, "sweet") })
		if c, _ := e.Lookup(events[early].ID); !slices.Equal(c.Labels, events[early].Labels) || c.Scores[slices.Index(c.Classes, "taste")] < 0.5 {
			t.Errorf("an early label should stay as given, with a score for the late class: %+v", c)
		}
	}
}

func expectSets(t *testing.T, e *Engine, want string) {
	t.Helper()
	var got []string
	for change := range e.Labels() {
		got = append(got, fmt.Sprintf("%s:%v", change.ID, map[bool]any{true: "null", false: change.Labels}[change.Labels == nil]))
	}
	if strings.Join(got, " ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheClassesOfSetsComeGoAndMerge(t *testing.T) {
	config, store := setConfig(Harmonic), kv.Memory{}
	config.MaxClasses = 3
	e := start(t, config)
	settleSets(t, e, textWith("n", "quiet kettle"), text("m", "quiet still", ""))
	expectSets(t, e, "n:[] m:null")
	settleSets(t, e, textWith("a", "late parcel", "Late", "dear", " late ", ""), text("b", "late again parcel", ""), text("c", "unlike", "one"))
	expectSets(t, e, "n:[] m:[] a:[Late dear] b:[Late dear] c:[one]")
	if rejected := e.Check([]ingest.Event{textWith("d", "", "dear", "fourth"), textWith("c", "", "other", "dear")}); len(rejected) != 1 || !strings.Contains(rejected[0].Err.Error(), `"fourth"`) {
		t.Errorf("rejected %v", rejected)
	}
	if changes := settleSets(t, e, textWith("a", "late parcel", "dear", "Late")); len(changes) > 0 {
		t.Errorf("another order publishes %+v", changes)
	}

	config.Renames = map[string]string{"dear": "Late"}
	e = reload(t, e, config, store)
	if changes := settleSets(t, e); len(changes) != 2 || !slices.Equal(changes[0].PreviousLabels, []string{"Late", "dear"}) {
		t.Errorf("a merge publishes %+v", changes)
	}
	expectSets(t, e, "n:[] m:[] a:[Late] b:[Late] c:[one]")
	settleSets(t, e, ingest.Event{Op: ingest.SetLabel, ID: "a", Labels: []string{}})
	expectSets(t, e, "n:[] m:[] a:[] b:[] c:[one]")
	settleSets(t, e, ingest.Event{Op: ingest.SetLabel, ID: "a"})
	expectSets(t, e, "n:[] m:[] a:[Late] b:[Late] c:[one]")
}

func TestUnusedSetsAreFreed(t *testing.T) {
	e, random := start(t, setConfig(Harmonic)), rand.New(rand.NewPCG(1, 1))
	for range 1500 {
		labels := strings.Split("a b c d e f g h", " ")
		random.Shuffle(len(labels), func(i, j int) { labels[i], labels[j] = labels[j], labels[i] })
		mustApply(t, e, textWith("r", "text", labels[:5]...))
		if c, _ := e.Lookup("r"); SetKey(c.Labels) != SetKey(labels[:5]) {
			t.Fatalf("got %v, want %v", c.Labels, labels[:5])
		}
	}
	if n := len(e.records.classes.sets.lists); n > 300 {
		t.Errorf("one record keeps %d sets", n)
	}
}

func TestMultiLabelIsFixedForAState(t *testing.T) {
	for _, multiLabel := range []bool{false, true} {
		config, store := configFor(Anchored), kv.Memory{}
		config.MultiLabel = multiLabel
		e := start(t, config)
		if rejected := e.Check([]ingest.Event{textWith("a", "x", "p"), textWith("b", "x", "p", "q")}); multiLabel != (len(rejected) == 0) ||
			!multiLabel && (rejected[0].Index != 1 || !strings.Contains(rejected[0].Err.Error(), "--multi-label")) {
			t.Errorf("rejected %v", rejected)
		}
		e.Save(store.Put)
		config.MultiLabel = !multiLabel
		if _, err := Load(config, store.Scan); !errors.Is(err, ErrSettings) || !strings.Contains(err.Error(), "--multi-label") {
			t.Errorf("got %v", err)
		}
		if saved, err := SavedConfig(config, store.Scan); err != nil || saved.MultiLabel != multiLabel {
			t.Errorf("got %+v, %v", saved, err)
		}
	}
}

func TestUnsureSetsAreWithheld(t *testing.T) {
	config := setConfig(Harmonic)
	config.MinConfidence, config.Top = 0.8, 1
	e := start(t, config)
	vertex := func(id string, labels []string, edges ...ingest.Edge) ingest.Event {
		return ingest.Event{Op: ingest.PutEdges, ID: id, Labels: labels, Edges: edges}
	}
	settleSets(t, e, vertex("a", []string{"x", "y"}), vertex("b", []string{"x"}),
		vertex("sure", nil, ingest.Edge{To: "a", Weight: 9}, ingest.Edge{To: "b", Weight: 1}),
		vertex("unsure", nil, ingest.Edge{To: "a", Weight: 3}, ingest.Edge{To: "b", Weight: 7}))
	expectSets(t, e, "a:[x y] b:[x] sure:[x y] unsure:null")
	if c, _ := e.Lookup("unsure"); len(c.Scores) != 1 || c.Confidence < 0.69 || c.Confidence > 0.71 {
		t.Errorf("got %+v", c)
	}
}

func TestOtherShardsAndListedClassesTeachSets(t *testing.T) {
	config, truth := setConfig(Anchored), reviewsOf(600)
	config.Broadcast = true
	owner, other := start(t, config), start(t, config)
	if _, err := other.Apply(Window{Events: everyNth(truth[100:], 1000)[1:], Remote: mustApply(t, owner, truth[:100]...).Broadcast}); err != nil {
		t.Fatal(err)
	}
	if settleSets(t, other); f1Of(other, truth, "price") < 0.9 {
		t.Errorf("another shard has an F1 of %.2f", f1Of(other, truth, "price"))
	}

	for _, class := range []string{"delivery", "price", "taste"} {
		config.Classes = append(config.Classes, ListedClass{Name: class, Description: strings.Join(aspects[class], " ")})
	}
	listed := start(t, config)
	if settleSets(t, listed, everyNth(truth, 1000)[1:]...); f1Of(listed, truth, "price") < 0.75 {
		t.Errorf("descriptions alone give an F1 of %.2f", f1Of(listed, truth, "price"))
	}
	if rejected := listed.Check([]ingest.Event{textWith("a", "x", "price", "box")}); len(rejected) != 1 {
		t.Error("a class that is not listed is taken")
	}
}
