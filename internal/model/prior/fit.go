package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/decide"
)

const (
	rounds = 5
	// The ridge penalties: of the first opinion, of each round's correction, and on single features.
	firstPenalty, roundPenalty, featurePenalty = 3.0, 4.0, 1.5
	// echo is the part of a label's effect on its own score that comes back through the next round.
	echo float32 = 0.5
)

// Labels says what is known of a sample's records.
type Labels struct {
	Classes int
	// Given has each record's class, or -1.
	Given []int
	// Shares are the expected class shares, as in [decide.Evidence].
	Shares []float64
}

// training is a fit in progress.
type training struct {
	*Sample
	Labels
	labelled []int // the rows with a given label, and with any feature
	open     []int // likewise, without one
	targets  table // by labelled row: its class, one-hot and centred
	model    *Model
	scores   table // by row; for a labelled one, made without its label
	optimism table // by labelled row: what its own label adds to its score
}

// Fit learns a model, or returns nil if fewer than two classes have a labelled
// record with any feature. It also returns, at the place of each such record,
// the probabilities that the other labels give it.
//
// A ridge regression on the latent positions gives a first opinion. Each round
// then turns the opinions on all records into a weight per feature, which
// reaches words that no labelled record has. Left alone such self-training
// drifts to the strongest topic, so the given labels decide how far to trust
// each round, and a new regression on what it gets wrong pulls it back.
func (s *Sample) Fit(labels Labels) (*Model, [][]float32) {
	t := &training{Sample: s, Labels: labels, model: &Model{basis: s.basis}}
	if !t.split() {
		return nil, nil
	}
	width := t.targets.width
	t.model.weights, t.scores = newTable(len(s.transposed), width), newTable(len(s.rows), width)
	positions := s.latent.pick(t.labelled)
	positions.centre()
	t.optimism = newTable(len(t.labelled), width)
	misses := t.correct(newRidge(positions, firstPenalty))
	cautious := newRidge(positions, roundPenalty)
	for range rounds {
		t.selfTrain()
		misses = t.correct(cautious)
	}
	t.memorise(misses)
	t.mixInKeywords()
	t.model.reached = s.reachedFrom(t.labelled, len(t.labelled)+len(t.open))
	t.model.rule = t.rule()
	roundToHalf(t.model.weights.cells)

	opinions := make([][]float32, len(s.rows))
	for _, i := range t.labelled {
		opinions[i] = slices.Clone(t.scores.row(i)[:t.Classes])
		t.model.rule.Apply(opinions[i])
	}
	return t.model, opinions
}

// split sorts the rows and makes the targets. It reports whether there are two classes to tell apart.
func (t *training) split() bool {
	mixed := false
	for i, class := range t.Given {
		switch {
		case len(t.rows[i].columns) == 0:
		case class < 0:
			t.open = append(t.open, i)
		default:
			t.labelled = append(t.labelled, i)
			mixed = mixed || class != t.Given[t.labelled[0]]
		}
	}
	if !mixed {
		return false
	}
	t.targets = newTable(len(t.labelled), padded(t.Classes))
	for j, i := range t.labelled {
		t.targets.row(j)[t.Given[i]] = 1
	}
	t.targets.centre()
	return true
}

// correct regresses what the scores miss on the latent positions, adds the
// result to them, and returns what they still miss.
func (t *training) correct(r *ridge) (misses table) {
	wanted := table{t.targets.width, slices.Clone(t.targets.cells)}
	addScaled(wanted.cells, -1, t.scores.pick(t.labelled).cells)
	wanted.centre()
	t.model.coefficients, misses = r.fit(wanted)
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

func (t *training) rule() *decide.Rule {
	e := decide.Evidence{Classes: t.Classes, Shares: t.Shares}
	for _, i := range t.labelled {
		e.Held, e.Given = append(e.Held, t.scores.row(i)[:t.Classes]...), append(e.Given, t.Given[i])
	}
	e.Open = make([]float32, 0, len(t.open)*t.Classes)
	for _, i := range t.open {
		e.Open = append(e.Open, t.scores.row(i)[:t.Classes]...)
	}
	return decide.Fit(e)
}

// selfTrain replaces the scores by each record's likeness to the other records
// of each class, as the scores now class them, scaled to fit the given labels.
func (t *training) selfTrain() {
	rule := t.rule()
	beliefs := table{t.scores.width, slices.Clone(t.scores.cells)}
	parallel.For(len(t.rows), 2048, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if belief := beliefs.row(i); t.Given[i] < 0 {
				rule.Apply(belief)
				sharpen(belief)
			} else {
				clear(belief)
				belief[t.Given[i]] = 1
			}
		}
	})
	beliefs.centre()
	// A small class must count as much as a large one.
	spreads := beliefs.cross(beliefs)
	for c := range t.Classes {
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

// sharpen squares the odds between classes, so that fairly sure records count almost in full.
func sharpen(probabilities []float32) {
	sum := dot(probabilities, probabilities)
	for c, p := range probabilities {
		probabilities[c] = p * p / sum
	}
}

// memorise fits what is still missed to the features of the labelled records.
// It adds little to a few labels, and much to many.
func (t *training) memorise(misses table) {
	rows := make(sparse, len(t.labelled))
	for j, i := range t.labelled {
		rows[j] = t.rows[i]
	}
	misses.centre()
	weights := sparseRidge(rows, len(t.transposed), misses, featurePenalty)
	addScaled(t.model.weights.cells, 1, weights.cells)
	gained := t.rows.times(weights)
	for _, i := range t.open {
		addScaled(t.scores.row(i), 1, gained.row(i))
	}
}

// reachedFrom flags the features that a chain of shared features ties to the
// given rows. The others are no evidence for any class. The search ends early
// once it has met all the filled rows, those with any feature.
func (s *Sample) reachedFrom(rows []int, filled int) []bool {
	reached, queued := make([]bool, len(s.transposed)), make([]bool, len(s.rows))
	queue := slices.Clone(rows)
	for _, i := range rows {
		queued[i] = true
	}
	for next := 0; next < len(queue) && len(queue) < filled; next++ {
		for _, feature := range s.rows[queue[next]].columns {
			if reached[feature] {
				continue
			}
			reached[feature] = true
			for _, i := range s.transposed[feature].columns {
				if !queued[i] {
					queued[i] = true
					queue = append(queue, int(i))
				}
			}
		}
	}
	if len(queue) == filled {
		return slices.Repeat([]bool{true}, len(reached))
	}
	return reached
}
