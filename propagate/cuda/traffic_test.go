//go:build cuda

package cuda

import (
	"math"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/fakecuda"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// traffic is the mean number of bytes that a window copies, in a graph of some size.
func traffic(t *testing.T, vertices, change int) (up, down int) {
	const windows = 10
	s, load := newSolver(t, solver.Options{}, backend.Only{Backend: openGPU(t)}), newWorkload(true)
	update(t, s, load.next(0, vertices))
	before := fakecuda.Count()
	for range windows {
		update(t, s, load.next(change, change))
	}
	after := fakecuda.Count()
	up, down = (after.BytesUp-before.BytesUp)/windows, (after.BytesDown-before.BytesDown)/windows
	t.Logf("%6d vertices, %2d replaced: %6d bytes up, %6d down; the first window sent %d", vertices, change, up, down, before.BytesUp)
	// Each new vertex has at least its edges to send, at 8 bytes an end, and two scores to take back.
	if up < 16*load.links*change || down < 16*change || before.BytesUp < 16*s.Graph().EdgeCount()*9/10 {
		t.Fatal("the driver counted fewer bytes than the change itself has")
	}
	return up, down
}

func TestCopiesFollowTheChange(t *testing.T) {
	measure := func(vertices, change int) (up, down int) {
		t.Run("", func(t *testing.T) {
			fakecuda.Use(t)
			up, down = traffic(t, vertices, change)
		})
		return up, down
	}
	fakecuda.Use(t)
	smallUp, smallDown := measure(5000, 5)
	largeUp, largeDown := measure(50_000, 5)
	moreUp, moreDown := measure(5000, 20)
	if 2*largeUp > 3*smallUp || 2*largeDown > 3*smallDown {
		t.Error("a graph ten times as large copies over half as much again")
	}
	if moreUp < 2*smallUp || moreDown < 2*smallDown {
		t.Error("a change four times as large does not copy twice as much")
	}
}

func TestHostDoesNotWaitForEachSweep(t *testing.T) {
	fakecuda.Use(t)
	b, g := openGPU(t), fixtures[0].build(false)
	var progress backend.Progress
	var waits int
	run(t, b, g, backend.Change{All: true}, func(b backend.Backend) (err error) {
		before := fakecuda.Count().Calls["cuStreamSynchronize"]
		progress, err = b.Jacobi(true, math.Inf(-1), 500)
		waits = fakecuda.Count().Calls["cuStreamSynchronize"] - before
		return err
	})
	if progress.Sweeps != 500 || waits < 1 || waits > 12 {
		t.Errorf("%d sweeps took %d waits", progress.Sweeps, waits)
	}
}

// TestMemoryPerRecord holds docs/gpu.md to its formula.
func TestMemoryPerRecord(t *testing.T) {
	fakecuda.Use(t)
	const vertices = 5000
	b, load := openGPU(t), newWorkload(true)
	s := newSolver(t, solver.Options{}, backend.Only{Backend: b})
	update(t, s, load.next(0, vertices))
	run(t, b, s.Graph(), backend.Change{}, func(b backend.Backend) error {
		_, err := b.Conjugate(backend.Goal{}, 0) // allocates what a hard window would
		return err
	})
	bytes := fakecuda.Count().DeviceBytes
	for _, p := range &b.staging.ring {
		bytes -= p.device.size
	}
	degree := 2 * float64(s.Graph().EdgeCount()) / vertices
	got, formula := float64(bytes)/vertices, 107+55*float64(load.classes)+13*degree
	if t.Logf("%.0f bytes a record; the formula says %.0f", got, formula); got > formula || got < 0.9*formula {
		t.Fail()
	}
}

func TestDeletedSpaceIsReclaimed(t *testing.T) {
	fakecuda.Use(t)
	b, load := openGPU(t), newWorkload(true)
	s := newSolver(t, solver.Options{Method: solver.DynLP, Delta: 0.1}, backend.Only{Backend: b})
	update(t, s, load.next(0, 500))
	perEdge := func() int { return b.resident.edges.size / s.Graph().EdgeCount() }
	fresh, first := perEdge(), b.resident.edges.size
	for range 40 {
		update(t, s, load.next(100, 100))
	}
	if last := b.resident.edges.size; fresh < 16 || 2*last > 3*first {
		t.Errorf("eight turnovers took the edges from %d bytes to %d", first, last)
	}
	// Rows of ever new sizes cannot use the room that others left.
	for load.links < 60 {
		load.links += 5
		update(t, s, load.next(len(load.live), 0))
		update(t, s, load.next(0, 200))
		if perEdge() > 3*fresh {
			t.Fatalf("at %d links the bytes per edge have gone from %d to %d", load.links, fresh, perEdge())
		}
	}
}
