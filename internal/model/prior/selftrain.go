package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/decide"
)

// selfTrain teaches the regression its own beliefs about the open rows. It takes
// and returns the regression's scores. graph is how far a belief follows the neighbours'.
func (t *training) selfTrain(r *regression, scores []decide.Shortlist, graph float32) []decide.Shortlist {
	const rounds = 3
	given := t.examples(t.labelled)
	for range rounds {
		rule := decide.Fit(t.evidence(func(i int) decide.Shortlist { return scores[i] }))
		r.train(append(t.pseudoLabels(t.smooth(scores, rule, graph)), given...), 1)
		r.train(given, 1)
		scores = t.regressionScores(r)
	}
	return scores
}

// regressionScores scores the rows that have features, each without its own part in them.
func (t *training) regressionScores(r *regression) []decide.Shortlist {
	scores := make([]decide.Shortlist, len(t.rows))
	// Had a label been left out, the other rows would have made up for some of its part.
	const labelPart = 0.65
	rooms := make([]scoreRoom, parallel.Workers())
	parallel.ForWorkers(len(rooms), len(scores), 256, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			if len(t.features[i].columns) > 0 {
				own := float32(1)
				if t.given[i] >= 0 {
					own = labelPart
				}
				held, _ := r.heldOut(i, own, &rooms[worker])
				scores[i] = decide.Top(held)
			}
		}
	})
	return scores
}

// smooth returns the probabilities of the open rows, mixed with their neighbours' in two steps.
func (t *training) smooth(scores []decide.Shortlist, rule *decide.Rule, graph float32) []decide.Shortlist {
	own := slices.Clone(scores)
	parallel.For(len(own), 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if rule.Apply(&own[i]); t.given[i] >= 0 {
				own[i] = certain(t.given[i])
			}
		}
	})
	beliefs := own
	for range 2 {
		last := beliefs
		beliefs = slices.Clone(own)
		parallel.For(len(t.open), 1024, func(lo, hi int) {
			var mixture decide.Mixture
			for _, i := range t.open[lo:hi] {
				var degree, count float32
				for _, n := range t.neighbours[i] {
					if last[n.Row].N > 0 {
						degree, count = degree+n.Weight, count+1
					}
				}
				if own[i].N == 0 || degree == 0 {
					continue
				}
				// A sample of a large stream holds few of a record's neighbours, and those say less.
				share := graph * count / (count + 1)
				mixture.Add(&own[i], 1-share)
				for _, n := range t.neighbours[i] {
					mixture.Add(&last[n.Row], share*n.Weight/degree)
				}
				beliefs[i] = mixture.Take()
			}
		})
	}
	return beliefs
}

// pseudoLabels turns beliefs into examples. Sure ones count for more, and so do those of a
// small class, though not by its full ratio, or a class that is truly small would grow.
func (t *training) pseudoLabels(beliefs []decide.Shortlist) (examples []example) {
	const leastShare = 0.02
	cost := 0.15 * float32(min(10, t.classes))
	mass := make([]float32, t.classes)
	for _, i := range t.open {
		if beliefs[i].N == 0 {
			continue
		}
		x := example{row: i}
		sharpen(&beliefs[i])
		for j, class := range beliefs[i].Classes[:beliefs[i].N] {
			if p := beliefs[i].Scores[j]; p >= leastShare {
				x.target.Offer(class, p)
				mass[class] += p
			}
		}
		x.target.Normalise()
		examples = append(examples, x)
	}
	even := float32(len(examples)) / float32(t.classes)
	balance := make([]float32, t.classes)
	for class := range balance {
		balance[class] = float32(math.Pow(float64(even/(mass[class]+leastShare*even)), 0.7))
	}
	for i := range examples {
		x := &examples[i]
		for j, class := range x.target.Classes[:x.target.N] {
			x.cost += float32(x.target.Scores[j] * balance[class])
		}
		x.cost *= cost * x.target.Scores[0] * x.target.Scores[0]
	}
	return examples
}

// sharpen squares the odds between classes, so that fairly sure records count almost in full.
func sharpen(probabilities *decide.Shortlist) {
	for i, p := range probabilities.Scores[:probabilities.N] {
		probabilities.Scores[i] = p * p
	}
	probabilities.Normalise()
}
