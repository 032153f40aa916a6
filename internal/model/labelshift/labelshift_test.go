package labelshift

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// draw returns classes, of which class 0 has that share and the others share the rest.
func draw(random *rand.Rand, n, classes int, share float64) (votes []int32) {
	for range n {
		if votes = append(votes, 0); random.Float64() >= share {
			votes[len(votes)-1] = int32(1 + random.IntN(classes-1))
		}
	}
	return votes
}

func cutsOf(votes []int32) []int {
	var starts []int
	for start := 0; start < len(votes); start += 64 {
		starts = append(starts, start)
	}
	return Cuts(votes, starts)
}

func TestASteadyStreamIsNotCut(t *testing.T) {
	for seed := range uint64(20) {
		for _, classes := range []int{2, 5, 80} {
			if cuts := cutsOf(draw(rand.New(rand.NewPCG(seed, 0)), 8000, classes, 0.1)); len(cuts) > 0 {
				t.Errorf("seed %d, %d classes: cuts at %v", seed, classes, cuts)
			}
		}
	}
}

func TestAShortWaveInALongStreamIsFound(t *testing.T) {
	for _, c := range []struct {
		classes     int
		calm, surge float64
	}{{2, 0.1, 0.7}, {80, 0.01, 0.3}} {
		random := rand.New(rand.NewPCG(1, 0))
		cuts := cutsOf(slices.Concat(draw(random, 9000, c.classes, c.calm), draw(random, 500, c.classes, c.surge), draw(random, 6000, c.classes, c.calm)))
		if len(cuts) != 2 || math.Abs(float64(cuts[0]-9000)) > 40 || math.Abs(float64(cuts[1]-9500)) > 40 {
			t.Errorf("%+v: cuts at %v, want 9000 and 9500", c, cuts)
		}
	}
}

// posteriors returns the probabilities that Bayes' rule gives at a share of 0.1
// for class 0, to records of which it has that share, with the classes that far apart.
func posteriors(seed uint64, share, apart float64) (rows []decide.Shortlist) {
	random := rand.New(rand.NewPCG(seed, 0))
	for _, class := range draw(random, 4000, 2, share) {
		x := random.NormFloat64() + apart*(float64(class)-0.5)
		row := decide.Top([]float32{float32(math.Log(0.1)), float32(math.Log(0.9) + apart*x)})
		row.Softmax(1, nil)
		rows = append(rows, row)
	}
	return rows
}

func TestTheEstimateFindsTheShareThatCountingMisses(t *testing.T) {
	reference, wave := NewReference(posteriors(1, 0.1, 2), []float64{0.1, 0.9}, 1), posteriors(2, 0.7, 2)
	shares := reference.Estimate(wave)
	low, high := reference.Interval(0, shares[0], len(wave), 1000)
	mean := 0.0
	for _, row := range wave {
		mean += float64(row.Scores[row.Find(0)]) / float64(len(wave))
	}
	if math.Abs(shares[0]-0.7) > 0.03 || mean > 0.5 || low > 0.7 || high < 0.7 || high-low > 0.25 {
		t.Errorf("the estimate is %.2f, from %.2f to %.2f, and the mean probability %.2f", shares[0], low, high, mean)
	}
	if offsets := reference.Offsets(shares); math.Abs(float64(offsets[0]-offsets[1])-math.Log(0.7/0.3*9)) > 0.4 {
		t.Errorf("the offsets are %v", offsets)
	}
	if offsets := reference.Offsets(reference.Estimate(posteriors(3, 0.13, 2))); offsets != nil {
		t.Errorf("a slight change has the offsets %v", offsets)
	}
}

func TestAWeakClassifierMovesNoShare(t *testing.T) {
	reference := NewReference(posteriors(1, 0.1, 0.3), []float64{0.1, 0.9}, 1)
	if offsets := reference.Offsets(reference.Estimate(posteriors(2, 0.7, 0.3))); offsets != nil {
		t.Errorf("the offsets are %v", offsets)
	}
}
