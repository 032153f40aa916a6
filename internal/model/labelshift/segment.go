// Package labelshift finds where a stream's mix of classes changes, and
// estimates the mix of each period from its unlabelled records.
//
// It assumes label shift: the classes' shares change, and what a record of each
// class looks like does not. Its functions are pure.
package labelshift

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
)

const (
	// leastDivergence, in nats for each record, keeps a slight change in a long stream from counting.
	leastDivergence = 0.01
	// strictness is minus the logarithm of the chance that a steady stream is cut at a given place.
	strictness = 13
)

// run is consecutive votes, from start, counted by class.
type run struct {
	start, size int
	counts      []int32
}

// Cuts returns the places in a sequence of predicted classes at which the mix
// changes. starts are the places at which to look first, from 0 and rising.
//
// Neighbouring runs are merged, the most alike first, until a likelihood-ratio
// test tells each from the next. Unlike splitting from the top, this finds a
// short wave in a long stream.
func Cuts(votes []int32, starts []int) (cuts []int) {
	runs := make([]run, len(starts))
	for i, start := range starts {
		end := len(votes)
		if i+1 < len(starts) {
			end = starts[i+1]
		}
		runs[i] = newRun(votes, start, end)
	}
	gaps := make([]float64, max(0, len(runs)-1))
	for i := range gaps {
		gaps[i] = difference(&runs[i], &runs[i+1])
	}
	for len(gaps) > 0 && slices.Min(gaps) < 1 {
		i := slices.Index(gaps, slices.Min(gaps))
		runs[i].absorb(&runs[i+1])
		runs, gaps = slices.Delete(runs, i+1, i+2), slices.Delete(gaps, i, i+1)
		for j := max(0, i-1); j < min(i+1, len(gaps)); j++ {
			gaps[j] = difference(&runs[j], &runs[j+1])
		}
	}
	for i := 1; i < len(runs); i++ {
		cuts = append(cuts, bestCut(votes, &runs[i-1], &runs[i]))
	}
	return cuts
}

func newRun(votes []int32, start, end int) run {
	r := run{start: start, size: end - start}
	for _, class := range votes[start:end] {
		r.counts = slotset.Extend(r.counts, int(class)+1)
		r.counts[class]++
	}
	return r
}

func (r *run) count(class int) float64 {
	if class >= len(r.counts) {
		return 0
	}
	return float64(r.counts[class])
}

func (r *run) absorb(next *run) {
	r.size, r.counts = r.size+next.size, slotset.Extend(r.counts, len(next.counts))
	for class, n := range next.counts {
		r.counts[class] += n
	}
}

// difference returns the G statistic of two runs as a multiple of what it takes to keep them apart.
func difference(a, b *run) float64 {
	n, m := float64(a.size), float64(b.size)
	var g, freedom, single float64
	for class := range max(len(a.counts), len(b.counts)) {
		if x, y := a.count(class), b.count(class); x+y > 0 {
			own := deviance(x, y, n, m)
			g, freedom = g+own, freedom+1
			single = max(single, own+deviance(n-x, m-y, n, m))
		}
	}
	least := 2 * leastDivergence * 4 * n * m / (n + m)
	// The bound of Laurent and Massart (2000) on the tail of chi-squared.
	all := freedom + 2*math.Sqrt(freedom*strictness) + 2*strictness
	// Among many classes, a surge of one is found sooner on its own.
	one := 2 * (strictness + 3 + math.Log(freedom))
	return max(g/max(all, least), single/max(one, least))
}

// deviance is one class's part of the G statistic, for x of n votes against y of m.
func deviance(x, y, n, m float64) (g float64) {
	pooled := (x + y) / (n + m)
	if x > 0 {
		g += float64(2 * x * math.Log(x/n/pooled))
	}
	if y > 0 {
		g += float64(2 * y * math.Log(y/m/pooled))
	}
	return g
}

// bestCut returns the likeliest place of the change between two runs, short of the middle of either.
func bestCut(votes []int32, a, b *run) int {
	const reach = 256
	from, to := b.start-min(reach, (a.size-1)/2), b.start+min(reach, (b.size-1)/2)
	best, sum, highest := from, 0.0, 0.0
	for at := from; at < to; at++ {
		class := int(votes[at])
		sum += math.Log((a.count(class) + 0.5) / float64(a.size+1) / ((b.count(class) + 0.5) / float64(b.size+1)))
		if sum > highest {
			best, highest = at+1, sum
		}
	}
	return best
}
