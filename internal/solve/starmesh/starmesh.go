// Package starmesh solves for the scores directly. The given vertices of each
// class are short-circuited into one supernode, and the free vertices are then
// taken out one by one with the star-mesh transform, as in Wagner et al. (2018).
//
// A pivot is the sum of the weights left on its vertex, so nothing is ever
// subtracted. Each score is then accurate to rounding however weak the edges
// are, which no iterative method can offer.
package starmesh

import (
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/graph"
)

// Limits bounds what Solve takes on.
type Limits struct {
	// Core is the most vertices for the dense stage, which takes 4·Core² bytes.
	Core int
	// Entries is the most edge ends that the sparse stage may hold at once.
	Entries int
}

// TooLargeError says that the dense core of a graph is over the limit.
type TooLargeError struct{ Core, Limit int }

func (e *TooLargeError) Error() string {
	const gib = 1 << 30
	return fmt.Sprintf("the graph contracts to %d densely linked vertices, which need %.1f GiB, and the limit is %d vertices (%.1f GiB)",
		e.Core, 4*float64(e.Core)*float64(e.Core)/gib, e.Limit, 4*float64(e.Limit)*float64(e.Limit)/gib)
}

// Solve writes the exact scores, and walks, of all free vertices. It returns a
// bound on their rounding error. On an error it has changed nothing.
func Solve(g *graph.Graph, limits Limits) (bound float64, err error) {
	r := &reduction{net: newNetwork(g)}
	r.run(limits.Entries, (*network).lowDegrees)
	core := len(r.net.vertices)
	if core > limits.Core {
		return 0, &TooLargeError{Core: core, Limit: limits.Core}
	}
	solveDense(g, r.net)
	r.substitute(g)
	size := float64(core + 4)
	return roundingError(r.operations + size*size*size/6), nil
}

// roundingError bounds the error of a score after so many multiply-adds. Each
// changes a weight at two vertices by a relative 2⁻⁵³, and a relative change of ε
// in one vertex's weights changes no score by more than 2ε (by the Markov chain
// tree theorem). That leaves a factor of 2 for pivots and substitution.
func roundingError(operations float64) float64 { return 8 * 0x1p-53 * operations }

// reduction is a network with the stars that were taken out of it, round by round.
type reduction struct {
	net        *network
	stars      []*network
	operations float64
}

// run takes out what choose picks, until that is nothing or needs over entries links.
func (r *reduction) run(entries int, choose func(*network) []bool) {
	for {
		chosen := choose(r.net)
		if !slices.Contains(chosen, true) {
			return
		}
		stars, links := r.net.subset(chosen), len(r.net.links)
		for i := range stars.vertices {
			links += len(stars.row(i)) * len(stars.row(i))
		}
		if links > entries {
			return
		}
		r.operations += float64(links + 4*len(r.net.vertices))
		r.stars, r.net = append(r.stars, stars), r.net.eliminate(chosen)
	}
}

// substitute scores the vertices that were taken out, once the others have scores.
func (r *reduction) substitute(g *graph.Graph) {
	for _, stars := range slices.Backward(r.stars) {
		stars.substitute(g)
	}
}
