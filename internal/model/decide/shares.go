package decide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// furthestShift is how many logits an estimated share may move a class.
const furthestShift = 1.5

// randomness says, from 0 to 1, how far counts of labels look like those of a
// random sample, and not like a quota for each class. Many labels need no such test.
func randomness(counts []int) float64 {
	if capped(counts) {
		return 0
	}
	labels, classes := float64(total(counts)), 0.0
	for _, n := range counts {
		classes += float64(min(1, n))
	}
	mean, pearson := labels/classes, 0.0
	for _, n := range counts {
		if n > 0 {
			pearson += (float64(n) - mean) * (float64(n) - mean) / mean / max(1, classes-1)
		}
	}
	// Chance alone makes Pearson's statistic about 1 for each degree of freedom.
	const many = 100
	return max((mean-1)/(mean+many), min(1, (pearson-0.2)/0.4))
}

// capped reports whether many classes tie for the most labels. That is a quota which
// the small classes could not fill, and it would otherwise pass for a random sample.
func capped(counts []int) bool {
	most, tied, classes := slices.Max(counts), 0, 0
	for _, n := range counts {
		if classes += min(1, n); n == most {
			tied++
		}
	}
	return most >= 5 && tied >= 3 && 5*tied >= classes
}

func meanShares(rows []Shortlist, slope float64, bias []float64) []float64 {
	shares := momentsOf(rows, slope, bias).mass
	for c := range shares {
		shares[c] /= float64(len(rows))
	}
	return shares
}

// towardEven returns biases for standardised rows that go part of the way from
// the raw scores to even shares. A class that wins many records may be large, or
// its few examples may be typical ones. The more examples it has, and the longer
// the way, the less that can be chance, so the smaller the part.
func towardEven(rows []Shortlist, slope float64, centre []float64, scale float64, counts []int, strength float64) []float64 {
	even, shares := make([]float64, len(counts)), make([]float64, len(counts))
	for c, n := range counts {
		if even[c] = absent; n > 0 {
			even[c], shares[c] = 0, 1
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	matchShares(rows, slope, even, shares, 0.5, 2*furthestShift)
	var shifts []float64
	for c, n := range counts {
		if n > 0 {
			shifts = append(shifts, even[c]-slope*centre[c]/scale)
		}
	}
	perClass := float64(total(counts)) / float64(len(shifts))
	part, chanceShift := strength*0.2*min(1, 12/(2+perClass)), 1.6*math.Sqrt(10/perClass)
	if len(shifts) > 1 {
		part /= 1 + math.Pow(stat.StdDev(shifts, nil)/chanceShift, 4)
	}
	for c := range even {
		even[c] = float64(part*even[c]) + (1-part)*slope*centre[c]/scale
	}
	return even
}

// impose puts the stated shares in place of the estimates, and scales the
// other classes to what is left. It reports whether any applied.
func impose(shares, stated []float64) bool {
	isStated := func(c int) bool { return c < len(stated) && stated[c] > 0 && shares[c] > 0 }
	var fixed, free float64
	for c, share := range shares {
		if isStated(c) {
			fixed += stated[c]
		} else {
			free += share
		}
	}
	if fixed == 0 {
		return false
	}
	// A class that has given labels keeps some room, even where the stated shares leave none.
	room := max(1-fixed, free/2*float64(min(1, int(fixed+0.01))))
	if free == 0 {
		room = 0
	}
	for c := range shares {
		if isStated(c) {
			shares[c] = stated[c] / fixed * (1 - room)
		} else if shares[c] > 0 {
			shares[c] *= room / free
		}
	}
	return true
}

// matchShares moves the biases until each class wins its share of the rows. pull
// holds them back as far as the shares are in doubt, so that an estimate from a few
// labels cannot push the boundary through a clean cluster. None moves beyond reach.
func matchShares(rows []Shortlist, slope float64, bias, shares []float64, pull, reach float64) {
	n := float64(len(rows))
	// A steep softmax stands in for the arg max, whose counts have no gradient.
	hardness := max(4, 8/slope)
	shift, hard := make([]float64, len(bias)), make([]float64, len(bias))
	for range steps {
		for c := range hard {
			hard[c] = hardness * (bias[c] + shift[c])
		}
		m, largest := momentsOf(rows, hardness*slope, hard), 0.0
		for c := range shift {
			step := damp((float64(n*shares[c])-m.mass[c]-float64(pull*shift[c]))/(float64(hardness*m.curvature[c])+pull/2)) / 2
			moved := max(-reach, min(reach, shift[c]+step))
			largest, shift[c] = max(largest, math.Abs(moved-shift[c])), moved
		}
		if largest < 0.01 {
			break
		}
	}
	floats.Add(bias, shift)
}
