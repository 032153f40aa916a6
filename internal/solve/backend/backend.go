// Package backend says what the solvers ask of the processor that runs them.
//
// The operations are coarse, so that a device with the graph in its own memory
// seldom has to answer the host. All of them are built on one step. For a free
// vertex u with edge weights w that sum to d, scores F and p = Graph.Pull:
//
//	mean = Σ w(u,v)·F[v] / d              in every column; 0 where d = 0
//	T[u] = mean                           without a prior
//	T[u] = (mean + p·prior[u]) / (1 + p)  with one; the prior itself where d = 0
//
// The walk column, where the graph has one, has no prior and gains 1 on top:
// it solves for the expected number of steps to an anchor. T[u] − F[u] is the
// residual of u. Given vertices hold their fixed scores and a walk of 0, and
// no free vertex has a neighbour that is neither free nor given.
//
// All arithmetic is float64: the bound multiplies a residual by a walk length.
package backend

import "github.com/dynlp/dynlp/internal/solve/graph"

// Backend works on the scores of one graph. A window is one Sync, any other
// operations, and one Collect. Lists of vertices are sorted, free of repeats,
// and not kept after the window.
type Backend interface {
	// Sync takes in what changed on the host since this back end last saw it.
	Sync(g *graph.Graph, change Change) error

	// Start gives the fresh vertices, all free, their start values. Edges
	// heavier than tau join fresh vertices into components. A component starts
	// at its weight to each class supernode (edges to given vertices, plus
	// Pull·d·prior of each member, with d = 1 for a member without edges) over
	// the sum of those weights, or at 1/Classes where that is 0. Walks start
	// at walk. Then the fresh vertices alone take smooth sweeps of F ← T.
	Start(fresh []uint32, tau float32, walk float64, smooth int) error

	// Relax sweeps a frontier of free vertices until it is empty. In a sweep,
	// each vertex with a residual above the threshold in some column moves to
	// T in all columns, from the previous sweep's scores. The free neighbours
	// of those that moved are the next frontier.
	Relax(frontier []uint32, threshold Threshold, limit Limit) (Progress, error)

	// Jacobi moves every free vertex to T, until no score changes by more than
	// delta in a sweep. With cold, all start from 1/Classes. The graph has no
	// walk column.
	Jacobi(cold bool, delta float64, sweeps int) (Progress, error)

	// Conjugate runs preconditioned conjugate gradient on each column, from the
	// present scores, until the goal is met or steps are spent; 0 steps only
	// measures. Multiplying u's residual by d, or by d·(1+p) with a prior, makes
	// the system symmetric (take 1 where d = 0). The residuals returned are
	// computed afresh from the scores, and may miss the goal by rounding.
	Conjugate(goal Goal, steps int) (Residuals, error)

	// Collect brings the host's scores up to date and lists the vertices that
	// moved; one that came back to where it began may be among them. A device
	// leaves the host's scores alone until it can no longer fail, so that the
	// CPU can redo the window. The list is valid until the next Sync.
	Collect() ([]uint32, error)

	Close() error
}

// Change lists what a back end has not seen.
type Change struct {
	// All stands for every vertex: at the first Sync, and when Width changes.
	All bool
	// Rows are the vertices whose edges changed.
	Rows []uint32
	// Vertices are those whose state, prior or scores were set by the host.
	Vertices []uint32
	// PriorOnly is a hint, and may be left out: those of Vertices of which only
	// the prior changed.
	PriorOnly []uint32
}

// Threshold holds the residuals that a vertex may keep.
type Threshold struct {
	Score, Walk float64
	// Narrow lets a move end on the nearest float32, which is stored in half the bytes.
	Narrow bool
}

// Limit cuts Relax short once a sweep reaches either count. A device may
// overshoot by a fixed number of sweeps.
type Limit struct {
	Sweeps int
	// Edges counts the edges of each vertex that moves, each time it does.
	Edges int64
}

// Progress is the outcome of Relax or Jacobi.
type Progress struct {
	// Sweeps leaves out a last sweep of Relax in which nothing moved.
	Sweeps int
	// Done is false where a limit ended the work.
	Done bool
	// Peak is the longest walk written since Sync by Relax or by the last step
	// of Start, or 0.
	Peak float64
}

// Goal tells Conjugate when to stop.
type Goal struct {
	// Error limits Residuals.Score × Residuals.Peak.
	Error float64
	// Walk limits Residuals.Walk.
	Walk float64
}

// Met reports whether r meets the goal.
func (g Goal) Met(r Residuals) bool { return r.Walk <= g.Walk && r.Score*r.Peak <= g.Error }

// Residuals holds maxima over the free vertices.
type Residuals struct {
	// Score and Walk are the largest absolute residuals of their columns.
	Score, Walk float64
	// Peak is the longest walk.
	Peak float64
	// Steps is the number of conjugate gradient steps taken.
	Steps int
}

// Runner finds a back end for each window.
type Runner interface {
	// Run syncs a back end, calls solve on it and collects. change holds what
	// the host did since the last Run, without what that Run moved. If a device
	// fails, Run may call solve again on another back end. work is a guess at
	// the number of vertices that solve will visit.
	Run(g *graph.Graph, change Change, work int, solve func(Backend) error) (moved []uint32, device string, err error)
	Close() error
}

// Only runs every window on one back end.
type Only struct {
	Backend
	Device string
}

// Run implements [Runner].
func (o Only) Run(g *graph.Graph, change Change, _ int, solve func(Backend) error) ([]uint32, string, error) {
	if err := o.Sync(g, change); err != nil {
		return nil, o.Device, err
	}
	if err := solve(o.Backend); err != nil {
		return nil, o.Device, err
	}
	moved, err := o.Collect()
	return moved, o.Device, err
}
