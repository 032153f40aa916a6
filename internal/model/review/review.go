// Package review chooses the records whose labels would help the prior most.
package review

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// How steeply doubt counts: in what a label would tell, and in whose predictions matter.
	labelPower, interestPower = 3, 1
	penalty                   = 2
)

// Point is a record's latent position, and how much its class is in doubt, from 0 to 1.
type Point struct {
	Position []float32
	// Size is how many terms or dimensions the position rests on.
	Size  int
	Doubt float64
}

// Doubt returns 1 where the two likeliest classes tie or nothing is known, and 0 for certainty.
func Doubt(probabilities []float32) float64 {
	var first, second float64
	for _, p := range probabilities {
		second = max(second, min(first, float64(p)))
		first = max(first, float64(p))
	}
	if first == 0 {
		return 1
	}
	return 4 * first * second / ((first + second) * (first + second))
}

// Choose returns the places of up to n candidates, best first.
//
// It is greedy optimal design for a linear classifier on the positions. Each
// choice is the one that most shrinks the variance of the predictions for the
// doubtful candidates, given the labelled points and the earlier choices. So it
// prefers records that are doubtful, typical of many, and unlike each other.
func Choose(candidates, labelled []Point, n int) (chosen []int) {
	if len(candidates) == 0 {
		return nil
	}
	pool := weighted(candidates, labelPower)
	_, width := pool.Dims()
	var interest, precision, covariance mat.Dense
	target := weighted(candidates, interestPower)
	interest.Mul(target.T(), target)
	precision.ReuseAs(width, width)
	if len(labelled) > 0 {
		known := weighted(labelled, 0)
		precision.Mul(known.T(), known)
	}
	for j := range width {
		precision.Set(j, j, precision.At(j, j)+penalty)
	}
	_ = covariance.Inverse(&precision) // The penalty keeps it far from singular.

	// Row i of spread is covariance·pool[i], and of reach, interest·spread[i].
	var spread, reach mat.Dense
	spread.Mul(pool, &covariance)
	reach.Mul(&spread, &interest)
	taken := make([]bool, len(candidates))
	for range min(n, len(candidates)) {
		best, bestGain, bestNoise := -1, -1.0, 0.0
		for i := range candidates {
			noise := 1 + floats.Dot(spread.RawRowView(i), pool.RawRowView(i))
			if gain := floats.Dot(spread.RawRowView(i), reach.RawRowView(i)) / noise; !taken[i] && gain > bestGain {
				best, bestGain, bestNoise = i, gain, noise
			}
		}
		chosen, taken[best] = append(chosen, best), true
		bestSpread, bestReach := slices.Clone(spread.RawRowView(best)), slices.Clone(reach.RawRowView(best))
		for i := range candidates {
			overlap := floats.Dot(bestSpread, pool.RawRowView(i)) / bestNoise
			floats.AddScaled(spread.RawRowView(i), -overlap, bestSpread)
			floats.AddScaled(reach.RawRowView(i), -overlap, bestReach)
		}
	}
	return chosen
}

// weighted returns the positions as rows, each scaled by the root of a power of its doubt.
// A short text is doubtful because it says little, and its label teaches as little, so it counts for less.
func weighted(points []Point, power float64) *mat.Dense {
	rows := mat.NewDense(len(points), len(points[0].Position), nil)
	usual := 0.0
	for _, point := range points {
		usual += float64(max(1, point.Size)) / float64(len(points))
	}
	for i, point := range points {
		size := float64(point.Size)
		weight := math.Pow(point.Doubt, power/2) * math.Sqrt(2*size/(size+usual))
		for j, x := range point.Position {
			rows.Set(i, j, weight*float64(x))
		}
	}
	return rows
}
