package prior

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// twoViews returns long texts of two classes, with their vectors. Each view tells the class or is noise.
// The first records are labelled.
func twoViews(wordsTell, vectorsTell bool, labelled int) (records []Record, labels Labels) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 400 {
		record, class := Record{Vector: make([]float32, 24)}, i%2
		for word := range 80 {
			if record.Text += fmt.Sprint(" word", random.IntN(300)); wordsTell && word%6 == 0 {
				record.Text += fmt.Sprint("class", class)
			}
		}
		for j := range record.Vector {
			record.Vector[j] = float32(random.NormFloat64())
		}
		if vectorsTell {
			record.Vector[class] += 4
		}
		if i >= labelled {
			class = Unlabelled
		}
		record.Terms = new(Splitter).AppendTerms(nil, record.Text)
		records, labels.Given = append(records, record), append(labels.Given, class)
	}
	return records, labels
}

func fitAndScore(records []Record, labels Labels) (m *Model, right float64) {
	m, _ = Learn(records).Fit(labels)
	for i, record := range records {
		p := new(Scorer).Predict(m, record)
		if class, _ := p.Best(); class == i%2 {
			right += 1 / float64(len(records))
		}
	}
	return m, right
}

func TestVectorsThatTellNothingLoseTheirWeight(t *testing.T) {
	noisy, right := fitAndScore(twoViews(true, false, 10))
	telling, _ := fitAndScore(twoViews(true, true, 10))
	if right < 0.95 || 2*noisy.VectorShare > telling.VectorShare {
		t.Errorf("%.2f are right; noise has the share %.2f, and telling vectors %.2f", right, noisy.VectorShare, telling.VectorShare)
	}
}

func TestADescriptionMovesTowardItsRecords(t *testing.T) {
	records, labels := twoViews(false, true, 2)
	// Each description points mostly where no class lies.
	for class := range 2 {
		clear(records[class].Vector)
		records[class].Vector[class], records[class].Vector[5+class] = 1, 3
	}
	_, asRecords := fitAndScore(records, labels)
	labels.Descriptions = []int{0, 1}
	if _, right := fitAndScore(records, labels); right < 0.9 || right < asRecords+0.05 {
		t.Errorf("descriptions get %.2f right, and as records %.2f", right, asRecords)
	}
}
