package prior

import (
	"math/rand/v2"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// regression is a softmax regression with a ridge penalty, solved by dual
// coordinate ascent (Shalev-Shwartz and Zhang, 2013). The weights are the sum of
// each row times its dual, which has two uses: a row's own part of its score can
// be taken out, and its target can change without starting again.
type regression struct {
	classes int
	rows    sparse
	weights *weights
	// duals is by row. A row moves only its likeliest few classes.
	duals []decide.Shortlist
	room  scoreRoom
}

// example is a row, the probabilities that it should get, and what a miss costs against the penalty.
type example struct {
	row    int
	target decide.Shortlist
	cost   float32
}

func newRegression(rows sparse, features, classes int) *regression {
	return &regression{classes: classes, rows: rows, weights: newWeights(features, classes), duals: make([]decide.Shortlist, len(rows))}
}

// train passes over the examples, in a shuffled order that is the same every time.
func (r *regression) train(examples []example, passes int) {
	random := rand.New(rand.NewPCG(uint64(len(examples)), 1))
	for range passes {
		for _, i := range random.Perm(len(examples)) {
			r.step(&examples[i])
		}
	}
}

// heldOut returns a row's scores less a share of its own part in them, and its squared length.
func (r *regression) heldOut(row int, share float32, room *scoreRoom) (scores []float32, squares float32) {
	scores, dual := r.weights.scores(r.rows[row], room)[:r.classes], &r.duals[row]
	squares = dot(r.rows[row].values, r.rows[row].values)
	for i, class := range dual.Classes[:dual.N] {
		scores[class] -= float32(share * squares * dual.Scores[i])
	}
	return scores, squares
}

// step gives one example the dual that is best while all others stay.
func (r *regression) step(x *example) {
	// Smaller steps are not worth a pass over the row.
	const leastStep = 0.01
	held, squares := r.heldOut(x.row, 1, &r.room)
	list, old := decide.Top(held), &r.duals[x.row]
	var target, dual [decide.Listed]float32
	for i, class := range x.target.Classes[:x.target.N] {
		at := list.Find(int(class))
		if at < 0 {
			// The target takes the place of the last class that is not one.
			for at = list.N - 1; x.target.Find(int(list.Classes[at])) >= 0; at-- {
			}
			list.Classes[at], list.Scores[at] = class, held[class]
		}
		target[at] = x.target.Scores[i]
	}
	var space [2 * decide.Listed]classWeight
	steps := space[:0]
	for i, class := range old.Classes[:old.N] {
		if at := list.Find(int(class)); at >= 0 {
			dual[at] = old.Scores[i]
		} else if old.Scores[i] != 0 {
			steps = append(steps, classWeight{class, -old.Scores[i]})
		}
	}
	for i, best := range solveDual(&list, target, dual, x.cost, squares) {
		if step := best - dual[i]; i < list.N && max(step, -step) > leastStep*min(1, x.cost) {
			steps, dual[i] = append(steps, classWeight{list.Classes[i], step}), best
		}
	}
	*old = decide.Shortlist{N: list.N, Classes: list.Classes, Scores: dual}
	if len(steps) > 0 {
		r.weights.add(r.rows[x.row], steps)
	}
}

// solveDual takes damped Newton steps toward dual = cost·(target − softmax(held + squares·dual)).
func solveDual(held *decide.Shortlist, target, dual [decide.Listed]float32, cost, squares float32) [decide.Listed]float32 {
	const steps, longest = 4, 2 // in logits
	for range steps {
		p := *held
		for i := range p.N {
			p.Scores[i] += float32(squares * dual[i])
		}
		p.Softmax(1, nil)
		// The Jacobian is diagonal less one outer product, so Sherman and Morrison invert it.
		var step, inverse [decide.Listed]float32
		var along, mass, largest float32
		for i, share := range p.Scores[:p.N] {
			step[i], inverse[i] = float32(cost*(target[i]-share))-dual[i], 1/(1+float32(cost*squares*share))
			along, mass = along+float32(share*inverse[i]*step[i]), mass+float32(share*inverse[i])
		}
		for i, share := range p.Scores[:p.N] {
			step[i] = inverse[i] * (step[i] + cost*squares*share*along/mass)
			largest = max(largest, squares*step[i], -squares*step[i])
		}
		for i := range p.N {
			dual[i] += float32(step[i] * min(1, longest/max(largest, 1e-9)))
		}
		if largest < 0.2 {
			break
		}
	}
	return dual
}
