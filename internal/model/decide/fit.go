package decide

import (
	"math"
	"slices"
)

const (
	// usualSlope is where the slope on standardised scores rests until labels say otherwise.
	usualSlope = 2.0
	leastSlope = 0.25
	// sharpness makes a softmax stand in for the arg max, whose counts have no gradient.
	sharpness = 4.0
	// furthestShift is how many logits an estimated share may move a class.
	furthestShift = 1.5
	// mostScores bounds the rows times classes that a fit reads of each kind.
	mostScores = 1 << 14
	steps      = 20
)

// Evidence is what a rule is fitted to. Scores come in rows of Classes.
type Evidence struct {
	Classes int
	// Held has the scores of labelled records, made without their own labels, which are in Given.
	Held  []float32
	Given []int
	// Open has the scores of a fair sample of the unlabelled records.
	Open []float32
	// Shares has the share that the user expects of each class, or 0. It may be short.
	Shares []float64
}

// Fit calibrates the scores on the given labels, then shifts each class until
// it wins its share of the open records. It needs at least one given label.
//
// A share that is not stated is the class's mean probability over the open
// records. That is steadier than its share of the given labels, and stays right
// when people label only the records that they doubt.
func Fit(e Evidence) *Rule {
	held, given := thinLabelled(e)
	open := thin(e.Open, e.Classes)
	centre, scale := standardise(e.Classes, open, held)

	slope, bias := calibrate(held, given, e.Classes)
	if len(open) > 0 {
		shares, _, _ := moments(open, slope, bias)
		for c := range shares {
			shares[c] /= float64(len(open) / e.Classes)
		}
		stated := impose(shares, e.Shares)
		matchShares(open, slope, bias, shares, stated, len(given))
	}
	for c := range bias {
		bias[c] -= slope * centre[c] / scale
	}
	return &Rule{slope: slope / scale, bias: bias}
}

// rowLimit returns how many rows of each kind a fit reads.
func rowLimit(classes int) int { return max(mostScores/max(classes, 4), 8*classes) }

// spread reports whether row i is among limit rows taken evenly, but without a period, from n.
func spread(i, n, limit int) bool {
	_, place := math.Modf(float64(i) * math.Phi)
	return place*float64(n) < float64(limit)
}

func thin(scores []float32, classes int) (kept []float64) {
	n := len(scores) / classes
	for i := range n {
		if spread(i, n, rowLimit(classes)) {
			kept = appendWide(kept, scores[i*classes:][:classes])
		}
	}
	return kept
}

// thinLabelled is thin for the held scores, and loses no class.
func thinLabelled(e Evidence) (held []float64, given []int) {
	seen := make([]bool, e.Classes)
	for i, class := range e.Given {
		if !seen[class] || spread(i, len(e.Given), rowLimit(e.Classes)) {
			seen[class] = true
			held, given = appendWide(held, e.Held[i*e.Classes:][:e.Classes]), append(given, class)
		}
	}
	return held, given
}

func appendWide(dst []float64, row []float32) []float64 {
	for _, x := range row {
		dst = append(dst, float64(x))
	}
	return dst
}

// standardise centres each class and gives the differences between classes unit spread.
func standardise(classes int, groups ...[]float64) (centre []float64, scale float64) {
	centre = make([]float64, classes)
	all := slices.Concat(groups...)
	for i, x := range all {
		centre[i%classes] += x * float64(classes) / float64(len(all))
	}
	for row := range slices.Chunk(all, classes) {
		var sum, squares float64
		for c, x := range row {
			sum += x - centre[c]
			squares += (x - centre[c]) * (x - centre[c])
		}
		scale += squares - sum*sum/float64(classes)
	}
	scale = math.Sqrt(max(scale/float64(len(all)), 1e-12))
	for _, group := range groups {
		for i := range group {
			group[i] = (group[i] - centre[i%classes]) / scale
		}
	}
	return centre, scale
}

// slopeMoments are the sums over rows of the mean and variance of the score under the softmax.
type slopeMoments struct{ mean, variance float64 }

// moments sums p and p(1-p) by class, where p is softmax(slope·row + bias).
func moments(rows []float64, slope float64, bias []float64) (mass, curvature []float64, along slopeMoments) {
	mass, curvature = make([]float64, len(bias)), make([]float64, len(bias))
	p := make([]float64, len(bias))
	for row := range slices.Chunk(rows, len(bias)) {
		for c, x := range row {
			p[c] = slope*x + bias[c]
		}
		top, sum := slices.Max(p), 0.0
		for c := range p {
			p[c] = math.Exp(p[c] - top)
			sum += p[c]
		}
		var mean, square float64
		for c, x := range row {
			share := p[c] / sum
			mass[c] += share
			curvature[c] += share * (1 - share)
			mean += share * x
			square += share * x * x
		}
		along.mean += mean
		along.variance += square - mean*mean
	}
	return mass, curvature, along
}

// calibrate is Platt scaling for many classes, by Newton steps on one parameter at a time.
func calibrate(held []float64, given []int, classes int) (slope float64, bias []float64) {
	// Weak pulls toward the usual slope and no bias keep a handful of labels from running away.
	const slopePull, biasPull = 1.0, 0.1
	counts, observed := make([]float64, classes), 0.0
	for i, class := range given {
		counts[class]++
		observed += held[i*classes+class]
	}
	bias = make([]float64, classes)
	for c, count := range counts {
		if count == 0 {
			bias[c] = absent
		}
	}
	slope = usualSlope
	for range steps {
		mass, curvature, _ := moments(held, slope, bias)
		for c, count := range counts {
			if count > 0 {
				bias[c] += damp((count - mass[c] - biasPull*bias[c]) / (2*curvature[c] + biasPull))
			}
		}
		_, _, along := moments(held, slope, bias)
		step := (observed - along.mean - slopePull*(slope-usualSlope)) / (along.variance + slopePull)
		slope = max(leastSlope, slope+max(-slope/3, damp(step)))
	}
	return slope, bias
}

func damp(step float64) float64 { return max(-1, min(1, step)) }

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

// matchShares moves the biases until each class wins its share of the rows. It
// holds back as far as the shares are in doubt, so that an estimate from a few
// labels cannot push the boundary through a clean cluster.
func matchShares(rows []float64, slope float64, bias, shares []float64, stated bool, labels int) {
	n := float64(len(rows) / len(bias))
	pull, reach := 0.5+n*0.3/float64(labels), furthestShift
	if stated {
		pull, reach = 0.1, math.Inf(1)
	}
	shift, sharp := make([]float64, len(bias)), make([]float64, len(bias))
	for range steps {
		for c := range sharp {
			sharp[c] = sharpness * (bias[c] + shift[c])
		}
		mass, curvature, _ := moments(rows, sharpness*slope, sharp)
		largest := 0.0
		for c := range shift {
			step := damp((n*shares[c]-mass[c]-pull*shift[c])/(sharpness*curvature[c]+pull/2)) / 2
			moved := max(-reach, min(reach, shift[c]+step))
			largest, shift[c] = max(largest, math.Abs(moved-shift[c])), moved
		}
		if largest < 1e-3 {
			break
		}
	}
	for c := range bias {
		bias[c] += shift[c]
	}
}
