package eval

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

// This file is eval under --multi-label.

// setExample is a record with its true classes.
type setExample struct {
	id      string
	classes []int
}

// runSets is Run for records with any number of labels.
func (s *Subject) runSets(ctx context.Context, o Options) (*Report, error) {
	examples, report := s.setExamples()
	if len(report.Classes) == 0 || len(examples) < 3 {
		return nil, fmt.Errorf("eval needs three labelled records or more, and a class, but the %d records have %d labels of %d classes: check --label-field",
			s.blind.Live(), len(examples), len(report.Classes))
	}
	points, chosen := planSets(o, examples, len(report.Classes))
	for i, point := range points {
		point.Thresholds = newThresholds(s.minConfidence)
		total := make(outcomes, len(report.Classes))
		for seed := range o.Seeds {
			shown, hidden := drawSets(examples, len(report.Classes), point.Each, point.Shown, uint64(seed+1))
			events := make([]ingest.Event, len(shown))
			for j, x := range shown {
				events[j] = ingest.Event{Op: ingest.SetLabel, ID: x.id, Labels: []string{}}
				for _, class := range x.classes {
					events[j].Labels = append(events[j].Labels, report.Classes[class].Name)
				}
			}
			if err := s.showSets(ctx, events); err != nil {
				return nil, err
			}
			s.scoreSets(&point, total, shown, hidden, report.Classes)
			if o.OnTrial != nil {
				o.OnTrial(i*o.Seeds+seed+1, len(points)*o.Seeds)
			}
		}
		if report.Curve = append(report.Curve, point); i == chosen {
			report.Point = point
			for class, n := range total {
				c := &report.Classes[class]
				c.Precision, c.Recall, c.F1 = percent(n.right, n.predicted), percent(n.right, n.actual), n.f1()
			}
		}
	}
	return report, nil
}

// setExamples returns the labelled records in input order, and a report that has only their classes.
func (s *Subject) setExamples() (examples []setExample, report *Report) {
	report = &Report{ModelName: s.model, MultiLabel: true, Records: s.blind.Live()}
	numbers := map[string]int{}
	for _, class := range s.key.Classes() {
		if class.Given > 0 {
			numbers[class.Name], report.Classes = len(numbers), append(report.Classes, Class{Name: class.Name, Records: class.Given})
		}
	}
	for record := range s.key.Labels() {
		if record.Source == sink.Given {
			x := setExample{id: record.ID}
			for _, label := range record.Labels {
				x.classes = append(x.classes, numbers[label])
			}
			examples = append(examples, x)
		}
	}
	report.Labels = len(examples)
	return examples, report
}

// planSets is plan for sets. How many records it takes to show each class depends on the draw, so the first draw counts.
func planSets(o Options, examples []setExample, classes int) (points []Point, chosen int) {
	at := func(share float64, each int) Point {
		shown, _ := drawSets(examples, classes, each, int(math.Round(share*float64(len(examples)))), 1)
		if each > 0 {
			share = float64(len(shown)) / float64(len(examples))
		}
		return Point{Labelled: share, Each: each, Shown: len(shown)}
	}
	asked := at(o.Labelled, o.Each)
	points = []Point{asked}
	for _, share := range o.Curve {
		points = append(points, at(share, 0))
	}
	for _, each := range o.CurveEach {
		if p := at(0, each); 2*p.Shown <= len(examples) {
			points = append(points, p)
		}
	}
	slices.SortStableFunc(points, func(a, b Point) int { return a.Shown - b.Shown })
	points = slices.CompactFunc(points, func(a, b Point) bool { return a.Shown == b.Shown })
	return points, slices.IndexFunc(points, func(p Point) bool { return p.Shown == asked.Shown })
}

// drawSets picks examples at random until every class is on each of them, or on one if
// each is 0, and then until there are size. One example stays hidden in any case.
func drawSets(examples []setExample, classes, each, size int, seed uint64) (shown, hidden []setExample) {
	owed := make([]int, classes)
	for _, x := range examples {
		for _, class := range x.classes {
			owed[class]++
		}
	}
	for class, records := range owed {
		owed[class] = max(1, min(each, records-1))
	}
	order := rand.New(rand.NewPCG(seed, 0)).Perm(len(examples))
	picked, n := make([]bool, len(examples)), 0
	for _, i := range order {
		if n < len(examples)-1 && slices.ContainsFunc(examples[i].classes, func(class int) bool { return owed[class] > 0 }) {
			picked[i], n = true, n+1
			for _, class := range examples[i].classes {
				owed[class]--
			}
		}
	}
	for _, i := range order {
		if !picked[i] && each == 0 && n < min(size, len(examples)-1) {
			picked[i], n = true, n+1
		}
	}
	// Input order keeps the examples that were sought out from looking like a class that came late.
	for i, x := range examples {
		if picked[i] {
			shown = append(shown, x)
		} else {
			hidden = append(hidden, x)
		}
	}
	return shown, hidden
}

// showSets takes every label back before it gives these, so that no set is held by its margin from the trial before.
func (s *Subject) showSets(ctx context.Context, events []ingest.Event) error {
	if len(s.shown) > 0 {
		if err := s.show(ctx, nil, nil); err != nil {
			return err
		}
	}
	for _, event := range events {
		s.shown = append(s.shown, example{id: event.ID})
	}
	return s.settle(ctx, events)
}

// outcome counts, for one class, the records that have it, that got it, and both.
type outcome struct{ actual, predicted, right int }

func (n outcome) f1() float64 { return percent(2*n.right, n.actual+n.predicted) }

type outcomes []outcome

// add counts one record, and reports whether its whole set is right.
func (o outcomes) add(actual, predicted []int) (exact bool) {
	right := 0
	for _, class := range actual {
		o[class].actual++
	}
	for _, class := range predicted {
		if o[class].predicted++; slices.Contains(actual, class) {
			o[class].right++
			right++
		}
	}
	return right == len(actual) && right == len(predicted)
}

// addSets adds one trial. Macro-F1 leaves out a class that has no hidden record.
func (s *Scores) addSets(o outcomes, exact, records int) {
	var all outcome
	var f1s []float64
	for _, n := range o {
		if all = (outcome{all.actual + n.actual, all.predicted + n.predicted, all.right + n.right}); n.actual > 0 {
			f1s = append(f1s, n.f1())
		}
	}
	if len(f1s) == 0 {
		f1s = []float64{0}
	}
	s.Accuracy.add(percent(exact, records))
	s.MicroF1.add(all.f1())
	s.MacroF1.add(stat.Mean(f1s, nil))
}

// scoreSets adds one trial to a point, and to the total for each class.
func (s *Subject) scoreSets(point *Point, total outcomes, shown, hidden []setExample, classes []Class) {
	numbers, votes := map[string]int{}, make([]int, len(classes))
	for class, c := range classes {
		numbers[engine.ClassKey(c.Name)] = class
	}
	// A class of --classes that no record has is wrong wherever it is given.
	for _, c := range s.blind.Classes() {
		if _, known := numbers[engine.ClassKey(c.Name)]; !known {
			numbers[engine.ClassKey(c.Name)] = len(classes)
		}
		numbers[c.Name] = numbers[engine.ClassKey(c.Name)]
	}
	for _, x := range shown {
		for _, class := range x.classes {
			votes[class]++
		}
	}
	commonest := []int{slices.Index(votes, slices.Max(votes))}

	model, majority := make(outcomes, len(classes)+1), make(outcomes, len(classes))
	var modelExact, majorityExact int
	var bins calibration
	for _, x := range hidden {
		record, _ := s.blind.Lookup(x.id)
		var predicted []int
		for _, label := range record.Labels {
			predicted = append(predicted, numbers[label])
		}
		exact := model.add(x.classes, predicted) && record.Labels != nil
		if exact {
			modelExact++
		}
		if majority.add(x.classes, commonest) {
			majorityExact++
		}
		for i := range point.Thresholds {
			point.Thresholds[i].add(record.Labels != nil, record.Confidence, exact)
		}
		for i, score := range record.Scores {
			// Nearly every score is close to 0 and right, and would drown the error of the rest.
			if score >= leastCalibrated {
				bins.add(score, slices.Contains(x.classes, numbers[record.Classes[i]]))
			}
		}
	}
	point.Model.addSets(model, modelExact, len(hidden))
	point.Majority.addSets(majority, majorityExact, len(hidden))
	point.CalibrationError.add(bins.expectedError())
	for class := range total {
		total[class] = outcome{total[class].actual + model[class].actual, total[class].predicted + model[class].predicted, total[class].right + model[class].right}
	}
}

const leastCalibrated = 0.1
