package cpu

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	// singlePeak is the longest walk, and so about the largest condition number,
	// that is left to float32.
	singlePeak = 1e5
	// A round of refinement goes no deeper than its precision can follow.
	singleDepth, doubleDepth = 1e-6, 1e-14
	// aim is the part of the goal that a round aims for, to leave room for rounding.
	aim = 0.9
)

// Conjugate implements [backend.Backend] by iterative refinement: residuals are
// measured in float64, and the correction is solved in float32, at half the
// memory traffic, for as long as that makes progress.
func (b *Backend) Conjugate(goal backend.Goal, steps int) (backend.Residuals, error) {
	m := newMeasurement(b.g)
	if goal.Met(m.Residuals) || steps == 0 {
		return m.Residuals, nil
	}
	b.allMoved, b.idle = true, 0
	b.cache.wipe()
	o := newOrder(b.g, m.free)
	if m.Peak < singlePeak {
		refine(&b.single, o, m, goal, steps, singleDepth)
	}
	if !goal.Met(m.Residuals) && m.Steps < steps {
		refine(new(system[float64]), o, m, goal, steps, doubleDepth)
	}
	return m.Residuals, nil
}

// refine corrects the scores in rounds, until they meet the goal, the steps are
// spent or a round gains too little.
func refine[T number](s *system[T], o *order, m *measurement, goal backend.Goal, steps int, depth float64) {
	s.build(m.g, o, m.gains)
	for {
		before := m.Residuals
		round := correction[T]{system: s, m: m, goal: goal, depth: depth, limit: steps - m.Steps}
		m.Steps += round.run()
		m.take()
		gained := before.Walk > goal.Walk && m.Walk < before.Walk/2 || m.Score < before.Score/2
		tooStiff := depth == singleDepth && m.Peak >= singlePeak
		if goal.Met(m.Residuals) || m.Steps >= steps || !gained || tooStiff {
			return
		}
	}
}

// measurement holds the residuals of all free vertices.
type measurement struct {
	backend.Residuals
	g     *graph.Graph
	free  []uint32
	gains []float64
	// values holds Width residuals for each of free.
	values []float64
	// imbalance is the largest sum of one vertex's score residuals.
	imbalance float64
}

func newMeasurement(g *graph.Graph) *measurement {
	free := g.FreeVertices()
	m := &measurement{g: g, free: free, gains: make([]float64, len(free)), values: make([]float64, len(free)*g.Width)}
	m.take()
	return m
}

func (m *measurement) take() {
	g, width := m.g, m.g.Width
	type maxima struct{ score, walk, peak, imbalance float64 }
	parts := make([]maxima, grains(len(m.free), grain))
	parallel.For(len(m.free), grain, func(lo, hi int) {
		var part maxima
		for i := lo; i < hi; i++ {
			fetchAhead(g, g.Scores, m.free, i)
			v, values := m.free[i], m.values[i*width:(i+1)*width]
			m.gains[i] = residual(g, v, values)
			total := 0.0
			for _, value := range values[:g.Classes] {
				raise(&part.score, math.Abs(value))
				total += value
			}
			raise(&part.imbalance, math.Abs(total))
			raise(&part.walk, math.Abs(values[g.Classes]))
			raise(&part.peak, math.Abs(g.Score(v)[g.Classes]))
		}
		parts[lo/grain] = part
	})
	m.Score, m.Walk, m.Peak, m.imbalance = 0, 0, 0, 0
	for _, part := range parts {
		m.Score, m.Walk = max(m.Score, part.score), max(m.Walk, part.walk)
		m.Peak, m.imbalance = max(m.Peak, part.peak), max(m.imbalance, part.imbalance)
	}
}

// correction is one round of refinement over all columns.
type correction[T number] struct {
	*system[T]
	m     *measurement
	goal  backend.Goal
	depth float64
	limit int
	// implied says that of two classes only the first is solved for: their
	// scores sum to 1, so the second takes the opposite correction.
	implied bool
}

// run returns the most steps that a pair of columns took. The walks go first,
// since the goal for the scores depends on the longest of them.
func (c *correction[T]) run() (steps int) {
	g := c.m.g
	c.implied = g.Classes == 2 && c.m.imbalance*max(c.m.Peak, 1) < c.goal.Error*(1-aim)/2
	steps = c.solve(0, g.Classes)
	for class := 1; class < g.Classes && !c.implied; class += 2 {
		steps = max(steps, c.solve(class, min(class+1, g.Classes-1)))
	}
	return steps
}

// solve corrects two columns, which may be the same one.
func (c *correction[T]) solve(a, b int) (steps int) {
	m, g := c.m, c.m.g
	parallel.For(len(c.rows), rowGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row := c.rows[i]
			c.r[row] = pair[T]{T(m.values[i*g.Width+a]) / c.scale[row], T(m.values[i*g.Width+b]) / c.scale[row]}
		}
	})
	k, walks := newKrylov(c.system), b == g.Classes

	// The largest residual is costly to find, so it is foretold from the norm,
	// by the ratio of the two when it was last found.
	var next pair[float64]
	floor := k.now.dot
	floor = pair[float64]{floor.a * c.depth * c.depth, floor.b * c.depth * c.depth}
	for ; steps < c.limit; steps++ {
		if dot := k.now.dot; steps == 0 || dot.a <= next.a && dot.b <= next.b {
			if walks && steps > 0 {
				m.Peak = c.longestWalk()
			}
			largest, score := k.largestResiduals(), aim*c.goal.Error/max(m.Peak, 1)
			want := pair[float64]{score, score}
			if walks {
				want.b = aim * c.goal.Walk
			}
			if (largest.a <= want.a || dot.a <= floor.a) && (largest.b <= want.b || dot.b <= floor.b) {
				break
			}
			next = pair[float64]{foretell(dot.a, largest.a, want.a, floor.a), foretell(dot.b, largest.b, want.b, floor.b)}
		}
		if !k.step() {
			break
		}
	}
	c.apply(a, b)
	return steps
}

// foretell returns the squared norm at which the largest residual should be down to want.
func foretell(dot, largest, want, floor float64) float64 {
	if largest <= want {
		return math.Inf(1)
	}
	return max(2*dot*(want/largest)*(want/largest), floor)
}

func (c *correction[T]) longestWalk() float64 {
	g := c.m.g
	peaks := make([]float64, grains(len(c.rows), rowGrain))
	parallel.For(len(c.rows), rowGrain, func(lo, hi int) {
		peak := 0.0
		for i := lo; i < hi; i++ {
			row := c.rows[i]
			raise(&peak, g.Score(c.free[i])[g.Classes]+float64(c.x[row].b*c.scale[row]))
		}
		peaks[lo/rowGrain] = peak
	})
	return slices.Max(peaks)
}

// apply adds the solution to the scores, but for what overflowed.
func (c *correction[T]) apply(a, b int) {
	g := c.m.g
	parallel.For(len(c.rows), rowGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row, scores := c.rows[i], g.Score(c.free[i])
			change := widen(pair[T]{c.x[row].a * c.scale[row], c.x[row].b * c.scale[row]})
			if !(math.Abs(change.a)+math.Abs(change.b) < math.MaxFloat32) {
				continue
			}
			scores[a] += change.a
			if b != a {
				scores[b] += change.b
			}
			if c.implied {
				scores[1] -= change.a
			}
		}
	})
}
