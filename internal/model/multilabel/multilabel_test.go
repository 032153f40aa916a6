package multilabel

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func TestCalibrationFindsTheTrueCurve(t *testing.T) {
	random, truths := rand.New(rand.NewPCG(1, 1)), []Curve{{2, -1}, {1.5, -4}}
	answers := NewAnswers(8000, 3)
	held := answers.NewScores()
	for class, truth := range truths {
		for i := range held[class] {
			if held[class][i] = float32(random.NormFloat64()); random.Float32() < truth.At(held[class][i]) {
				answers.Of(class)[i] = Yes
			}
		}
	}
	curves := Calibrate(answers, held, []Spread{{0, 1}, {0, 1}, {}})
	for class, truth := range truths {
		for _, score := range []float32{-1, 0, 1, 2} {
			if got := curves[class].At(score); abs(got-truth.At(score)) > 0.04 {
				t.Errorf("class %d gives %v at %v, want %v", class, got, score, truth.At(score))
			}
		}
	}
	if curves[2].At(9) != 0 {
		t.Error("a class without a label has a probability")
	}
}

// linkedEvidence has a common class, a rare one that comes only with it, and one with no label.
// The rare class's own score does not know of that tie.
func linkedEvidence() *Evidence {
	const n = 3000
	random, e := rand.New(rand.NewPCG(1, 1)), &Evidence{Answers: NewAnswers(n, 3)}
	for i := range 2 * n {
		scores := []float32{0.02 + 0.96*float32(random.IntN(2)), 0.7 * random.Float32(), 0}
		if i >= n {
			e.AddOpen(scores)
			continue
		}
		if e.AddHeld(scores); random.Float32() < scores[0] {
			if e.Answers.Of(0)[i] = Yes; random.Float32() < scores[1] {
				e.Answers.Of(1)[i] = Yes
			}
		}
	}
	return e
}

func TestARuleUsesOtherClassesAndCutsEachOnItsOwn(t *testing.T) {
	rule := Fit(linkedEvidence())
	with, without := []float32{0.98, 0.42, 0}, []float32{0.02, 0.42, 0.3}
	rule.Apply(with)
	rule.Apply(without)
	if abs(with[1]-0.41) > 0.06 || without[1] > 0.05 || without[2] != 0.3 {
		t.Errorf("got %v beside the common class, and %v without it", with, without)
	}
	if got := rule.Choose(with, nil); !slices.Equal(got, []int32{0, 1}) || rule.Cut(1) > 0.35 || rule.Cut(0) < 0.45 {
		t.Errorf("chose %v at the cuts %v and %v", got, rule.Cut(0), rule.Cut(1))
	}
	data := rule.Encode()
	if decoded, err := DecodeRule(data); err != nil || !reflect.DeepEqual(decoded, rule) {
		t.Errorf("decoded %+v, %v", decoded, err)
	}
	if _, err := DecodeRule(data[:len(data)-1]); err == nil {
		t.Error("a rule that is cut short decodes")
	}
}

func TestAStatedShareBecomesTheMeanProbability(t *testing.T) {
	e := linkedEvidence()
	e.Shares = []float64{0, 0.05}
	rule, sum := Fit(e), 0.0
	e.each(func(scores []float32) {
		rule.Apply(scores)
		sum += float64(scores[1])
	})
	if mean := sum / float64(len(e.open)); math.Abs(mean-0.05) > 0.002 {
		t.Errorf("the mean is %v", mean)
	}
}

func TestAPublishedSetHoldsWithinTheMargin(t *testing.T) {
	var rule *Rule
	probabilities := []float32{0.54, 0.56, 0.46, 0.44}
	for _, c := range []struct{ held, want []int32 }{{nil, []int32{0, 1}}, {[]int32{}, []int32{1}}, {[]int32{2, 3}, []int32{1, 2}}} {
		if got := rule.Choose(probabilities, c.held); !slices.Equal(got, c.want) {
			t.Errorf("holding %v gives %v, want %v", c.held, got, c.want)
		}
	}
}

func TestOnlyAClassThatCameLateIsExcused(t *testing.T) {
	const n, first = 400, 300
	for name, c := range map[string]struct {
		has, given  func(i int) bool
		least, most int
	}{
		"from the start":     {func(i int) bool { return i%4 == 3 }, func(i int) bool { return i%4 == 3 }, 0, 0},
		"added later":        {func(i int) bool { return i%4 == 0 }, func(i int) bool { return i%4 == 0 && i >= first }, first, first},
		"grouped by class":   {func(i int) bool { return i >= first && i < 350 }, func(i int) bool { return i >= first && i < 350 }, 0, 0},
		"sought out at last": {func(i int) bool { return i%10 == 0 || i >= 380 }, func(i int) bool { return i >= 380 }, 38, 100},
	} {
		random, answers, dates := rand.New(rand.NewPCG(1, 1)), NewAnswers(n, 1), make([]uint64, n)
		held := answers.NewScores()
		for i := range n {
			if dates[i], held[0][i] = uint64(i), random.Float32(); c.has(i) {
				held[0][i] += 2
			}
			if c.given(i) {
				answers.Of(0)[i] = Yes
			}
		}
		answers.ExcuseEarlier(dates, held)
		if yes, no := answers.Count(0); n-yes-no < c.least || n-yes-no > c.most {
			t.Errorf("%s: %d answers are unknown", name, n-yes-no)
		}
		for i, answer := range answers.Of(0) {
			if c.has(i) && answer == No {
				t.Fatalf("%s: example %d still says no", name, i)
			}
		}
	}
}
