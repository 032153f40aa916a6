package decide

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// population draws two classes, the second with the given share, whose raw
// scores are an odd scaling of normal noise two deviations apart.
func population(n int, share float64, seed uint64) (scores []Shortlist, classes []int) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range n {
		class := 0
		if random.Float64() < share {
			class = 1
		}
		x := random.NormFloat64() + 2*float64(class)
		scores, classes = append(scores, row(0.9, float32(0.1+x/100))), append(classes, class)
	}
	return scores, classes
}

// row lists scores in the order of their classes.
func row(scores ...float32) Shortlist {
	list := Shortlist{N: len(scores), Classes: [Listed]int32{0, 1, 2, 3}}
	copy(list.Scores[:], scores)
	return list
}

func counted(e Evidence, classes int) Evidence {
	e.Counts = make([]int, classes)
	for _, class := range e.Given {
		e.Counts[class]++
	}
	return e
}

func wonShare(r *Rule, rows []Shortlist) float64 {
	won := 0
	for _, row := range rows {
		r.Apply(&row)
		class, _ := row.Best()
		won += class
	}
	return float64(won) / float64(len(rows))
}

func TestTopMatchesASort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for n := range 40 {
		var scores []float32
		for _, x := range random.Perm(n) {
			scores = append(scores, float32(x))
		}
		list := Top(scores)
		for i, class := range list.Classes[:min(n, Listed)] {
			if want := float32(n - 1 - i); list.N != min(n, Listed) || list.Scores[i] != want || scores[class] != want {
				t.Fatalf("of %v got %+v", scores, list)
			}
		}
	}
}

func TestAQuotaOfLabelsForcesNoShares(t *testing.T) {
	centred := func(n int, share float64, seed uint64) ([]Shortlist, []int) {
		rows, classes := population(n, share, seed)
		for i := range rows {
			rows[i].Scores[0] = 0.11
		}
		return rows, classes
	}
	e := Evidence{}
	e.Open, _ = centred(4000, 0.1, 1)
	for class := range 2 {
		rows, classes := centred(10, float64(class), 2)
		e.Held, e.Given = append(e.Held, rows...), append(e.Given, classes...)
	}
	// The boundary halfway between the classes gives the small one 23%.
	if got := wonShare(Fit(counted(e, 2)), e.Open); got > 0.3 {
		t.Errorf("a class of 10%% wins %.2f", got)
	}
}

func TestAQuotaThatSmallClassesCannotFillIsNoRandomSample(t *testing.T) {
	if got := randomness([]int{50, 50, 12, 50, 0, 7, 31}); got != 0 {
		t.Errorf("a quota of 50 has randomness %.2f", got)
	}
	for _, counts := range [][]int{{50, 44, 12, 50, 0, 7, 31}, {3, 3, 3, 1, 1, 1}} {
		if got := randomness(counts); got < 0.9 {
			t.Errorf("%v has randomness %.2f", counts, got)
		}
	}
}

func TestTemperingSetsTheConfidenceAndKeepsTheLabels(t *testing.T) {
	held, given := population(500, 0.3, 1)
	open, _ := population(1000, 0.3, 2)
	rule := Fit(counted(Evidence{Held: held, Given: given, Open: open}, 2))
	tempered, sharpness := rule.Tempered(open, 0.65)
	if got := tempered.Confidence(open); math.Abs(got-0.65) > 0.01 || sharpness >= 1 || wonShare(tempered, open) != wonShare(rule, open) {
		t.Errorf("the confidence is %.3f at sharpness %.2f", got, sharpness)
	}
}

func TestProbabilitiesMatchBayes(t *testing.T) {
	held, given := population(3000, 0.5, 1)
	open, _ := population(3000, 0.5, 2)
	r := Fit(counted(Evidence{Held: held, Given: given, Open: open}, 2))
	for x := -1.0; x <= 3; x += 0.5 {
		row := row(0.9, float32(0.1+x/100))
		r.Apply(&row)
		if want := 1 / (1 + math.Exp(2-2*x)); math.Abs(float64(row.Scores[1])-want) > 0.04 {
			t.Errorf("at %v: got %v, want %.3f", x, row.Scores[1], want)
		}
	}
}

func TestSharesSurviveLabelsOfDoubtfulRecords(t *testing.T) {
	pool, classes := population(8000, 0.15, 1)
	e := Evidence{}
	for i, class := range classes {
		if x := (pool[i].Scores[1] - 0.1) * 100; x > 1 && x < 2.8 {
			e.Held, e.Given = append(e.Held, pool[i]), append(e.Given, class)
		}
	}
	e = counted(e, 2)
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
		"all equal":       {Held: []Shortlist{row(0, 0, 0), row(0, 0, 0)}, Given: []int{0, 2}, Open: []Shortlist{row(0, 0, 0)}},
		"nothing open":    {Held: []Shortlist{row(1, 0, 0), row(0, 0, 1)}, Given: []int{0, 2}},
		"all wrong":       {Held: []Shortlist{row(0, 0, 1), row(1, 0, 0)}, Given: []int{0, 2}, Open: []Shortlist{row(1, 0, 0)}},
		"no room is left": {Held: []Shortlist{row(1, 0, 0), row(0, 0, 1)}, Given: []int{0, 2}, Open: []Shortlist{row(1, 0, 0)}, Shares: []float64{1, 0.5}},
	} {
		r, row := Fit(counted(e, 3)), row(0.2, 0.7, 0.1, 0.5)
		if r.Apply(&row); row.Scores[1] != 0 || row.Scores[3] != 0 || !(math.Abs(float64(row.Scores[0]+row.Scores[2])-1) < 1e-6) {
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
		if got := Choose(c.probabilities, c.published, Margin); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
