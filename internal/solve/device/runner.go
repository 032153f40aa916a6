package device

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

// smallestForGPU is the number of vertices from which a window goes to the GPU.
// Below it, launches and waits should cost more than the work. It has not been
// measured on a card.
const smallestForGPU = 2048

var errClosed = errors.New("the GPU has been closed")

// strict runs every window on the GPU, and fails for good once that fails.
type strict struct {
	gpu     backend.Backend
	failure error
}

// Run implements [backend.Runner].
func (s *strict) Run(g *graph.Graph, change backend.Change, work int, solve func(backend.Backend) error) ([]uint32, string, error) {
	if s.failure != nil {
		return nil, CUDA, s.failure
	}
	moved, _, err := backend.Only{Backend: s.gpu}.Run(g, change, work, solve)
	if err != nil {
		s.failure = fmt.Errorf("the GPU failed: %w. With --device auto the CPU would take over", err)
		_ = s.Close()
	}
	return moved, CUDA, s.failure
}

// Close implements [backend.Runner].
func (s *strict) Close() error {
	gpu := s.gpu
	if s.gpu = nil; gpu == nil {
		return nil
	}
	s.failure = cmp.Or(s.failure, errClosed)
	return gpu.Close()
}

// fallback runs large windows on the GPU until it fails, and all others on the CPU.
type fallback struct {
	cpu, gpu *follower // gpu is nil once it is closed
	notice   func(string)
}

func newFallback(gpu backend.Backend, notice func(string)) *fallback {
	return &fallback{cpu: &follower{backend: cpu.New(), all: true}, gpu: &follower{backend: gpu, all: true}, notice: notice}
}

// Run implements [backend.Runner].
func (f *fallback) Run(g *graph.Graph, change backend.Change, work int, solve func(backend.Backend) error) ([]uint32, string, error) {
	if f.gpu != nil && work >= smallestForGPU {
		moved, err := f.gpu.run(g, change, solve)
		if err == nil {
			f.cpu.miss(change, moved)
			return moved, CUDA, nil
		}
		// The host's scores are as they were, so the window can simply run again.
		f.notice(fmt.Sprintf("the GPU failed: %v. The CPU redoes this window and takes over until the next start; nothing is lost", err))
		_ = f.Close()
	}
	moved, err := f.cpu.run(g, change, solve)
	if f.gpu != nil {
		f.gpu.miss(change, moved)
	}
	return moved, CPU, err
}

// Close implements [backend.Runner].
func (f *fallback) Close() error {
	gpu := f.gpu
	if f.gpu = nil; gpu == nil {
		return nil
	}
	return gpu.backend.Close()
}

// follower is a back end with what it has missed while the other one worked.
type follower struct {
	backend        backend.Backend
	all            bool
	rows, vertices slotset.Set
}

func (f *follower) miss(change backend.Change, moved []uint32) {
	if f.all = f.all || change.All; f.all {
		return
	}
	for _, v := range change.Rows {
		f.rows.Add(v)
	}
	for _, list := range [][]uint32{change.Vertices, moved} {
		for _, v := range list {
			f.vertices.Add(v)
		}
	}
}

func (f *follower) run(g *graph.Graph, change backend.Change, solve func(backend.Backend) error) ([]uint32, error) {
	if f.all || f.rows.Len()+f.vertices.Len() > 0 {
		f.miss(change, nil)
		change = backend.Change{All: f.all, Rows: f.rows.Sorted(), Vertices: f.vertices.Sorted()}
	}
	moved, _, err := backend.Only{Backend: f.backend}.Run(g, change, 0, solve)
	f.all = false
	f.rows.Clear()
	f.vertices.Clear()
	return moved, err
}
