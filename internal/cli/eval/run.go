package eval

import (
	"context"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/model/decide"
)

// Options says which trials to run.
type Options struct {
	// Labelled is the share of the labels to show, and Curve holds more such shares. Each lies between 0 and 1.
	Labelled float64
	Curve    []float64
	// Each, unless it is 0, is the number of labels to show of each class, in place of Labelled. CurveEach holds more such numbers.
	Each      int
	CurveEach []int
	// Seeds is the number of draws at each share.
	Seeds int
	// OnTrial, if set, is called after each.
	OnTrial func(done, all int)
}

// Report is the outcome. Its embedded Point is the one at Options.Labelled or Options.Each.
type Report struct {
	ModelName string `json:"model_name"`
	// MultiLabel says that accuracy is that of whole sets, and that there is no confusion matrix.
	MultiLabel bool `json:"multi_label,omitempty"`
	Records    int  `json:"records"`
	Labels     int  `json:"labels"`
	Point
	Classes []Class `json:"classes"`
	// Confusion has a row per true class and a column per label, then one for no label. It is summed over the seeds.
	Confusion [][]int `json:"confusion,omitempty"`
	Curve     []Point `json:"curve"`
}

// Point is the outcome at one share of labels.
type Point struct {
	Labelled float64 `json:"labelled"`
	Each     int     `json:"each,omitempty"`
	Shown    int     `json:"shown"`
	Model    Scores  `json:"model"`
	// Prior is the classifier without the graph, where there is one.
	Prior *Scores `json:"prior,omitempty"`
	// Majority gives every record the commonest class among the labels shown.
	Majority         Scores      `json:"majority"`
	CalibrationError Spread      `json:"calibration_error"`
	Thresholds       []Threshold `json:"thresholds"`

	confusion confusion
}

// Class is the outcome for one class over all seeds, in percent.
type Class struct {
	Name      string  `json:"name"`
	Records   int     `json:"records"`
	Precision float64 `json:"precision"`
	Recall    float64 `json:"recall"`
	F1        float64 `json:"f1"`
}

// Run shows the model some labels, scores it on the rest, and does so again for each share and seed.
func (s *Subject) Run(ctx context.Context, o Options) (*Report, error) {
	if s.blind.MultiLabel() {
		return s.runSets(ctx, o)
	}
	examples, classes := s.examples()
	switch {
	case len(classes) < 2:
		return nil, fmt.Errorf("eval needs labels of two classes or more, and the %d records have %d labels of the classes %q: check --label-field or --rating-field",
			s.blind.Live(), len(examples), classes)
	case len(examples) == len(classes):
		return nil, fmt.Errorf("each of the %d classes has one label, which leaves none to hide: label more records, or check --label-field", len(classes))
	}
	points, chosen := plan(o, examples, len(classes))

	report := &Report{ModelName: s.model, Records: s.blind.Live(), Labels: len(examples)}
	for i, point := range points {
		point.confusion, point.Thresholds = newConfusion(len(classes)), newThresholds(s.minConfidence)
		for seed := range o.Seeds {
			shown, hidden := draw(examples, len(classes), &point, uint64(seed+1))
			if err := s.show(ctx, shown, classes); err != nil {
				return nil, err
			}
			s.score(&point, hidden, classes)
			if o.OnTrial != nil {
				o.OnTrial(i*o.Seeds+seed+1, len(points)*o.Seeds)
			}
		}
		if report.Curve = append(report.Curve, point); i == chosen {
			report.Point = point
		}
	}
	report.Confusion, report.Classes = report.confusion, describeClasses(report.confusion, examples, classes)
	return report, nil
}

// score adds one trial to a point. It takes each record's likeliest class,
// because the published label may be held by its margin from the trial before.
func (s *Subject) score(point *Point, hidden []example, classes []string) {
	columns, votes := map[string]int{"": len(classes)}, make([]int, len(classes))
	// A class of --classes that no record has counts as no label.
	for _, class := range s.blind.Classes() {
		columns[class.Name] = len(classes)
	}
	for class, name := range classes {
		columns[name] = class
	}
	for _, shown := range s.shown {
		votes[shown.class]++
	}
	commonest := slices.Index(votes, slices.Max(votes))

	model, prior, majority := newConfusion(len(classes)), newConfusion(len(classes)), newConfusion(len(classes))
	var bins calibration
	for _, x := range hidden {
		label, confidence := "", float32(0)
		if record, _ := s.blind.Lookup(x.id); len(record.Scores) > 0 {
			best := decide.Best(record.Scores)
			label = record.Classes[best]
			confidence = record.Scores[best]
			bins.add(confidence, label == classes[x.class])
		}
		for i := range point.Thresholds {
			point.Thresholds[i].add(label != "", confidence, label == classes[x.class])
		}
		model[x.class][columns[label]]++
		prior[x.class][columns[s.blind.Inspect().PriorLabel(x.id)]]++
		majority[x.class][commonest]++
	}
	point.Model.add(model)
	point.Majority.add(majority)
	point.CalibrationError.add(bins.expectedError())
	point.confusion.add(model)
	if s.model == engine.Anchored && !s.hasEdges {
		if point.Prior == nil {
			point.Prior = &Scores{}
		}
		point.Prior.add(prior)
	}
}

func describeClasses(c confusion, examples []example, names []string) []Class {
	classes := make([]Class, len(names))
	for i, name := range names {
		actual, predicted := c.margins(i)
		right := c[i][i]
		classes[i] = Class{Name: name, Precision: percent(right, predicted), Recall: percent(right, actual), F1: percent(2*right, actual+predicted)}
	}
	for _, x := range examples {
		classes[x.class].Records++
	}
	return classes
}
