package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/decide"
)

const (
	folds = 5
	// enoughTested is how many held-out labels make further folds needless.
	enoughTested = 400
	// graphTerm stands beside the blocks, for the mean score of the neighbours.
	graphTerm = blocks
)

// validation is what cross-validation of the regression on the given labels found.
type validation struct {
	weights blockWeights
	// graph is the share of a record's score that its neighbours should have.
	graph    float32
	accuracy float32
	// strength has, by tested row, its highest score in deviations above that of the open rows.
	strength map[int]float32
}

// test is a labelled row as scored by a regression that never saw it.
type test struct {
	row int
	// list has the likeliest classes, and terms each block's part of their scores.
	list     decide.Shortlist
	terms    [blocks + 1][decide.Listed]float32
	strength float32
}

func (t *training) crossValidate() validation {
	// Dealing the labels out class by class gives each fold its share of each.
	dealt := slices.DeleteFunc(slices.Clone(t.labelled), func(i int) bool { return t.counts[t.given[i]] < 2 })
	slices.SortStableFunc(dealt, func(a, b int) int { return t.given[a] - t.given[b] })
	byFold := make([][]test, min(folds, len(dealt), 1+enoughTested*folds/max(1, len(dealt))))
	parallel.For(len(byFold), 1, func(fold, _ int) {
		var out []int
		for j := fold; j < len(dealt); j += folds {
			out = append(out, dealt[j])
		}
		slices.Sort(out)
		byFold[fold] = t.testFold(out)
	})
	tests := slices.Concat(byFold...)

	factors := t.stack(tests)
	v := validation{weights: t.model.blocks, strength: map[int]float32{}}
	var own float32
	for block := range blocks {
		v.weights[block] *= factors[block]
		own += v.weights[block]
	}
	// Self-training gains more from the graph than a single prediction does, so a few labels do not turn it down.
	const usualGraph, manyLabels = 0.5, 40
	trust := float32(len(t.labelled)) / float32(len(t.labelled)+manyLabels*t.classes)
	v.weights, v.graph = t.basis.normalised(v.weights), float32((1-trust)*usualGraph)+trust*factors[graphTerm]/(own+factors[graphTerm])
	for i := range tests {
		v.strength[tests[i].row] = tests[i].strength
		// The accuracy is that of the usual weights, which no test has chosen.
		if list := tests[i].scores(&usualFactors); decide.Best(list.Scores[:list.N]) == list.Find(t.given[tests[i].row]) {
			v.accuracy += 1 / float32(len(tests))
		}
	}
	return v
}

// testFold trains without the sorted rows out, and tests on them.
func (t *training) testFold(out []int) (tests []test) {
	const passes, mostNeighbours, references = 3, 8, 256
	starts := t.basis.blockStarts()
	var rows sparse
	examples := t.examples(slices.DeleteFunc(slices.Clone(t.labelled), func(i int) bool {
		_, found := slices.BinarySearch(out, i)
		return found
	}))
	for j := range examples {
		rows, examples[j].row = append(rows, t.features[examples[j].row]), j
	}
	r := newRegression(rows, starts[blocks], t.classes)
	r.train(examples, passes)
	scores := func(row sparseRow) []float32 { return r.weights.scores(row, &r.room)[:t.classes] }

	var reference standardiser
	for j, i := range t.open {
		if len(t.features[i].columns) > 0 && decide.Spread(j, len(t.open), references) {
			reference.add(strength(scores(t.features[i])))
		}
	}
	for j, i := range out {
		if !decide.Spread(j, len(out), 2*enoughTested) {
			continue
		}
		all := scores(t.features[i])
		x := test{row: i, list: decide.Top(all), strength: reference.standardise(strength(all))}
		add := func(term int, weight float32, scores []float32) {
			for k, class := range x.list.Classes[:x.list.N] {
				x.terms[term][k] += float32(weight * scores[class])
			}
		}
		for block := range blocks {
			add(block, 1, scores(t.features[i].block(&starts, block)))
		}
		var degree float32
		read := 0
		for _, n := range t.neighbours[i] {
			if read < mostNeighbours && len(t.features[n.Row].columns) > 0 {
				add(graphTerm, n.Weight, scores(t.features[n.Row]))
				degree, read = degree+n.Weight, read+1
			}
		}
		scale(x.terms[graphTerm][:], 1/max(degree, 1e-9))
		tests = append(tests, x)
	}
	return tests
}

// factors multiply the terms of a test.
type factors [blocks + 1]float32

var usualFactors = factors{1, 1, 1, 1, 1, 1, 0.8}

func (x *test) scores(by *factors) decide.Shortlist {
	list := decide.Shortlist{N: x.list.N, Classes: x.list.Classes}
	for term := range by {
		addScaled(list.Scores[:list.N], by[term], x.terms[term][:])
	}
	return list
}

// stack returns the factors under which the tests' labels are likeliest, by a
// search on one at a time. A log-normal prior holds each near its usual value.
func (t *training) stack(tests []test) factors {
	const deviation = 0.7
	tests = slices.DeleteFunc(slices.Clone(tests), func(x test) bool { return x.list.Find(t.given[x.row]) < 0 })
	posterior := func(by *factors, slope float64) (sum float64) {
		for i := range tests {
			list, class := tests[i].scores(by), t.given[tests[i].row]
			list.Softmax(slope, nil)
			// As in training, each class counts the same, though a rare label is worth no more than three.
			weight := min(3, float64(len(t.labelled))/float64(t.classes*t.counts[class]))
			sum += float64(weight * math.Log(float64(list.Scores[list.Find(class)])+1e-3))
		}
		for term, factor := range by {
			sum -= math.Pow(math.Log(float64(factor/usualFactors[term]))/deviation, 2) / 2
		}
		return sum - math.Pow(math.Log(slope), 2)/2
	}
	best, slope := usualFactors, 1.0
	highest := posterior(&best, slope)
	for _, stride := range []float32{2, 2, 1.5, 1.5, 1.2} {
		for _, step := range []float32{stride, 1 / stride} {
			if p := posterior(&best, slope*float64(step)); p > highest {
				slope, highest = slope*float64(step), p
			}
			for term := range best {
				tried := best
				if term != graphTerm && (term == biasBlock || t.model.blocks[term] == 0) {
					continue
				}
				tried[term] *= step
				if p := posterior(&tried, slope); p > highest {
					best, highest = tried, p
				}
			}
		}
	}
	return best
}
