package propagate_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/propagate"
)

type shares = []propagate.Share

// namedPriors gives vertex i the prior lists[i].
func namedPriors(lists ...shares) (batch arrowbatch.Sparse) {
	for v, list := range lists {
		var classes []uint32
		var values []float32
		for _, share := range list {
			classes, values = append(classes, uint32(share.Class)), append(values, share.Value)
		}
		batch.Slots = append(batch.Slots, uint32(v))
		batch.Terms.Append(classes...)
		batch.Weights.Append(values...)
	}
	return batch
}

func expectShares(t *testing.T, got, want shares) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b propagate.Share) bool {
		return a.Class == b.Class && math.Abs(float64(a.Value-b.Value)) < 1e-3
	}) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// pair has a prior on vertex 0 and a label on its one neighbour.
func pair(classes int, prior shares) window {
	return window{
		Classes: classes, Added: upTo(2), Edges: edgeBatch(link{0, 1, 1}), Given: labels{{1, 0}},
		Priors: namedPriors(prior).Priors(),
	}
}

func TestSharesComeLargestFirstInBothForms(t *testing.T) {
	for _, options := range []propagate.Options{{}, {Sparse: true}} {
		f := open(t, options)
		f.update(pair(1000, shares{{7, 0.25}, {999, 0.75}}))
		expectShares(t, f.TopPrior(nil, 0), shares{{999, 0.75}, {7, 0.25}})
		expectShares(t, f.TopScores(nil, 0), shares{{0, 0.5}, {999, 0.375}, {7, 0.125}})
		expectShares(t, f.TopScores(nil, 1), shares{{0, 1}})
		expectShares(t, slices.Concat(f.TopPrior(nil, 1), f.TopScores(nil, 2), f.TopPrior(nil, 2)), nil)
		if scores, prior := f.Scores(nil, 0), f.Prior(nil, 0); len(scores) != 1000 || scores[999] < 0.37 || len(prior) != 1000 || prior[7] < 0.24 {
			t.Errorf("%+v: the full forms are %v and %v", options, scores, prior)
		}
	}
}

func TestTheRestOfAPriorIsSharedOrBounded(t *testing.T) {
	dense := open(t, propagate.Options{Sparse: true})
	dense.update(pair(3, shares{{2, 0.6}}))
	expectShares(t, dense.TopPrior(nil, 0), shares{{2, 0.6}, {0, 0.2}, {1, 0.2}})

	sparse := open(t, propagate.Options{Sparse: true})
	report := sparse.update(pair(11, shares{{2, 0.6}}))
	expectShares(t, sparse.TopScores(nil, 0), shares{{0, 0.5}, {2, 0.3}})
	if dropped := 0.02; report.Bound < dropped || report.Bound > 5*dropped {
		t.Errorf("a bound of %v, where each other class should score %v", report.Bound, dropped)
	}
}

func TestBadSparseWindowsAreRefused(t *testing.T) {
	uneven := pair(20, nil)
	priors := namedPriors(shares{{1, 0.5}, {2, 0.5}})
	priors.Terms.Offsets[1] = 1
	uneven.Priors = priors.Priors()
	for want, w := range map[string]window{
		"names class 20":      pair(20, shares{{20, 1}}),
		"names class 3 twice": pair(20, shares{{3, 0.5}, {3, 0.5}}),
		"sums to 1.5":         pair(20, shares{{3, 1}, {4, 0.5}}),
		"sums to 0.5":         pair(2, shares{{0, 0.25}, {1, 0.25}}),
		"2 shares for 1":      uneven,
		"allow 65536":         pair(1<<16+1, shares{{3, 1}}),
	} {
		f := open(t, propagate.Options{Sparse: true})
		if _, err := f.Update(w); err == nil || !strings.Contains(err.Error(), want) || len(f.Scores(nil, 1)) > 0 {
			t.Errorf("got %v, want %q and no change", err, want)
		}
	}
}
