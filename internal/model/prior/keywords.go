package prior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

const (
	// keywordLabels is enough labels to find a few decisive words, and few enough to solve for exactly.
	keywordLabels  = 160
	keywordPenalty = 0.1
	// leastKeywordShare keeps out the small shares that chance gives on so few labels.
	leastKeywordShare = 0.5
)

var ones = slices.Repeat([]float32{1}, 2*mostTerms)

// evenScale is the value of each feature in a row where all weigh the same.
func evenScale(row sparseRow) float32 {
	return float32(1 / math.Sqrt(float64(max(1, len(row.columns)))))
}

// keywordScores sets dst to a row's scores under weights for evenly weighted features.
func keywordScores(dst []float32, weights table, row sparseRow) {
	combine(dst, weights.cells, row.columns, ones)
	scale(dst, evenScale(row))
}

// mixInKeywords guards against the steep IDF, which all but hides a class that
// a very common word decides, such as "error" in a log. It fits a regression in
// which all features weigh the same, and gives it the share of the scores that
// the held-out labels ask for. On prose that is mostly none.
func (t *training) mixInKeywords() {
	if t.basis.space.vocabulary == nil {
		return
	}
	var chosen []int // places in labelled
	var rows sparse
	for j, i := range t.labelled {
		if _, place := math.Modf(float64(j) * math.Phi); place*float64(len(t.labelled)) < keywordLabels {
			chosen, rows = append(chosen, j), append(rows, t.rows[i])
		}
	}
	targets := t.targets.pick(chosen)
	weights, misses := keywordRidge(rows, len(t.transposed), targets)

	var along, apart float32
	for k, j := range chosen {
		for c, score := range t.scores.row(t.labelled[j]) {
			miss := targets.row(k)[c] - score
			gain := miss - misses.row(k)[c]
			along, apart = along+float32(miss*gain), apart+float32(gain*gain)
		}
	}
	share := min(1, along/(apart+1e-9))
	if share < leastKeywordShare {
		return
	}

	scale(weights.cells, share)
	roundToHalf(weights.cells)
	t.model.keywords = weights
	for _, cells := range [][]float32{t.scores.cells, t.model.weights.cells, t.model.coefficients.cells, t.model.offset} {
		scale(cells, 1-share)
	}
	gained := newTable(len(t.rows), weights.width)
	for i, row := range t.rows {
		keywordScores(gained.row(i), weights, row)
	}
	for k, j := range chosen {
		for c, target := range targets.row(k) {
			gained.row(t.labelled[j])[c] = share * (target - misses.row(k)[c])
		}
	}
	addScaled(t.scores.cells, 1, gained.cells)
}

// keywordRidge returns the weights of a ridge regression on evenly weighted
// features, and each row's miss under a fit to all the others.
func keywordRidge(rows sparse, features int, targets table) (weights, misses table) {
	kernel, has := mat.NewSymDense(len(rows), nil), new(seenSet)
	for i, row := range rows {
		for _, feature := range row.columns {
			has[feature] = 1
		}
		for j, other := range rows[:i] {
			shared := 0
			for _, feature := range other.columns {
				shared += int(has[feature])
			}
			kernel.SetSym(i, j, float64(shared)*float64(evenScale(row)*evenScale(other)))
		}
		kernel.SetSym(i, i, 1+keywordPenalty)
		for _, feature := range row.columns {
			has[feature] = 0
		}
	}
	var inverse, dual mat.Dense
	_ = inverse.Inverse(kernel) // The penalty keeps it far from singular.
	dual.Mul(&inverse, targets.dense())
	weights, misses = newTable(features, targets.width), tableOf(&dual)
	for i, row := range rows {
		for _, feature := range row.columns {
			addScaled(weights.row(int(feature)), evenScale(row), misses.row(i))
		}
		scale(misses.row(i), float32(1/inverse.At(i, i)))
	}
	return weights, misses
}
