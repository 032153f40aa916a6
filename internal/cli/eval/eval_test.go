package eval

import (
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
)

// synthetic returns texts of two classes, whose words tell the class with the given chance.
func synthetic(n int, telling float64) (events []ingest.Event) {
	random := rand.New(rand.NewPCG(3, 0))
	for i := range n {
		event := ingest.Event{ID: fmt.Sprint(i), Label: []string{"x", "x", "y"}[i%3]}
		for range 10 {
			prefix := "any"
			if random.Float64() < telling {
				prefix = event.Label
			}
			event.Text += fmt.Sprint(prefix, random.IntN(30), " ")
		}
		events = append(events, event)
	}
	return events
}

func evaluate(t *testing.T, model string, events []ingest.Event, o Options) (*Report, error) {
	t.Helper()
	config := engine.DefaultConfig()
	config.Model, config.Device = model, "cpu"
	s, err := NewSubject(config)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if _, err := s.Apply(events); err != nil {
		t.Fatal(err)
	}
	return s.Run(t.Context(), o)
}

func TestScoresMatchAWorkedExample(t *testing.T) {
	c := confusion{{6, 2, 0, 2}, {1, 4, 0, 0}, {0, 0, 0, 0}}
	if got, want := c.accuracy(), 100*10.0/15; math.Abs(got-want) > 1e-9 {
		t.Errorf("accuracy %v, want %v", got, want)
	}
	if got, want := c.macroF1(), 100*(12.0/17+8.0/11)/2; math.Abs(got-want) > 1e-9 {
		t.Errorf("macro-F1 %v, want %v", got, want)
	}
	var bins calibration
	bins.add(1, true)
	bins.add(0.75, true)
	bins.add(0.75, false)
	bins.add(0.5, true)
	if got := bins.expectedError(); got != 0.25 {
		t.Errorf("calibration error %v, want 0.25", got)
	}
}

func TestReport(t *testing.T) {
	events := append(synthetic(303, 0.6), ingest.Event{ID: "extra", Text: "x1 x2"},
		ingest.Event{Op: ingest.Delete, ID: "0"}, ingest.Event{Op: ingest.Delete, ID: "1"}, ingest.Event{Op: ingest.Delete, ID: "2"})
	r, err := evaluate(t, engine.Anchored, events, Options{Labelled: 0.1, Curve: []float64{0.5, 0.001, 0.002, 0.1}, Seeds: 2})
	if err != nil {
		t.Fatal(err)
	}
	if r.Records != 301 || r.Labels != 300 || r.Shown != 30 || len(r.Curve) != 3 || r.Curve[0].Shown != 2 {
		t.Errorf("wrong counts in %+v", r)
	}
	if r.Model.MacroF1.Mean < 95 || r.Prior.MacroF1.Mean < 95 || math.Abs(r.Majority.Accuracy.Mean-66.7) > 3 {
		t.Errorf("wrong scores in %+v", r.Point)
	}
	for _, phrase := range []string{"scored on the other 270", "prior alone", "majority class", "no label", "50%"} {
		if !strings.Contains(r.Text(), phrase) {
			t.Errorf("no %q in\n%s", phrase, r.Text())
		}
	}
	var chart struct {
		Lines []struct{} `xml:"g>polyline"`
	}
	if err := xml.Unmarshal(r.SVG(), &chart); err != nil || len(chart.Lines) != 3 || strings.Contains(string(r.SVG()), "%!") {
		t.Errorf("%v in\n%s", err, r.SVG())
	}
}

func TestHiddenLabelsDoNotLeak(t *testing.T) {
	// Each draw shows most of what the next one hides, and the words tell nothing.
	for _, model := range []string{engine.Anchored, engine.Harmonic} {
		r, err := evaluate(t, model, synthetic(600, 0), Options{Labelled: 0.8, Seeds: 4})
		if err != nil {
			t.Fatal(err)
		}
		if r.Model.MacroF1.Mean > 58 || (r.Prior != nil) != (model == engine.Anchored) {
			t.Errorf("%s: %+v", model, r.Point)
		}
	}
}

func TestTooFewLabels(t *testing.T) {
	for n, phrase := range map[int]string{0: "two classes", 1: "two classes", 2: "none to hide"} {
		_, err := evaluate(t, engine.Anchored, synthetic(1+n, 1)[1:], Options{Labelled: 0.5, Seeds: 1})
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%d labels: %v", n, err)
		}
	}
}

func TestEachShowsAsManyOfEveryClass(t *testing.T) {
	var examples []example
	for class, size := range []int{50, 4, 1} {
		for i := range size {
			examples = append(examples, example{fmt.Sprint(class, "-", i), class})
		}
	}
	points, chosen := plan(Options{Each: 5, CurveEach: []int{1, 5, 100}}, examples, 3)
	shown, hidden := draw(examples, 3, &points[chosen], 1)
	counts := [3]int{}
	for _, x := range shown {
		counts[x.class]++
	}
	if len(points) != 2 || points[chosen].Shown != 9 || counts != [3]int{5, 3, 1} || len(hidden) != 46 {
		t.Errorf("showed %v at point %d of %+v", counts, chosen, points)
	}
}

func TestThresholdsMatchAWorkedExample(t *testing.T) {
	threshold := Threshold{MinConfidence: 0.7}
	threshold.add(true, 0.9, true)
	threshold.add(true, 0.7, false)
	threshold.add(true, 0.6, true)
	threshold.add(false, 0, false)
	if threshold.Labelled != 50 || threshold.Accuracy != 50 {
		t.Errorf("got %+v", threshold)
	}
}

func TestManyClassesStayReadable(t *testing.T) {
	var events []ingest.Event
	for i := range 77 * 4 {
		label := fmt.Sprint("a_long_name_that_many_of_the_classes_have_in_common_", i%77)
		events = append(events, ingest.Event{ID: fmt.Sprint(i), Text: fmt.Sprint("topic", i%77/2), Label: label})
	}
	r, err := evaluate(t, engine.Harmonic, events, Options{Each: 1, Seeds: 1})
	if err != nil {
		t.Fatal(err)
	}
	text := r.Text()
	if strings.Count(text, "\n") > 55 || !strings.Contains(text, "commonest mistakes") || !strings.Contains(text, "common_1 ") || len(r.Classes) != 77 {
		t.Errorf("got\n%s", text)
	}
}
