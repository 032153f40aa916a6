package device

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/graphtest"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// The CUDA back end has its own tests of all this; these run without it.

var errLost = errors.New("fell off the bus")

// card is a second CPU back end that can fail or compute wrongly.
type card struct {
	backend.Backend
	failing, wrong bool
	closed         int
}

func (c *card) open() (backend.Backend, string, error) {
	c.Backend = cpu.New()
	return c, "test card", nil
}

func (c *card) Sync(g *graph.Graph, change backend.Change) error {
	if c.failing {
		return errLost
	}
	return c.Backend.Sync(g, change)
}

func (c *card) Jacobi(cold bool, delta float64, sweeps int) (backend.Progress, error) {
	if c.wrong {
		sweeps--
	}
	return c.Backend.Jacobi(cold, delta, sweeps)
}

func (c *card) Close() error { c.closed++; return nil }

func TestChoice(t *testing.T) {
	noCard := func() (backend.Backend, string, error) { return nil, "", errLost }
	for _, c := range []struct {
		open            Opener
		setting         string
		notice, failure string
	}{
		{nil, CPU, "", ""},
		{nil, Auto, "using the CPU: this build has no CUDA", ""},
		{nil, CUDA, "", "-tags cuda"},
		{nil, "tpu", "", "use auto, cpu or cuda"},
		{noCard, CPU, "", ""},
		{noCard, "", "using the CPU, because the GPU cannot be used: fell off", ""},
		{noCard, CUDA, "", "fell off"},
		{(&card{}).open, Auto, "using the GPU (test card)", ""},
		{(&card{}).open, CUDA, "for every window", ""},
		{(&card{wrong: true}).open, Auto, "failed the self-check: full sweeps", ""},
		{(&card{wrong: true}).open, CUDA, "", "failed the self-check"},
	} {
		var notice, failure string
		if _, err := openWith(c.open, c.setting, func(s string) { notice += s }); err != nil {
			failure = err.Error()
		}
		matches := func(got, want string) bool { return strings.Contains(got, want) && (got == "") == (want == "") }
		if !matches(notice, c.notice) || !matches(failure, c.failure) {
			t.Errorf("%q: notice %q and error %q, want %q and %q", c.setting, notice, failure, c.notice, c.failure)
		}
	}
}

// magnified scales the work, so that a small stream has windows on both sides of smallestForGPU.
type magnified struct{ backend.Runner }

func (m magnified) Run(g *graph.Graph, change backend.Change, work int, solve func(backend.Backend) error) ([]uint32, string, error) {
	return m.Runner.Run(g, change, work*smallestForGPU/12, solve)
}

func start(t *testing.T, gpu *card, setting string) (*solver.Solver, *graphtest.Stream) {
	t.Helper()
	runner, err := openWith(gpu.open, setting, nil)
	if err != nil {
		t.Fatal(err)
	}
	s, err := solver.New(solver.Options{Tolerance: 1e-5}, magnified{runner})
	if err != nil {
		t.Fatal(err)
	}
	stream := graphtest.NewStream(graphtest.Random, 60, 1)
	stream.WithPrior = 1
	return s, stream
}

func TestAutoTakesTurnsAndFallsBack(t *testing.T) {
	gpu := &card{}
	s, stream := start(t, gpu, Auto)
	var devices []string
	for window := range 150 {
		gpu.failing = window >= 100
		report, err := s.Update(stream.Next())
		if err != nil {
			t.Fatal(err)
		}
		if off, err := graphtest.Distance(s.Graph(), stream.Model.Exact()); err != nil || off > 1e-5 {
			t.Fatalf("window %d is off by %g, %v", window, off, err)
		}
		devices = append(devices, report.Device)
	}
	turns := len(slices.Compact(slices.Clone(devices)))
	if err := s.Close(); err != nil || gpu.closed != 1 || turns < 10 || slices.Contains(devices[110:], CUDA) {
		t.Errorf("the card was closed %d times (%v), after windows on %v", gpu.closed, err, devices)
	}
}

func TestCUDAFailsInstead(t *testing.T) {
	gpu := &card{}
	s, stream := start(t, gpu, CUDA)
	gpu.failing = true
	var err error
	for window := 0; err == nil && window < 50; window++ {
		_, err = s.Update(stream.Next())
	}
	_, again := s.Update(stream.Next())
	if !errors.Is(err, errLost) || !errors.Is(again, errLost) || s.Close() != nil || gpu.closed != 1 {
		t.Errorf("got %v, then %v, and the card was closed %d times", err, again, gpu.closed)
	}
}
