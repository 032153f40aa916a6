package decide

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

const (
	// usualSlope is where the slope on standardised scores rests until labels say otherwise.
	usualSlope = 2.0
	leastSlope = 0.25
	steps      = 16
)

// Evidence is what a rule is fitted to. Without a bias, the raw scores should treat all classes alike.
type Evidence struct {
	// Counts has the number of given labels of each class.
	Counts []int
	// Held has the scores of labelled records, made without their own labels, which are in Given.
	Held  []Shortlist
	Given []int
	// Open has the scores of a fair sample of the unlabelled records.
	Open []Shortlist
	// Shares has the share that the user expects of each class, or 0. It may be short.
	Shares []float64
}

// Fit calibrates the scores on the given labels, then shifts the classes toward
// their shares of the open records. Counts must not be all 0.
//
// Where the labels look like a random sample, a class's share is its mean
// probability. That is steadier than its share of the labels, and stays right when
// people label only the records that they doubt. Where each class has as many
// labels as the next, they say nothing of shares, and the scores mostly stand.
func Fit(e Evidence) *Rule {
	classes := len(e.Counts)
	held, given := e.testable()
	open := thin(e.Open, max(2048, 32*classes))
	centre, scale := standardise(classes, open, held)
	slope, bias := calibrate(held, given, e.Counts)

	if len(open) > 0 {
		shares := meanShares(open, slope, bias)
		if impose(shares, e.Shares) {
			matchShares(open, slope, bias, shares, 0.1, math.Inf(1))
		} else {
			// A handful of records is no sample of the shares either.
			const handful = 30
			enough := min(1, float64(len(open))/handful)
			sampled := enough * randomness(e.Counts)
			if sampled > 0 {
				matchShares(open, slope, bias, shares, 0.5+0.3*float64(len(open))/float64(total(e.Counts)), furthestShift)
			}
			if sampled < 1 {
				for c, even := range towardEven(open, slope, centre, scale, e.Counts, enough) {
					if e.Counts[c] > 0 {
						bias[c] = float64(sampled*bias[c]) + float64((1-sampled)*even)
					}
				}
			}
		}
	}
	for c := range bias {
		bias[c] -= slope * centre[c] / scale
	}
	return &Rule{slope: slope / scale, bias: bias}
}

// Rows returns the open rows, or the held ones where there are none.
func (e Evidence) Rows() []Shortlist {
	if len(e.Open) == 0 {
		return e.Held
	}
	return e.Open
}

// testable returns a bounded copy of the labelled rows that can test the scores.
// The only label of a class cannot be left out.
func (e Evidence) testable() (held []Shortlist, given []int) {
	for i, class := range e.Given {
		if e.Counts[class] > 1 && e.Held[i].Find(class) >= 0 && (e.Counts[class] < 32 || Spread(i, len(e.Given), 2048)) {
			held, given = append(held, e.Held[i]), append(given, class)
		}
	}
	return held, given
}

// Fitness returns the log-likelihood of the given labels under calibrated scores.
// It compares ways of scoring the same records.
func Fitness(e Evidence) (sum float64) {
	const floor = 1e-3 // for a class that is not listed
	e.Open, e.Shares = nil, nil
	rule := Fit(e)
	for i, row := range e.Held {
		p := floor
		rule.Apply(&row)
		if at := row.Find(e.Given[i]); at >= 0 {
			p += float64(row.Scores[at])
		}
		if e.Counts[e.Given[i]] > 1 {
			sum += math.Log(p)
		}
	}
	return sum
}

// Weigh returns the posterior mean of a weight from 0 to most. fitness is the
// log-likelihood, and the prior is normal around usual.
func Weigh(usual, deviation, most float64, fitness func(weight float64) float64) float64 {
	const points = 5
	var logs [points]float64
	parallel.For(points, 1, func(i, _ int) {
		weight := most * float64(i) / (points - 1)
		logs[i] = fitness(weight) - (weight-usual)*(weight-usual)/(2*deviation*deviation)
	})
	var sum, mass float64
	for i, l := range logs {
		p := math.Exp(l - slices.Max(logs[:]))
		sum, mass = sum+float64(p*float64(i)), mass+p
	}
	return most * sum / mass / (points - 1)
}

// Spread reports whether row i is among about limit rows taken evenly, but without a period, from n.
func Spread(i, n, limit int) bool {
	_, place := math.Modf(float64(i) * math.Phi)
	return place*float64(n) < float64(limit)
}

func thin(rows []Shortlist, limit int) (kept []Shortlist) {
	kept = make([]Shortlist, 0, min(len(rows), limit+8))
	for i := range rows {
		if rows[i].N > 0 && Spread(i, len(rows), limit) {
			kept = append(kept, rows[i])
		}
	}
	return kept
}

func total(counts []int) (sum int) {
	for _, n := range counts {
		sum += n
	}
	return sum
}

// standardise gives the differences between a row's classes unit spread. Where every
// row lists every class, it first centres each class.
func standardise(classes int, groups ...[]Shortlist) (centre []float64, scale float64) {
	centre = make([]float64, classes)
	all := slices.Concat(groups...)
	if len(all) > 1 && !slices.ContainsFunc(all, func(row Shortlist) bool { return row.N != all[0].N || row.N == Listed }) {
		for _, row := range all {
			for i, c := range row.Classes[:row.N] {
				if int(c) < classes {
					centre[c] += float64(row.Scores[i]) / float64(len(all))
				}
			}
		}
	}
	centred := func(row *Shortlist, i int) float64 {
		if c := int(row.Classes[i]); c < classes {
			return float64(row.Scores[i]) - centre[c]
		}
		return 0
	}
	for _, row := range all {
		var sum, squares float64
		for i := range row.N {
			x := centred(&row, i)
			sum, squares = sum+x, squares+float64(x*x)
		}
		scale += (squares - sum*sum/float64(row.N)) / float64(row.N*len(all))
	}
	if scale = math.Sqrt(max(0, scale)); scale < 1e-6 {
		return make([]float64, classes), 1
	}
	for _, group := range groups {
		for r := range group {
			for i := range group[r].N {
				group[r].Scores[i] = float32(centred(&group[r], i) / scale)
			}
		}
	}
	return centre, scale
}

// moments are sums over rows, where p is softmax(slope·row + bias).
type moments struct {
	// mass and curvature are those of p and p(1-p), by class.
	mass, curvature []float64
	// mean and variance are those of the score under p.
	mean, variance float64
}

func momentsOf(rows []Shortlist, slope float64, bias []float64) moments {
	m := moments{mass: make([]float64, len(bias)), curvature: make([]float64, len(bias))}
	for r := range rows {
		p := rows[r]
		p.Softmax(slope, bias)
		var mean, square float64
		for i, c := range p.Classes[:p.N] {
			if share, x := float64(p.Scores[i]), float64(rows[r].Scores[i]); share > 0 {
				m.mass[c] += share
				m.curvature[c] += float64(share * (1 - share))
				mean += float64(share * x)
				square += float64(share * x * x)
			}
		}
		m.mean += mean
		m.variance += square - float64(mean*mean)
	}
	return m
}

// calibrate is Platt scaling for many classes, by Newton steps on one parameter at a time.
func calibrate(held []Shortlist, given, counts []int) (slope float64, bias []float64) {
	// Weak pulls toward the usual slope and the classes' counts keep a handful of labels from running away.
	const slopePull = 1.0
	biasPull := 0.3
	if len(counts) > Listed {
		biasPull = 2
	}
	tested, observed := make([]float64, len(counts)), 0.0
	for i, class := range given {
		tested[class]++
		observed += float64(held[i].Scores[held[i].Find(class)])
	}
	usual := make([]float64, len(counts))
	for c, n := range counts {
		if usual[c] = absent; n > 0 {
			usual[c] = math.Log(float64(n+1) / float64(slices.Max(counts)+1))
		}
	}
	slope, bias = usualSlope, slices.Clone(usual)
	for range steps {
		m, largest := momentsOf(held, slope, bias), 0.0
		for c, n := range tested {
			if n > 0 {
				step := damp((n - m.mass[c] - float64(biasPull*(bias[c]-usual[c]))) / (2*m.curvature[c] + biasPull))
				bias[c], largest = bias[c]+step, max(largest, math.Abs(step))
			}
		}
		m = momentsOf(held, slope, bias)
		step := (observed - m.mean - slopePull*(slope-usualSlope)) / (m.variance + slopePull)
		slope = max(leastSlope, slope+max(-slope/3, damp(step)))
		if max(largest, math.Abs(step)) < 0.01 {
			break
		}
	}
	return slope, bias
}

func damp(step float64) float64 { return max(-1, min(1, step)) }
