package eval

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// confusion counts records by true class, then by label. The last column is for no label.
type confusion [][]int

func newConfusion(classes int) confusion {
	c := make(confusion, classes)
	for i := range c {
		c[i] = make([]int, classes+1)
	}
	return c
}

func (c confusion) add(other confusion) {
	for i, row := range other {
		for j, n := range row {
			c[i][j] += n
		}
	}
}

// margins returns how many records are of a class, and how many got it as label.
func (c confusion) margins(class int) (actual, predicted int) {
	for i, row := range c {
		predicted += row[class]
		actual += c[class][i]
	}
	return actual + c[class][len(c)], predicted
}

func (c confusion) accuracy() float64 {
	var right, all int
	for class := range c {
		actual, _ := c.margins(class)
		right, all = right+c[class][class], all+actual
	}
	return percent(right, all)
}

// macroF1 leaves out a class that has no hidden record.
func (c confusion) macroF1() float64 {
	var scores []float64
	for class := range c {
		if actual, predicted := c.margins(class); actual > 0 {
			scores = append(scores, percent(2*c[class][class], actual+predicted))
		}
	}
	return stat.Mean(scores, nil)
}

func percent(part, whole int) float64 { return 100 * float64(part) / float64(max(1, whole)) }

// calibration sums, in ten bins of confidence, how far the confidence is above the outcome.
type calibration struct {
	excess [10]float64
	count  int
}

func (c *calibration) add(confidence float32, right bool) {
	bin := min(len(c.excess)-1, int(float64(confidence)*float64(len(c.excess))))
	c.excess[bin] += float64(confidence)
	if c.count++; right {
		c.excess[bin]--
	}
}

func (c *calibration) expectedError() (sum float64) {
	for _, excess := range c.excess {
		sum += math.Abs(excess)
	}
	return sum / float64(max(1, c.count))
}

// Threshold is what one value of --min-confidence would give, in percent, over all seeds.
type Threshold struct {
	MinConfidence float64 `json:"min_confidence"`
	// Labelled is the share of the hidden records that keep a label, and Accuracy the share of those that is right.
	Labelled float64 `json:"labelled"`
	Accuracy float64 `json:"accuracy"`

	records, kept, right int
}

// newThresholds returns the usual ones and the user's own.
func newThresholds(own float64) (thresholds []Threshold) {
	values := []float64{0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, own}
	slices.Sort(values)
	for _, value := range slices.Compact(values) {
		thresholds = append(thresholds, Threshold{MinConfidence: value})
	}
	return thresholds
}

func (t *Threshold) add(labelled bool, confidence float32, right bool) {
	if t.records++; labelled && confidence >= float32(t.MinConfidence) {
		if t.kept++; right {
			t.right++
		}
	}
	t.Labelled, t.Accuracy = percent(t.kept, t.records), percent(t.right, t.kept)
}

// Spread is one measure over the seeds.
type Spread struct {
	Mean float64 `json:"mean"`
	// Deviation is the sample standard deviation, or 0 for one seed.
	Deviation float64   `json:"deviation"`
	Seeds     []float64 `json:"seeds"`
}

func (s *Spread) add(value float64) {
	s.Seeds = append(s.Seeds, value)
	if s.Mean = value; len(s.Seeds) > 1 {
		s.Mean, s.Deviation = stat.MeanStdDev(s.Seeds, nil)
	}
}

// Scores are in percent. A record without a label counts as wrong.
type Scores struct {
	Accuracy Spread `json:"accuracy"`
	// MicroF1 is there only under --multi-label.
	MicroF1 Spread `json:"micro_f1,omitzero"`
	MacroF1 Spread `json:"macro_f1"`
}

func (s *Scores) add(c confusion) {
	s.Accuracy.add(c.accuracy())
	s.MacroF1.add(c.macroF1())
}
