package prior

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
)

func randomRows(random *rand.Rand, n, features int) (rows sparse) {
	for range n {
		var row sparseRow
		for _, feature := range random.Perm(1 + random.IntN(features)) {
			if len(row.columns) < 6 {
				row.append(feature, random.Float32())
			}
		}
		normalise(row.values)
		rows = append(rows, row)
	}
	return rows
}

func TestWeightsMatchAPlainTable(t *testing.T) {
	const features = 300
	for _, classes := range []int{2, 17, 200} {
		random := rand.New(rand.NewPCG(1, 0))
		w, plain, rows := newWeights(features, classes), newTable(features, classes), randomRows(random, 400, features)
		for _, row := range rows {
			step := classWeight{int32(random.IntN(classes)), random.Float32()}
			w.add(row, []classWeight{step})
			for i, feature := range row.columns {
				plain.row(int(feature))[step.class] += row.values[i] * step.value
			}
		}
		stored := newWeights(features, classes)
		if w.round(); !stored.read(kv.NewReader(w.appendTo(nil, classes)), classes) {
			t.Fatal("the weights cannot be read back")
		}
		want := make([]float32, classes)
		for _, row := range rows {
			got := w.scores(row, new(scoreRoom))
			combineScalar(want, plain.cells, row.columns, row.values)
			for class := range want {
				if math.Abs(float64(got[class]-want[class])) > 0.01*float64(want[class])+1e-6 {
					t.Fatalf("%d classes: got %v, want %v", classes, got[class], want[class])
				}
			}
			if !slices.Equal(got, stored.scores(row, new(scoreRoom))) {
				t.Fatalf("%d classes: the stored weights give other scores", classes)
			}
		}
	}
}

func TestDualAscentMatchesGradientDescent(t *testing.T) {
	const features, classes, cost = 20, 5, 3
	random := rand.New(rand.NewPCG(2, 0))
	rows := randomRows(random, 40, features)
	var examples []example
	for i := range rows {
		examples = append(examples, example{i, certain(random.IntN(classes)), cost})
	}
	r := newRegression(rows, features, classes)
	r.train(examples, 30)

	plain, scores := newTable(features, classes), make([]float32, classes)
	probabilities := func(scores []float32) decide.Shortlist {
		list := decide.Top(scores)
		list.Softmax(1, nil)
		return list
	}
	for range 2000 {
		gradient := table{classes, slices.Clone(plain.cells)}
		for _, x := range examples {
			combineScalar(scores, plain.cells, rows[x.row].columns, rows[x.row].values)
			p := probabilities(scores)
			p.Scores[p.Find(int(x.target.Classes[0]))]--
			for i, feature := range rows[x.row].columns {
				for j, class := range p.Classes[:p.N] {
					gradient.row(int(feature))[class] += cost * rows[x.row].values[i] * p.Scores[j]
				}
			}
		}
		addScaled(plain.cells, -0.02, gradient.cells)
	}
	for _, row := range rows {
		combineScalar(scores, plain.cells, row.columns, row.values)
		got, want := probabilities(r.weights.scores(row, new(scoreRoom))[:classes]), probabilities(scores)
		for j, class := range want.Classes[:want.N] {
			if p := got.Scores[got.Find(int(class))]; math.Abs(float64(p-want.Scores[j])) > 0.01 {
				t.Fatalf("class %d: got %v, want %v", class, p, want.Scores[j])
			}
		}
	}
}

func textRecords(texts ...string) (records []Record) {
	for _, text := range texts {
		records = append(records, Record{Text: text, Terms: new(Splitter).AppendTerms(nil, text)})
	}
	return records
}

func TestLettersTieTheFormsOfAWord(t *testing.T) {
	records := textRecords("the refund", "the delivery", "the refunded", "the deliveries")
	model, _ := Learn(records).Fit(Labels{Given: []int{4, 7, Unlabelled, Unlabelled}})
	if a, b := predicted(new(Scorer), model, records[2]), predicted(new(Scorer), model, records[3]); a != 4 || b != 7 {
		t.Errorf("got the classes %d and %d, want 4 and 7", a, b)
	}
}

func TestManyClassesSurviveStorage(t *testing.T) {
	const classes = 60
	random, labels := rand.New(rand.NewPCG(3, 0)), Labels{}
	var records []Record
	for i := range 20 * classes {
		word := func() string { return fmt.Sprintf("%xz%d", i%classes*7919, random.IntN(6)) }
		records = append(records, textRecords(fmt.Sprint("please ", word(), " any", random.IntN(50), " ", word()))...)
		if labels.Given = append(labels.Given, Unlabelled); i < 2*classes {
			labels.Given[i] = i % classes
		}
	}
	sample := Learn(records)
	fitted, _ := sample.Fit(labels)
	basis, err := DecodeBasis(sample.Basis().Encode())
	if err != nil {
		t.Fatal(err)
	}
	loaded, err := basis.DecodeModel(fitted.Encode())
	if err != nil {
		t.Fatal(err)
	}
	scorer, right := new(Scorer), 0
	for i, record := range records {
		if scorer.Predict(loaded, record) != scorer.Predict(fitted, record) {
			t.Fatalf("the stored model says another thing of %q", record.Text)
		}
		right += int(kv.Flag(predicted(scorer, loaded, record) == i%classes))
	}
	if right < len(records)*95/100 {
		t.Errorf("%d of %d are right", right, len(records))
	}
}

// The same texts come with vectors that tell the class, and with vectors of noise.
func TestTheLabelsWeighWordsAgainstVectors(t *testing.T) {
	weight := func(signal float32) float32 {
		random := rand.New(rand.NewPCG(4, 0))
		var records []Record
		for i := range 600 {
			record := textRecords(fmt.Sprintf("any%d class%dword%d", random.IntN(100), (i+random.IntN(4)/3)%3, random.IntN(30)))[0]
			record.Vector = randomTable(random, 1, 16).cells
			record.Vector[i%3] += signal
			records = append(records, record)
		}
		model, _ := Learn(records).Fit(firstLabels(600, 150))
		return model.blocks[vectorBlock]
	}
	if telling, noise := weight(4), weight(0); telling < 2*noise {
		t.Errorf("telling vectors weigh %.2f, and noise %.2f", telling, noise)
	}
}
