package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/decide"
)

const (
	// The ridge penalties: of the first opinion, and of each round's correction.
	firstPenalty, roundPenalty = 3.0, 4.0
	// echo is the part of a label's effect on its own score that comes back through the next round.
	echo float32 = 0.5
)

// centroids scores a record by its likeness to all the records of each class,
// labelled or not, and by its latent position. It is for a few classes.
type centroids struct {
	weights      table // features by classes
	coefficients table // components by classes
	offset       []float32
}

// score sets dst to a record's scores. spare is as long.
func (c *centroids) score(dst, spare []float32, row sparseRow, position []float32) {
	combine(dst, c.weights.cells, row.columns, row.values)
	combine(spare, c.coefficients.cells, counting[:len(position)], position)
	addScaled(dst, 1, spare)
	addScaled(dst, -1, c.offset)
}

// centroidFit is a fit in progress.
type centroidFit struct {
	*training
	model    *centroids
	targets  table // by labelled row: its class, one-hot and centred
	scores   table // by row; for a labelled one, made without its label
	optimism table // by labelled row: what its own label adds to its score
}

// fitCentroids returns the classifier, and its scores for every row.
//
// A ridge regression on the latent positions gives a first opinion. Each round
// then turns the opinions on all records into a weight per feature, which
// reaches words that no labelled record has. Left alone such self-training
// drifts to the strongest topic, so the given labels decide how far to trust
// each round, and a new regression on what it gets wrong pulls it back.
func fitCentroids(from *training) (*centroids, table) {
	const rounds = 5
	width := padded(from.classes)
	t := &centroidFit{
		training: from, model: &centroids{weights: newTable(len(from.transposed), width)},
		targets: newTable(len(from.labelled), width), scores: newTable(len(from.rows), width), optimism: newTable(len(from.labelled), width),
	}
	for j, i := range t.labelled {
		t.targets.row(j)[t.given[i]] = 1
	}
	t.targets.centre()
	positions := t.latent.pick(t.labelled)
	positions.centre()
	misses := t.correct(newRidge(positions, firstPenalty))
	cautious := newRidge(positions, roundPenalty)
	for range rounds {
		t.selfTrain()
		misses = t.correct(cautious)
	}
	t.fitResiduals(misses)

	// The origin moves to the middle of the classes, so that the scores favour none.
	middle := make([]float32, width)
	for _, i := range t.labelled {
		addScaled(middle, 1/float32(t.classes*t.counts[t.given[i]]), t.scores.row(i))
	}
	for i := range t.rows {
		addScaled(t.scores.row(i), -1, middle)
	}
	addScaled(t.model.offset, 1, middle)
	roundToHalf(t.model.weights.cells)
	return t.model, t.scores
}

// correct regresses what the scores miss on the latent positions, adds the
// result to them, and returns what they still miss.
func (t *centroidFit) correct(r *ridge) table {
	wanted := table{t.targets.width, slices.Clone(t.targets.cells)}
	addScaled(wanted.cells, -1, t.scores.pick(t.labelled).cells)
	wanted.centre()
	coefficients, misses := r.fit(wanted)
	t.model.coefficients = coefficients
	addScaled(t.scores.cells, 1, t.latent.times(t.model.coefficients).cells)
	for j, i := range t.labelled {
		scores, optimism := t.scores.row(i), t.optimism.row(j)
		for c, miss := range misses.row(j) {
			optimism[c] = float32(r.leverage[j]*miss) + float32(echo*optimism[c])
			scores[c] -= optimism[c]
		}
	}
	return misses
}

// selfTrain replaces the scores by each record's likeness to the other records
// of each class, as the scores now class them, scaled to fit the given labels.
func (t *centroidFit) selfTrain() {
	rule := decide.Fit(t.evidence(func(i int) decide.Shortlist { return decide.Top(t.scores.row(i)[:t.classes]) }))
	beliefs := newTable(len(t.rows), t.scores.width)
	parallel.For(len(t.rows), 2048, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			list := decide.Top(t.scores.row(i)[:t.classes])
			rule.Apply(&list)
			switch sharpen(&list); t.given[i] {
			case Ignored:
			case Unlabelled:
				for j, class := range list.Classes[:list.N] {
					beliefs.row(i)[class] = list.Scores[j]
				}
			default:
				beliefs.row(i)[t.given[i]] = 1
			}
		}
	})
	mean := beliefs.pick(slices.Concat(t.labelled, t.open)).mean()
	for i, class := range t.given {
		if class != Ignored {
			addScaled(beliefs.row(i), -1, mean)
		}
	}
	// A small class must count as much as a large one.
	spreads := beliefs.cross(beliefs)
	for c := range t.classes {
		factor := float32(1 / math.Sqrt(spreads.At(c, c)+1e-6))
		for i := range t.rows {
			beliefs.row(i)[c] *= factor
		}
	}
	t.transposed.multiply(t.model.weights, beliefs)
	t.rows.multiply(t.scores, t.model.weights)
	// Rows have unit length, so this takes out each record's likeness to itself.
	addScaled(t.scores.cells, -1, beliefs.cells)
	offset := t.scores.centre()

	own := t.scores.pick(t.labelled)
	own.centre()
	trust := max(0, dot(own.cells, t.targets.cells)/(dot(own.cells, own.cells)+1e-12))
	t.model.offset = offset
	for _, cells := range [][]float32{t.scores.cells, t.model.weights.cells, offset} {
		scale(cells, trust)
	}
}

// fitResiduals fits what is still missed to the features of the labelled records.
// It adds little to a few labels, and much to many.
func (t *centroidFit) fitResiduals(misses table) {
	const penalty = 1.5
	rows := make(sparse, len(t.labelled))
	for j, i := range t.labelled {
		rows[j] = t.rows[i]
	}
	misses.centre()
	weights := sparseRidge(rows, len(t.transposed), misses, penalty)
	addScaled(t.model.weights.cells, 1, weights.cells)
	gained := t.rows.times(weights)
	for _, i := range t.open {
		addScaled(t.scores.row(i), 1, gained.row(i))
	}
}
