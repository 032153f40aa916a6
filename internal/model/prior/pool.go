package prior

import (
	"math"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// pooling is the weights of the two classifiers' raw scores.
type pooling struct{ regression, centroids float32 }

// poolingOf returns the weights under which the centroids have that share of the scores' spread.
func (t *training) poolingOf(scores []decide.Shortlist, share float32) pooling {
	return pooling{
		(1 - share) / t.spread(func(i int) decide.Shortlist { return scores[i] }),
		share / t.spread(func(i int) decide.Shortlist { return decide.Top(t.centroidScores.row(i)[:t.classes]) }),
	}
}

func (t *training) pooled(regression *decide.Shortlist, row int, p pooling) (list decide.Shortlist) {
	for j, class := range regression.Classes[:regression.N] {
		list.Offer(class, float32(p.regression*regression.Scores[j])+float32(p.centroids*t.centroidScores.row(row)[class]))
	}
	return list
}

// centroidShare lets the given labels weigh the centroids against the regression's scores.
func (t *training) centroidShare(scores []decide.Shortlist) float32 {
	if t.model.centroids == nil {
		return 0
	}
	// The centroids do best on long texts with many labels. Their held-out scores flatter, so the labels count for less.
	const deviation, trust = 0.2, 0.3
	labels := float64(len(t.labelled)) / float64(t.classes)
	usual := 0.5 + 0.45*labels/(labels+30)
	if t.basis.letters != nil {
		usual = 0.15
	}
	share := decide.Weigh(usual, deviation, 1, func(share float64) float64 {
		p := t.poolingOf(scores, float32(share))
		return trust * decide.Fitness(t.heldEvidence(func(i int) decide.Shortlist { return t.pooled(&scores[i], i, p) }))
	})
	// They learn from the unlabelled records, and a handful of those teaches only chance.
	const handful = 50
	return float32(share * float64(len(t.open)) / float64(len(t.open)+handful))
}

// pool sets the model's pooling, and replaces the regression's scores by the pooled ones.
func (t *training) pool(scores []decide.Shortlist, share float32) []decide.Shortlist {
	if t.model.centroids != nil {
		t.model.pooling = t.poolingOf(scores, share)
		for i := range scores {
			scores[i] = t.pooled(&scores[i], i, t.model.pooling)
		}
	}
	return scores
}

// spread returns the root mean square of the differences between a row's classes.
func (t *training) spread(scores func(row int) decide.Shortlist) float32 {
	var sum, rows float64
	for i := range t.rows {
		if len(t.features[i].columns) > 0 && decide.Spread(i, len(t.rows), 2048) {
			list := scores(i)
			sum, rows = sum+math.Pow(float64(lead(&list)), 2), rows+1
		}
	}
	return float32(math.Sqrt(sum/max(1, rows)) + 1e-9)
}

// lead returns how far the first class of a sorted list stands above the mean.
func lead(list *decide.Shortlist) float32 {
	var sum float32
	for _, score := range list.Scores[:list.N] {
		sum += score
	}
	return list.Scores[0] - sum/float32(list.N)
}
