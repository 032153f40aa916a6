package prior

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomTable(random *rand.Rand, rows, width int) table {
	t := newTable(rows, width)
	for i := range t.cells {
		t.cells[i] = float32(random.NormFloat64())
	}
	return t
}

func (s sparse) dense(columns int) *mat.Dense {
	m := mat.NewDense(len(s), columns, nil)
	for i, row := range s {
		for j, column := range row.columns {
			m.Set(i, int(column), float64(row.values[j]))
		}
	}
	return m
}

func expectProduct(t *testing.T, what string, got, a, b mat.Matrix) {
	t.Helper()
	var want mat.Dense
	if want.Mul(a, b); !mat.EqualApprox(got, &want, 1e-3) {
		t.Errorf("%s differs from the plain product", what)
	}
}

// synthetic returns texts of three classes in turn. A third of the words tell
// the class, but there are so many that a few labelled texts hold few of them.
func synthetic(n int) (records []Record, texts []string) {
	random := rand.New(rand.NewPCG(5, 0))
	var splitter Splitter
	for i := range n {
		text := ""
		for range 8 {
			text += fmt.Sprintf("any%d class%dword%d any%d. ", random.IntN(200), i%3, random.IntN(200), random.IntN(200))
		}
		records, texts = append(records, Record{Text: text, Terms: splitter.AppendTerms(nil, text)}), append(texts, text)
	}
	return records, texts
}

func firstLabels(n, labels int) Labels {
	given := slices.Repeat([]int{-1}, n)
	for i := range labels {
		given[i] = i % 3
	}
	return Labels{Given: given}
}

func predicted(scorer *Scorer, model *Model, record Record) int {
	p := scorer.Predict(model, record)
	if p.N == 0 {
		return Unlabelled
	}
	class, _ := p.Best()
	return class
}

func TestCombineMatchesScalarBitForBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for width := lanes; width <= mostComponents; width += lanes {
		cells := randomTable(random, 50, width).cells
		rows, weights := make([]uint16, (width/lanes-1)*3), randomTable(random, 1, 64).cells
		for i := range rows {
			rows[i] = uint16(random.IntN(50))
		}
		got, want := randomTable(random, 1, width).cells, make([]float32, width)
		combine(got, cells, rows, weights)
		if combineScalar(want, cells, rows, weights); !slices.Equal(got, want) {
			t.Fatalf("width %d: got %v, want %v", width, got, want)
		}
	}
}

func TestProductsMatchGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	records, _ := synthetic(300)
	space, rows := learnSpace(records)
	features := len(space.weights)
	tall, wide, small := randomTable(random, 300, 16), randomTable(random, features, 8), randomTable(random, 16, 40)
	expectProduct(t, "times", tall.times(small).dense(), tall.dense(), small.dense())
	expectProduct(t, "cross", tall.cross(tall), tall.dense().T(), tall.dense())
	expectProduct(t, "sparse times", rows.times(wide).dense(), rows.dense(features), wide.dense())
	expectProduct(t, "transpose", rows.transpose(features).times(tall).dense(), rows.dense(features).T(), tall.dense())
	if !mat.Equal(space.matrix(records).dense(features), rows.dense(features)) {
		t.Error("a record has another row after learning than during it")
	}
}

func TestVocabularyMatchesAMap(t *testing.T) {
	records, _ := synthetic(300)
	v := chooseVocabulary(records)
	bucket := func(term Term) Term { return term >> (32 - v.bucketBits) }
	counts := map[Term]int{}
	var all []Term
	for _, record := range records {
		all = append(all, record.Terms...)
		for i := range record.Terms[1:] {
			all = append(all, pair(record.Terms[i], record.Terms[i+1]))
		}
	}
	for _, term := range all {
		counts[bucket(term)] += int(term & 1)
	}
	buckets := slices.Collect(v.buckets())
	for _, term := range all {
		feature, found := v.find(term)
		if want := term&1 == 1 && counts[bucket(term)] >= 2; (found == 1) != want || want && buckets[feature] != int(bucket(term)) {
			t.Fatalf("term %x, seen %d times, is feature %d, found %d", term, counts[bucket(term)], feature, found)
		}
	}
}

func TestMissesAreLeaveOneOut(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	positions, targets := randomTable(random, 20, 8), randomTable(random, 20, 8)
	_, misses := newRidge(positions, 2).fit(targets)
	rest := []int{}
	for i := 1; i < 20; i++ {
		rest = append(rest, i)
	}
	without, _ := newRidge(positions.pick(rest), 2).fit(targets.pick(rest))
	for c, predicted := range positions.times(without).row(0) {
		if want := targets.row(0)[c] - predicted; math.Abs(float64(misses.row(0)[c]-want)) > 1e-4 {
			t.Errorf("class %d: got %v, want %v", c, misses.row(0)[c], want)
		}
	}
}

func TestUnlabelledTextsTeach(t *testing.T) {
	records, texts := synthetic(1500)
	accuracy := func(sample int) (float64, *Model) {
		model, _ := Learn(records[:sample]).Fit(firstLabels(sample, 6))
		scorer, right := new(Scorer), 0
		for i := 1200; i < 1500; i++ {
			if predicted(scorer, model, records[i]) == i%3 {
				right++
			}
		}
		return float64(right) / 300, model
	}
	alone, _ := accuracy(6)
	helped, model := accuracy(1200)
	if alone > 0.7 || helped < 0.95 {
		t.Errorf("accuracy is %.2f from the labels alone, and %.2f with unlabelled texts", alone, helped)
	}
	if word := model.Words(texts[1201])[0]; word.Class != 1 || !bytes.Contains([]byte(word.Text), []byte("class1word")) {
		t.Errorf("the strongest word is %+v", word)
	}
}

func TestACommonWordCanDecide(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	var splitter Splitter
	var records []Record
	for i := range 1500 {
		text := fmt.Sprintf("%s from host%d service%d", []string{"error", "warning", "info"}[i%3], random.IntN(60), random.IntN(30))
		records = append(records, Record{Text: text, Terms: splitter.AppendTerms(nil, text)})
	}
	for _, c := range []struct{ records, labels int }{{60, 9}, {1500, 24}} {
		sample := Learn(records[:c.records])
		fitted, _ := sample.Fit(firstLabels(c.records, c.labels))
		model, err := sample.Basis().DecodeModel(fitted.Encode())
		if err != nil {
			t.Fatal(err)
		}
		scorer, right := new(Scorer), 0
		for i, record := range records[:c.records] {
			if predicted(scorer, model, record) == i%3 {
				right++
			}
		}
		if word := model.Words("warning from host1 service1")[0]; right < c.records*95/100 || word.Text[:7] != "warning" || word.Class != 1 {
			t.Errorf("%+v: %d are right, and the strongest word is %+v", c, right, word)
		}
	}
}

func TestThreadsAndStorageChangeNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	records, _ := synthetic(700)
	first := Learn(records)
	want, _ := first.Fit(firstLabels(700, 30))

	runtime.GOMAXPROCS(5)
	basis, err := DecodeBasis(Learn(records).Basis().Encode())
	if err != nil {
		t.Fatal(err)
	}
	refitted, _ := basis.Place(records).Fit(firstLabels(700, 30))
	got, err := basis.DecodeModel(refitted.Encode())
	if err != nil {
		t.Fatal(err)
	}
	scorer := new(Scorer)
	for _, record := range records {
		if a, b := scorer.Predict(got, record), scorer.Predict(want, record); a.N != 3 || a != b {
			t.Fatalf("got %v, want %v", a, b)
		}
	}
}

func TestNothingToLearnFrom(t *testing.T) {
	for _, records := range [][]Record{nil, {{}, {}, {}}, {{Vector: []float32{0, 0}}, {Vector: []float32{0, 0}}, {Vector: []float32{1, 0}}}} {
		sample := Learn(records)
		if model, _ := sample.Fit(firstLabels(len(records), min(2, len(records)))); model != nil {
			t.Errorf("a model from %v", records)
		}
		if _, err := DecodeBasis(sample.Basis().Encode()); err != nil {
			t.Errorf("the basis of %v: %v", records, err)
		}
	}
}

func TestSparseRidgeSolvesItsSystem(t *testing.T) {
	records, _ := synthetic(40)
	space, rows := learnSpace(records)
	features, targets := len(space.weights), randomTable(rand.New(rand.NewPCG(4, 0)), 40, 8)
	x := rows.dense(features)
	var kernel, dual mat.Dense
	kernel.Mul(x, x.T())
	kernel.Add(&kernel, mat.NewDiagDense(40, slices.Repeat([]float64{1.5}, 40)))
	if err := dual.Solve(&kernel, targets.dense()); err != nil {
		t.Fatal(err)
	}
	expectProduct(t, "the weights", sparseRidge(rows, features, targets, 1.5).dense(), x.T(), &dual)
}

func TestASmallGapShowsUnseenClassesOnlyAmongMany(t *testing.T) {
	const gap, deviation = 0.1, 0.05
	few, many, none := unseenShare(gap, deviation, 4), unseenShare(gap, deviation, 60), unseenShare(0, deviation, 60)
	if few > 0.06 || many < 0.1 || none > 0.02 {
		t.Errorf("the share is %.3f among few classes, %.3f among many, and %.3f without a gap", few, many, none)
	}
}
