package prior

import (
	"math"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// vectorDiscount returns a factor for the weight of the vectors beside texts. A few labels
// cannot show that an encoder does not read the texts, so the open records help: where the
// centroids are trusted, at that share, the vectors count as far as they agree with them.
func (t *training) vectorDiscount(share float32) float32 {
	// Vectors that know only a few of the words agree as far as the first, and two good classifiers as far as the second.
	const chance, full = 0.4, 0.7
	if !t.basis.besideText() || share == 0 {
		return 1
	}
	agreement := min(1, max(0, t.agreement()-chance)/(full-chance))
	// With this many labels to a class, cross-validation has half the say.
	const enoughLabels = 150
	doubt := min(1, 4*share*share) * enoughLabels / (enoughLabels + float32(len(t.labelled))/float32(t.classes))
	return 1 - float32(doubt*(1-agreement))
}

// agreement returns the correlation, over the open rows, of the centroids' scores and the likeness to each class's vectors.
func (t *training) agreement() float32 {
	means, rows := t.classVectors(nil), t.openWithVectors(2048)
	if len(rows) == 0 {
		return 0
	}
	means.centre()
	byWords, byVectors := t.centroidScores.pick(rows), newTable(len(rows), t.centroidScores.width)
	for j, i := range rows {
		for class := range t.classes {
			byVectors.row(j)[class] = dot(t.vector(i), means.row(class))
		}
	}
	byWords.centre()
	byVectors.centre()
	squares := float64(dot(byWords.cells, byWords.cells)) * float64(dot(byVectors.cells, byVectors.cells))
	return dot(byWords.cells, byVectors.cells) / float32(math.Sqrt(squares)+1e-12)
}

// vector returns a row's centred vector among its features, or nothing.
func (t *training) vector(row int) []float32 {
	starts := t.basis.blockStarts()
	return t.features[row].block(&starts, vectorBlock).values
}

func (t *training) openWithVectors(most int) (rows []int) {
	for _, i := range t.open {
		if len(t.vector(i)) > 0 {
			rows = append(rows, i)
		}
	}
	all := len(rows)
	kept := rows[:0]
	for j, i := range rows {
		if decide.Spread(j, all, most) {
			kept = append(kept, i)
		}
	}
	return kept
}

// classVectors returns the direction of each class's labelled vectors, among which a description counts for more.
func (t *training) classVectors(descriptions []int) table {
	sums := newTable(t.classes, len(t.basis.meanVector))
	add := func(rows []int, weight float32) {
		for _, i := range rows {
			if vector := t.vector(i); len(vector) > 0 {
				addScaled(sums.row(t.given[i]), weight, vector)
			}
		}
	}
	add(t.labelled, 1)
	add(descriptions, descriptionWorth-1)
	for class := range t.classes {
		normalise(sums.row(class))
	}
	return sums
}

// besideText reports whether the basis reads vectors as well as words.
func (b *Basis) besideText() bool { return b.space.vocabulary != nil && len(b.meanVector) > 0 }
