package engine

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/sink"
)

func setLabel(id, label string) ingest.Event {
	return ingest.Event{Op: ingest.SetLabel, ID: id, Label: label}
}

func classNames(e *Engine) string {
	var names []string
	for _, class := range e.Classes() {
		names = append(names, class.Name)
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// threeTopics returns 90 texts on three topics. Record i is on topic i%3, and the first three have labels.
func threeTopics(labels ...string) (events []ingest.Event) {
	for i := range 90 {
		events = append(events, text(fmt.Sprint("r", i), fmt.Sprintf("topic%d word%dx%d word%[1]dx%[4]d", i%3, i%3, i%5, i%7), ""))
	}
	for i, label := range labels {
		events[i].Label = label
	}
	return events
}

func TestAClassGoesWithItsLastLabel(t *testing.T) {
	for _, model := range testedModels {
		for name, correction := range map[string]ingest.Event{
			"overruled": setLabel("r2", "a"), "deleted": {Op: ingest.Delete, ID: "r2"}, "edited": text("r2", "topic2", ""),
		} {
			config := configFor(model)
			config.MaxClasses = 3
			e := start(t, config)
			settleAfter(t, e, threeTopics("a", "b", "TYPO")...)
			if len(e.Check([]ingest.Event{setLabel("r5", "c")})) != 1 || len(e.Check([]ingest.Event{correction, setLabel("r5", "c")})) != 0 {
				t.Errorf("%s, %s: the limit of classes does not follow the labels", model, name)
			}
			changes := mustApply(t, e, correction).Changes
			if !slices.ContainsFunc(changes, func(c sink.Change) bool { return c.ID == "r5" && c.Previous == "TYPO" && c.Label != "TYPO" }) {
				t.Errorf("%s, %s: r5 keeps its label in %+v", model, name, changes)
			}
			for c := range e.Labels() {
				if strings.Contains(fmt.Sprint(c), "TYPO") || len(c.Scores) != len(c.Classes) {
					t.Fatalf("%s, %s: got %+v", model, name, c)
				}
			}
			if mustApply(t, e, setLabel("r5", "typo")); classNames(e) != "a b typo" {
				t.Errorf("%s, %s: the classes are %s", model, name, classNames(e))
			}
		}
	}
}

func TestAnOverruledLabelReturns(t *testing.T) {
	config, store := configFor(Harmonic), kv.Memory{}
	config.MaxClasses = 1
	e := start(t, config)
	mustApply(t, e, vertex("x", "inner"), setLabel("x", "outer"))
	e = restart(t, e, store, config)
	if mustApply(t, e, setLabel("x", "")); classNames(e) != "inner" {
		t.Errorf("the classes are %s", classNames(e))
	}
}

func TestNumbersAreReusedWithoutTheirScores(t *testing.T) {
	for _, model := range testedModels {
		e := start(t, configFor(model))
		settleAfter(t, e, threeTopics("a", "b")...)
		var typos []ingest.Event
		for i := range 12 {
			// The class moves between two topics, and must take no score along.
			here, there := fmt.Sprint("r", 4+i%2), fmt.Sprint("r", 5-i%2)
			mustApply(t, e, setLabel(there, ""), setLabel(here, fmt.Sprint("class", i)))
			if got, _ := e.Lookup(fmt.Sprint("r", 8-i%2)); got.Label == fmt.Sprint("class", i) && i%2 == 1 {
				t.Fatalf("%s: class %d took over %+v", model, i, got)
			}
			settleAfter(t, e)
		}
		for i := range 3000 {
			typos = append(typos, setLabel("r9", fmt.Sprint("typo", i)))
		}
		if mustApply(t, e, typos...); e.records.classes.len() > 5 {
			t.Errorf("%s: %d numbers for the classes %s", model, e.records.classes.len(), classNames(e))
		}
	}
}

func TestANumberWaitsForOldPriorsToGo(t *testing.T) {
	e, events := start(t, configFor(Anchored)), threeTopics("a", "b", "old")
	for i := 90; i < 4000; i++ {
		events = append(events, text(fmt.Sprint("r", i), events[i%90].Text, ""))
	}
	settleAfter(t, e, events...)
	mustApply(t, e, ingest.Event{Op: ingest.Delete, ID: "r2"})
	mustApply(t, e, setLabel("r3", "new"))
	if got, _ := e.Lookup("r3998"); got.Label == "new" && got.Confidence > 0.9 || e.records.classes.byKey["new"] == 2 {
		t.Errorf("the new class has number %d, and r3998 is %+v", e.records.classes.byKey["new"], got)
	}
}

func TestRenameAndMerge(t *testing.T) {
	for _, model := range testedModels {
		for renames, want := range map[string]string{"a z": "z b c", "a A": "A b c", "a b": "b b c", "a y y z c Z z z": "z b z", "a B": "B B c"} {
			config, store := configFor(model), kv.Memory{}
			e := start(t, config)
			settleAfter(t, e, append(threeTopics("a", "b"), setLabel("r2", "c"), setLabel("awaited", "a"))...)
			config.Renames = map[string]string{}
			for pair := range slices.Chunk(strings.Fields(renames), 2) {
				config.Renames[pair[0]] = pair[1]
			}
			e = restart(t, e, store, config)
			changes, err := e.Flush(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			names, topic := strings.Fields(want), map[string]string{}
			for i := range 90 {
				topic[fmt.Sprint("r", i)] = "abc"[i%3:][:1]
			}
			for _, c := range changes {
				if c.Previous != topic[c.ID] {
					t.Fatalf("%s, %s: %+v follows %s", model, renames, c, topic[c.ID])
				}
				topic[c.ID] = c.Label
			}
			for i := range 90 {
				if got := topic[fmt.Sprint("r", i)]; got != names[i%3] {
					t.Fatalf("%s, %s: r%d is %q", model, renames, i, got)
				}
			}
			if e = restart(t, e, store, config); e.Busy() {
				t.Errorf("%s, %s: a second start has work to do", model, renames)
			}
			mustApply(t, e, text("awaited", "one", ""), text("later", "two", " A "))
			for _, id := range []string{"awaited", "later"} {
				if got, _ := e.Lookup(id); got.Label != names[0] || got.Source != sink.Given {
					t.Errorf("%s, %s: got %+v", model, renames, got)
				}
			}
		}
	}
}

func TestRenamesThatMakeNoSense(t *testing.T) {
	for want, pairs := range map[string]map[string]string{
		"circle": {"a": "b", "b": "a"}, "two names": {"a": "b", "A": "c"}, "two ways": {"a": "x", "b": "X"}, "both sides": {"a": " "},
	} {
		if _, err := newRenames(pairs); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", pairs, err)
		}
	}
}

func TestShardsAgreeOnASpelling(t *testing.T) {
	config := configFor(Harmonic)
	config.Broadcast = true
	shards := []*Engine{start(t, config), start(t, config), start(t, config)}
	topic, read := make([][]ingest.Event, len(shards)), make([][]int, len(shards))
	for i, spelling := range []string{"spam", "SPAM", "Spam"} {
		topic[i], read[i] = mustApply(t, shards[i], text(fmt.Sprint("r", i), "offer", spelling)).Broadcast, make([]int, len(shards))
	}
	for range 3 {
		for i, shard := range shards {
			var remote []ingest.Event
			for from := range topic {
				if from != i {
					remote, read[i][from] = append(remote, topic[from][read[i][from]:]...), len(topic[from])
				}
			}
			result, err := shard.Apply(Window{Remote: remote})
			if err != nil {
				t.Fatal(err)
			}
			topic[i] = append(topic[i], result.Broadcast...)
		}
	}
	for i, shard := range shards {
		if got, _ := shard.Lookup(fmt.Sprint("r", i)); got.Label != "SPAM" || topic[i][len(topic[i])-1].Label != "SPAM" || len(topic[i]) > 2 {
			t.Errorf("shard %d has %+v, and broadcast %+v", i, got, topic[i])
		}
	}
}

// TestClassesComeAndGoAlikeAcrossRestarts also holds the class table to a recount of the labels.
func TestClassesComeAndGoAlikeAcrossRestarts(t *testing.T) {
	eachKindAndModel(t, func(t *testing.T, put ingest.Op, config Config) {
		config.MaxClasses = 7
		steady, restarted, store := start(t, config), start(t, config), kv.Memory{}
		random, most := rand.New(rand.NewPCG(5, 0)), 0
		for window, events := range randomWindows(3, put, 50, 60) {
			for i := range events {
				if events[i].Label != "" {
					events[i].Label = fmt.Sprint("cC"[random.IntN(2):][:1], window/3+random.IntN(4))
				}
			}
			for _, rejected := range slices.Backward(steady.Check(events)) {
				events = slices.Delete(events, rejected.Index, rejected.Index+1)
			}
			if got, want := mustApply(t, restarted, events...), mustApply(t, steady, events...); !reflect.DeepEqual(got, want) {
				t.Fatalf("window %d: got %+v, want %+v", window, got, want)
			}
			restarted = restart(t, restarted, store, config)
			if got, want := restarted.records.classes.entries, steady.records.classes.entries; !slices.Equal(got, want) || restarted.Busy() != steady.Busy() {
				t.Fatalf("window %d: counted %+v, but kept %+v", window, got, want)
			}
			var given []string
			for c := range steady.Labels() {
				if c.Source == sink.Given {
					given = append(given, c.Label)
				} else if c.Label != "" && !slices.Contains(c.Classes, c.Label) && len(c.Classes) > 0 {
					t.Fatalf("window %d: got %+v", window, c)
				}
			}
			if slices.Sort(given); strings.Join(slices.Compact(given), " ") != classNames(steady) {
				t.Fatalf("window %d: the classes are %s, and the labels %v", window, classNames(steady), given)
			}
			most = max(most, steady.records.classes.len())
		}
		if most > 12 {
			t.Errorf("%d numbers were given out", most)
		}
	})
}
