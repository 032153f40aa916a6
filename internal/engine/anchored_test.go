package engine

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/sink"
)

// topical makes synthetic records whose ids start with the letter of their class.
type topical struct {
	random *rand.Rand
	put    ingest.Op
	// signal is the share of a record's words or edges that stay within its class.
	signal float64
	made   map[byte]int
}

func newTopical(put ingest.Op, signal float64) *topical {
	return &topical{rand.New(rand.NewPCG(7, 0)), put, signal, map[byte]int{}}
}

// records returns n records whose classes cycle through the letters of mix. The
// first labels of each class carry their label.
func (s *topical) records(n int, mix string, labels int) (events []ingest.Event) {
	given := map[byte]int{}
	for i := range n {
		class := mix[i%len(mix)]
		event := ingest.Event{Op: s.put, ID: fmt.Sprintf("%c%d", class, s.made[class])}
		s.made[class]++
		if given[class]++; given[class] <= labels {
			event.Label = string(class)
		}
		for j := range 12 {
			from := class
			if s.random.Float64() > s.signal {
				from = mix[s.random.IntN(len(mix))]
			}
			switch s.put {
			case ingest.PutText:
				event.Text += fmt.Sprintf("%cword%d ", from, s.random.IntN(40))
			case ingest.PutVector:
				event.Vector = append(event.Vector, float32(s.random.NormFloat64()+3*float64(kv.Flag(j%4 == int(from)%4))))
			default:
				event.Edges = append(event.Edges, ingest.Edge{To: fmt.Sprintf("%c%d", from, s.random.IntN(1+s.made[from])), Weight: 1})
			}
		}
		events = append(events, event)
	}
	return events
}

func settleAfter(t testing.TB, e *Engine, events ...ingest.Event) {
	t.Helper()
	mustApply(t, e, events...)
	for windows := 0; e.Busy(); windows++ {
		if mustApply(t, e); windows == 50 {
			t.Fatal("the engine stays busy")
		}
	}
}

// rightShare returns the share of the records of the classes in mix that have their class as label.
func rightShare(e *Engine, mix string) float64 {
	var right, all float64
	for change := range e.Labels() {
		if strings.Contains(mix, change.ID[:1]) {
			all++
			right += float64(kv.Flag(change.Label == change.ID[:1]))
		}
	}
	return right / all
}

func textEvents(lines ...string) (events []ingest.Event) {
	for i, line := range lines {
		text, label, _ := strings.Cut(line, "=")
		events = append(events, ingest.Event{ID: fmt.Sprint(i), Text: text, Label: label})
	}
	return events
}

func labelsInOrder(e *Engine) (labels []string) {
	for change := range e.Labels() {
		labels = append(labels, change.Label)
	}
	return labels
}

func TestAnchoredRecoversClasses(t *testing.T) {
	for _, put := range []ingest.Op{ingest.PutText, ingest.PutVector, ingest.PutEdges} {
		for _, c := range []struct {
			mix    string
			labels int
		}{{"abc", 3}, {"aaaaaaabbc", 1}, {"aaaaaaaaab", 10}, {"ab", 150}} {
			t.Run(fmt.Sprint(kindOf(put), " ", c.mix, " ", c.labels), func(t *testing.T) {
				e := start(t, configFor(Anchored))
				settleAfter(t, e, newTopical(put, 0.95).records(400, c.mix, c.labels)...)
				for _, class := range c.mix {
					if right := rightShare(e, string(class)); right < 0.9 {
						t.Fatalf("%.2f of class %c is right", right, class)
					}
				}
			})
		}
	}
}

func TestAnchoredLabelsADozenTexts(t *testing.T) {
	e := start(t, configFor(Anchored))
	settleAfter(t, e, textEvents(
		"great phone, love the battery=good", "terrible cable, broke in a week=bad",
		"love it, great screen", "great battery", "love the screen", "the screen is lovely and bright", "bright and lovely",
		"broke at once, terrible", "terrible, want a refund", "refund please, it broke",
		"1 2", "👍", "", "zebra quokka", "quokka zebra okapi")...)
	want := []string{"good", "bad", "good", "good", "good", "good", "good", "bad", "bad", "bad", "", "", "", "", ""}
	if got := labelsInOrder(e); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnchoredWaitsForTwoClasses(t *testing.T) {
	e := start(t, configFor(Anchored))
	step := func(waiting string, want []string, events ...ingest.Event) {
		t.Helper()
		result := mustApply(t, e, events...)
		if got := labelsInOrder(e); !slices.Equal(got, want) || !strings.Contains(result.Stats.Waiting, waiting) {
			t.Fatalf("got %q and %q, want %q and %q", got, result.Stats.Waiting, want, waiting)
		}
	}
	step("no record has", []string{"", "", "", ""}, textEvents("red apple", "red apple pie", "blue sea", "blue sea wave")...)
	step(`only the class "x"`, []string{"x", "", "", ""}, ingest.Event{Op: ingest.SetLabel, ID: "0", Label: "x"})
	step("", []string{"x", "x", "y", "y"}, ingest.Event{Op: ingest.SetLabel, ID: "2", Label: "y"})
	step(`only the class "y"`, []string{"", "y", ""}, ingest.Event{Op: ingest.Delete, ID: "0"})
}

func TestAClassComesAndGoes(t *testing.T) {
	e, source := start(t, configFor(Anchored)), newTopical(ingest.PutText, 0.8)
	settleAfter(t, e, source.records(900, "ab", 40)...)
	late := source.records(150, "c", 3)
	settleAfter(t, e, late...)
	if old, fresh := rightShare(e, "ab"), rightShare(e, "c"); old < 0.95 || fresh < 0.9 {
		t.Errorf("%.2f of the old classes is right, and %.2f of the new one", old, fresh)
	}
	for i := range late {
		late[i] = ingest.Event{Op: ingest.Delete, ID: late[i].ID}
	}
	settleAfter(t, e, late[:3]...)
	if c := e.Classes(); len(c) != 2 || slices.Contains(labelsInOrder(e), "c") {
		t.Errorf("a class without a given label leaves %+v", c)
	}
}

func TestStatedSharesSetTheShares(t *testing.T) {
	config, notices := configFor(Anchored), ""
	config.Shares = map[string]float64{"A": 0.8, "typo": 0.1}
	config.Notice = func(message string) { notices += message }
	e := start(t, config)
	settleAfter(t, e, newTopical(ingest.PutText, 0.3).records(1000, "ab", 10)...)
	if a := e.Classes()[0].Inferred; a < 760 || a > 810 {
		t.Errorf("a has %d of 980 records, want four fifths", a)
	}
	if !strings.Contains(notices, `"typo"`) {
		t.Errorf("no word of the unknown class in %q", notices)
	}
}

func TestARestartInMidSweepChangesNothing(t *testing.T) {
	config, source := configFor(Anchored), newTopical(ingest.PutText, 0.5)
	steady, store := start(t, config), kv.Memory{}
	mustApply(t, steady, source.records(1500, "ab", 0)...)
	mustApply(t, steady, source.records(10, "ab", 5)...)
	if len(steady.graph.Prior(nil, 1400)) > 0 {
		t.Fatal("a small window gave every record its prior")
	}
	steady.Save(store.Put)
	restarted, err := Load(config, store.Scan)
	if err != nil {
		t.Fatal(err)
	}
	for events := source.records(10, "ab", 0); steady.Busy() || restarted.Busy(); events = nil {
		if got, want := mustApply(t, restarted, events...), mustApply(t, steady, events...); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got.Stats, want.Stats)
		}
	}
	if right := rightShare(restarted, "ab"); right < 0.85 {
		t.Errorf("%.2f is right", right)
	}
}

// refitted reports whether a classifier was fitted since the last call.
func refitted(e *Engine) bool {
	written := kv.Memory{}
	e.model.Save(written.Put)
	return written["m/classifier/\x00\x00\x00\x00"] != nil
}

func TestRefitsGrowRare(t *testing.T) {
	e, source, refits := start(t, configFor(Anchored)), newTopical(ingest.PutText, 0.8), 0
	for range 128 {
		mustApply(t, e, source.records(10, "ab", 1)...)
		if refitted(e) {
			refits++
		}
	}
	if refits != 8 {
		t.Errorf("%d windows wrote a model, want the first and one for each doubling", refits)
	}
}

func TestACorrectionBringsARefitForward(t *testing.T) {
	for _, idle := range []bool{true, false} {
		e, source := start(t, configFor(Anchored)), newTopical(ingest.PutText, 0.9)
		settleAfter(t, e, source.records(300, "ab", 50)...)
		refitted(e)
		if settleAfter(t, e, ingest.Event{Op: ingest.SetLabel, ID: "a100", Label: "a"}); refitted(e) {
			t.Fatal("one label that agrees caused a refit")
		}
		mustApply(t, e, ingest.Event{Op: ingest.SetLabel, ID: "a101", Label: "b"})
		if idle {
			mustApply(t, e)
		} else {
			for range 5 {
				mustApply(t, e, source.records(1, "a", 0)...)
			}
		}
		if !refitted(e) {
			t.Errorf("no refit with idle = %v", idle)
		}
	}
}

func TestADamagedModelIsRefused(t *testing.T) {
	e, store := start(t, configFor(Anchored)), kv.Memory{}
	settleAfter(t, e, newTopical(ingest.PutText, 0.8).records(60, "ab", 2)...)
	e.Save(store.Put)
	for _, key := range []string{"m/schedule", "m/calibration", "m/features/\x00\x00\x00\x00", "m/classifier/\x00\x00\x00\x00"} {
		damaged := maps.Clone(store)
		damaged[key] = store[key][:len(store[key])-3]
		if _, err := Load(configFor(Anchored), damaged.Scan); !errors.Is(err, kv.ErrDamaged) {
			t.Errorf("with %q cut short: %v", key, err)
		}
	}
}

func TestAdvice(t *testing.T) {
	for _, model := range testedModels {
		t.Run(model, func(t *testing.T) {
			e := start(t, configFor(model))
			events := newTopical(ingest.PutText, 0.9).records(300, "abc", 0)
			settleAfter(t, e, events...)
			queued := ""
			for _, record := range e.Inspect().Queue(12) {
				queued += record.ID[:1]
			}
			if len(queued) != 12 || !strings.Contains(queued, "a") || !strings.Contains(queued, "b") || !strings.Contains(queued, "c") {
				t.Errorf("without labels the queue has the classes %q", queued)
			}

			for i := range 45 {
				events[i].Label = events[i].ID[:1]
			}
			events[0].Label = "b"
			settleAfter(t, e, events[:45]...)
			if found := e.Inspect().Contradictions(1); len(found) != 1 || found[0].ID != "a0" || found[0].Suggested != "a" {
				t.Errorf("contradictions: %+v", found)
			}
			if queue := e.Inspect().Queue(1000); len(queue) != 255 || slices.ContainsFunc(queue, func(r Record) bool { return r.Source == sink.Given }) {
				t.Errorf("the queue has %d records, want the 255 without a given label", len(queue))
			}

			x, err := e.Inspect().Classify("cword1 cword2 cword3 cword4, unheard-of")
			if err != nil || x.Label != "c" || len(x.Neighbours) == 0 || e.Live() != 300 {
				t.Errorf("got %q with %d neighbours, %v", x.Label, len(x.Neighbours), err)
			}
			if model == Anchored && (len(x.Words) == 0 || x.Words[0].Class != "c" || !strings.HasPrefix(x.Words[0].Word, "cword")) {
				t.Errorf("words: %+v", x.Words)
			}
			if x, _ := e.Inspect().Classify("unheard-of"); x.Label != "" {
				t.Errorf("a text without evidence got %q", x.Label)
			}
		})
	}
}
