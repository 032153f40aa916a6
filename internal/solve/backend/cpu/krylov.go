package cpu

import (
	"math"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

// krylov is conjugate gradient on two columns. It is preconditioned by
// symmetric Gauss–Seidel in Eisenstat's form, which iterates on
// (I−L)⁻¹ A (I−U)⁻¹ and so reads the matrix once per step, as plain conjugate
// gradient does. A correction along the constant vector is added to that.
type krylov[T number] struct {
	*system[T]
	partial []totals
	// now describes the residual r.
	now totals
	// beta is the share of the last direction in the next.
	beta pair[T]
}

// totals holds what is reduced over a range of rows.
type totals struct {
	dot, coarse, largest pair[float64]
}

// energy is the residual's product with its preconditioned self.
func (t totals) energy() pair[float64] {
	return pair[float64]{t.dot.a + float64(t.coarse.a*t.coarse.a), t.dot.b + float64(t.coarse.b*t.coarse.b)}
}

// newKrylov starts from x = 0, with the scaled residuals in s.r.
func newKrylov[T number](s *system[T]) *krylov[T] {
	k := &krylov[T]{system: s, partial: make([]totals, len(s.r)/rowGrain+colours+1)}
	for _, vector := range [][]pair[T]{s.x, s.p, s.t, s.s} {
		clear(vector)
	}
	s.eachColour(true, func(_, lo, hi int) {
		for row := lo; row < hi; row++ {
			fetchRows(row, hi, s.lower, s.lowerEntries, s.r)
			s.r[row] = gather(s.r[row], s.lowerEntries[s.lower[row]:s.lower[row+1]], s.r)
		}
	})
	k.advance(pair[T]{})
	return k
}

// step takes one step, and reports false where rounding left no way forward.
func (k *krylov[T]) step() bool {
	k.eachColour(false, k.backward)
	k.eachColour(true, k.forward)
	curvature, before := k.reduce().dot, k.now.energy()
	alpha := pair[T]{ratio[T](before.a, curvature.a), ratio[T](before.b, curvature.b)}
	if alpha == (pair[T]{}) {
		return false
	}
	k.advance(alpha)
	after := k.now.energy()
	k.beta = pair[T]{ratio[T](after.a, before.a), ratio[T](after.b, before.b)}
	return true
}

// ratio is a/b, or 0 for a column that is exact already or has broken down.
func ratio[T number](a, b float64) T {
	if value := T(a / b); value > 0 && value <= math.MaxFloat32 {
		return value
	}
	return 0
}

// backward finds the next direction p, and t = (I−U)⁻¹ p.
func (k *krylov[T]) backward(_, lo, hi int) {
	r, p, t, coarse, starts, entries := k.r, k.p, k.t, k.coarse, k.upper, k.upperEntries
	beta, along := k.beta, pair[T]{T(k.now.coarse.a), T(k.now.coarse.b)}
	// Rows of one colour do not depend on each other, but for the last colour.
	first, last, step := lo, hi, 1
	if lo >= k.colourStarts[colours-1] {
		first, last, step = hi-1, lo-1, -1
	}
	for row := first; row != last; row += step {
		fetchRows(row, hi, starts, entries, t)
		direction := pair[T]{
			r[row].a + T(along.a*coarse[row]) + T(beta.a*p[row].a),
			r[row].b + T(along.b*coarse[row]) + T(beta.b*p[row].b),
		}
		p[row] = direction
		t[row] = gather(direction, entries[starts[row]:starts[row+1]], t)
	}
}

// forward finds s = (I−L)⁻¹ (p − t). The matrix times p is then t + s.
func (k *krylov[T]) forward(number, lo, hi int) {
	p, t, s, starts, entries := k.p, k.t, k.s, k.lower, k.lowerEntries
	var dot pair[T]
	for row := lo; row < hi; row++ {
		fetchRows(row, hi, starts, entries, s)
		direction, up := p[row], t[row]
		down := gather(pair[T]{direction.a - up.a, direction.b - up.b}, entries[starts[row]:starts[row+1]], s)
		s[row] = down
		dot.a += T(direction.a * (up.a + down.a))
		dot.b += T(direction.b * (up.b + down.b))
	}
	k.partial[number].dot = widen(dot)
}

// advance moves the solution and the residual by alpha along the direction.
func (k *krylov[T]) advance(alpha pair[T]) {
	parallel.For(len(k.r), rowGrain, func(lo, hi int) {
		r := k.r[lo:hi]
		x, t, s, coarse := k.x[lo:][:len(r)], k.t[lo:][:len(r)], k.s[lo:][:len(r)], k.coarse[lo:][:len(r)]
		var dot, along pair[T]
		for i, left := range r {
			x[i] = pair[T]{x[i].a + T(alpha.a*t[i].a), x[i].b + T(alpha.b*t[i].b)}
			left.a -= T(alpha.a * (t[i].a + s[i].a))
			left.b -= T(alpha.b * (t[i].b + s[i].b))
			r[i] = left
			dot = pair[T]{dot.a + T(left.a*left.a), dot.b + T(left.b*left.b)}
			along = pair[T]{along.a + T(left.a*coarse[i]), along.b + T(left.b*coarse[i])}
		}
		k.partial[lo/rowGrain] = totals{dot: widen(dot), coarse: widen(along)}
	})
	k.now = k.reduce()
}

// largestResiduals undoes the preconditioner and the scaling, for half a step's work.
func (k *krylov[T]) largestResiduals() pair[float64] {
	parallel.For(len(k.r), rowGrain, func(lo, hi int) {
		var largest pair[float64]
		for row := lo; row < hi; row++ {
			fetchRows(row, hi, k.lower, k.lowerEntries, k.r)
			own := pair[T]{-k.r[row].a, -k.r[row].b}
			left := gather(own, k.lowerEntries[k.lower[row]:k.lower[row+1]], k.r)
			raise(&largest.a, math.Abs(float64(left.a*k.scale[row])))
			raise(&largest.b, math.Abs(float64(left.b*k.scale[row])))
		}
		k.partial[lo/rowGrain].largest = largest
	})
	return k.reduce().largest
}

// reduce adds up the ranges in their fixed order, and clears them.
func (k *krylov[T]) reduce() (all totals) {
	for _, part := range k.partial {
		all.dot = pair[float64]{all.dot.a + part.dot.a, all.dot.b + part.dot.b}
		all.coarse = pair[float64]{all.coarse.a + part.coarse.a, all.coarse.b + part.coarse.b}
		all.largest = pair[float64]{max(all.largest.a, part.largest.a), max(all.largest.b, part.largest.b)}
	}
	clear(k.partial)
	return all
}

func widen[T number](p pair[T]) pair[float64] { return pair[float64]{float64(p.a), float64(p.b)} }

// raise is max for hot loops, without its care for NaN.
func raise(largest *float64, value float64) {
	if value > *largest {
		*largest = value
	}
}
