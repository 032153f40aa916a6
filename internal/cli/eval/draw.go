package eval

import (
	"math"
	"math/rand/v2"
	"slices"
)

// plan returns the points to measure, by rising number of labels, and which of them was asked for.
func plan(o Options, examples []example, classes int) (points []Point, chosen int) {
	byShare := func(share float64) Point {
		return Point{Labelled: share, Shown: max(classes, min(len(examples)-1, int(math.Round(share*float64(len(examples))))))}
	}
	byClass := func(each int) Point {
		p := Point{Each: each}
		for _, quota := range quotas(examples, classes, each) {
			p.Shown += quota
		}
		p.Labelled = float64(p.Shown) / float64(len(examples))
		return p
	}
	asked := byShare(o.Labelled)
	if o.Each > 0 {
		asked = byClass(o.Each)
	}
	points = []Point{asked}
	for _, share := range slices.Sorted(slices.Values(o.Curve)) {
		points = append(points, byShare(share))
	}
	for _, each := range o.CurveEach {
		// With most labels shown, too few are left to score on.
		if p := byClass(each); 2*p.Shown <= len(examples) {
			points = append(points, p)
		}
	}
	// On a small file several come to the same number of labels.
	slices.SortStableFunc(points, func(a, b Point) int { return a.Shown - b.Shown })
	points = slices.CompactFunc(points, func(a, b Point) bool { return a.Shown == b.Shown })
	return points, slices.IndexFunc(points, func(p Point) bool { return p.Shown == asked.Shown })
}

// quotas returns how many labels to show of each class. A small class keeps one back, to be scored on.
func quotas(examples []example, classes, each int) []int {
	sizes := make([]int, classes)
	for _, x := range examples {
		sizes[x.class]++
	}
	for class, size := range sizes {
		sizes[class] = max(1, min(each, size-1))
	}
	return sizes
}

// draw picks a point's examples at random. Among them is one of each class at least,
// since no model can name a class that it was never shown.
func draw(examples []example, classes int, p *Point, seed uint64) (shown, hidden []example) {
	owed, spare := quotas(examples, classes, p.Each), p.Shown
	for _, quota := range owed {
		spare -= quota
	}
	for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(examples)) {
		switch x := examples[i]; {
		case owed[x.class] > 0:
			owed[x.class], shown = owed[x.class]-1, append(shown, x)
		case spare > 0:
			spare, shown = spare-1, append(shown, x)
		default:
			hidden = append(hidden, x)
		}
	}
	return shown, hidden
}
