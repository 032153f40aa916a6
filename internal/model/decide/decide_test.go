package decide

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// population draws two classes, the second with the given share, whose raw
// scores are an odd scaling of normal noise two deviations apart.
func population(n int, share float64, seed uint64) (scores []float32, classes []int) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range n {
		class := 0
		if random.Float64() < share {
			class = 1
		}
		x := random.NormFloat64() + 2*float64(class)
		scores, classes = append(scores, 0.9, float32(0.1+x/100)), append(classes, class)
	}
	return scores, classes
}

func wonShare(r *Rule, scores []float32) float64 {
	won := 0
	for row := range slices.Chunk(slices.Clone(scores), 2) {
		r.Apply(row)
		won += Best(row)
	}
	return float64(won) / float64(len(scores)/2)
}

func TestProbabilitiesMatchBayes(t *testing.T) {
	held, given := population(3000, 0.5, 1)
	open, _ := population(3000, 0.5, 2)
	r := Fit(Evidence{Classes: 2, Held: held, Given: given, Open: open})
	for x := -1.0; x <= 3; x += 0.5 {
		row := []float32{0.9, float32(0.1 + x/100)}
		r.Apply(row)
		if want := 1 / (1 + math.Exp(2-2*x)); math.Abs(float64(row[1])-want) > 0.04 {
			t.Errorf("at %v: got %v, want %.3f", x, row[1], want)
		}
	}
}

func TestSharesSurviveLabelsOfDoubtfulRecords(t *testing.T) {
	pool, classes := population(8000, 0.15, 1)
	e := Evidence{Classes: 2}
	for i, class := range classes {
		if x := (pool[2*i+1] - 0.1) * 100; x > 1 && x < 2.8 {
			e.Held, e.Given = append(e.Held, pool[2*i:][:2]...), append(e.Given, class)
		}
	}
	e.Open, _ = population(4000, 0.15, 2)
	if got := wonShare(Fit(e), e.Open); math.Abs(got-0.15) > 0.03 {
		t.Errorf("the small class wins %.3f, want 0.15", got)
	}
	for _, shares := range [][]float64{{0.6, 0.4}, {0.6}, {3, 2}} {
		e.Shares = shares
		if got := wonShare(Fit(e), e.Open); math.Abs(got-0.4) > 0.01 {
			t.Errorf("with the shares %v it wins %.3f, want 0.4", shares, got)
		}
	}
}

func TestOddEvidenceGivesProbabilities(t *testing.T) {
	for name, e := range map[string]Evidence{
		"all equal":       {Classes: 3, Held: make([]float32, 6), Given: []int{0, 2}, Open: make([]float32, 9)},
		"nothing open":    {Classes: 3, Held: []float32{1, 0, 0, 0, 0, 1}, Given: []int{0, 2}},
		"all wrong":       {Classes: 3, Held: []float32{0, 0, 1, 1, 0, 0}, Given: []int{0, 2}, Open: []float32{1, 0, 0}},
		"no room is left": {Classes: 3, Held: []float32{1, 0, 0, 0, 0, 1}, Given: []int{0, 2}, Open: []float32{1, 0, 0}, Shares: []float64{1, 0.5}},
	} {
		r, row := Fit(e), []float32{0.2, 0.7, 0.1, 0.5}
		if r.Apply(row); row[1] != 0 || row[3] != 0 || !(math.Abs(float64(row[0]+row[2])-1) < 1e-6) {
			t.Errorf("%s: got %v", name, row)
		}
		if read, err := ReadRule(kv.NewReader(AppendRule(nil, r))); err != nil || !reflect.DeepEqual(read, r) {
			t.Errorf("%s: read back %v, %v", name, read, err)
		}
	}
}

func TestALabelFlipsOnlyPastTheMargin(t *testing.T) {
	for _, c := range []struct {
		probabilities   []float32
		published, want int
	}{
		{[]float32{0.48, 0.52}, -1, 1},
		{[]float32{0.48, 0.52}, 0, 0},
		{[]float32{0.4, 0.6}, 0, 1},
		{[]float32{0, 0.5, 0.5}, 0, 1},
	} {
		if got := Choose(c.probabilities, c.published); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
