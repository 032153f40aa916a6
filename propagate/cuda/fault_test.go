//go:build cuda

package cuda

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/device"
	"github.com/dynlp/dynlp/internal/solve/fakecuda"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// eager calls every window large, so that small test graphs reach the GPU.
type eager struct{ backend.Runner }

func (e eager) Run(g *graph.Graph, change backend.Change, _ int, solve func(backend.Backend) error) ([]uint32, string, error) {
	return e.Runner.Run(g, change, math.MaxInt, solve)
}

// life is a runner's, from Open to Close, with the driver's calls counted after each stage.
type life struct {
	opened, worked, closed map[string]int
	devices, notices       []string
}

// live runs a few windows under auto, and holds the scores to the CPU's after each.
func live(t *testing.T) (l life) {
	runner, notices := openRunner(t, device.Auto)
	l.opened = fakecuda.Count().Calls
	options, load := solver.Options{Tolerance: 1e-6}, newWorkload(false)
	got, want := newSolver(t, options, eager{runner}), newSolver(t, options, onCPU())
	for _, size := range [][2]int{{0, 25}, {3, 25}, {2, 2}} {
		w := load.next(size[0], size[1])
		l.devices = append(l.devices, update(t, got, w).Device)
		update(t, want, w)
		tolerance := 2 * options.Tolerance
		if !slices.Contains(l.devices, device.CUDA) {
			tolerance = 0 // the GPU has left no trace
		}
		checkClose(t, got.Graph(), want.Graph(), tolerance)
	}
	l.worked = fakecuda.Count().Calls
	_ = runner.Close() // the fault may be due here
	l.closed, l.notices = fakecuda.Count().Calls, *notices
	return l
}

func checkNothingHeld(t *testing.T) fakecuda.Counters {
	t.Helper()
	c := fakecuda.Count()
	if c.DeviceBytes+c.PinnedBytes+c.Contexts > 0 {
		t.Errorf("still held: %d bytes on the device, %d pinned, %d contexts", c.DeviceBytes, c.PinnedBytes, c.Contexts)
	}
	return c
}

// TestFaults fails each kind of call that a sound run makes: at its first use,
// at its first, middle and last within the windows, and at its very last.
func TestFaults(t *testing.T) {
	fakecuda.Use(t)
	sound := live(t)
	if slices.Contains(sound.devices, device.CPU) || checkNothingHeld(t).Abandoned > 0 {
		t.Fatalf("without a fault, windows ran on %v and left %+v", sound.devices, fakecuda.Count())
	}
	// What such a call fails to free is left to the release of the context.
	frees := []string{"cuMemFree", "cuMemFreeHost", "cuStreamDestroy", "cuEventDestroy", "cuModuleUnload"}
	for _, call := range slices.Sorted(maps.Keys(sound.closed)) {
		opened, worked := sound.opened[call], sound.worked[call]
		uses := []int{1, sound.closed[call]}
		if worked > opened {
			uses = append(uses, opened+1, (opened+worked+1)/2, worked)
		}
		slices.Sort(uses)
		for _, nth := range slices.Compact(uses) {
			t.Run(fmt.Sprint(call, "/", nth), func(t *testing.T) {
				fakecuda.Use(t)
				fakecuda.Fail(call, nth)
				l := live(t)
				if c := checkNothingHeld(t); c.Faults != 1 || c.Abandoned > 0 && !slices.Contains(frees, call) {
					t.Errorf("%d faults were injected, and %d bytes and handles abandoned", c.Faults, c.Abandoned)
				}
				if said := l.notices[len(l.notices)-1]; nth <= worked && (l.devices[2] != device.CPU || !strings.Contains(said, "CUDA error")) {
					t.Errorf("windows ran on %v, and the last notice was %q", l.devices, said)
				}
			})
		}
	}
	t.Logf("%d kinds of call", len(sound.closed))

	t.Run("crashed kernel", func(t *testing.T) {
		fakecuda.Use(t)
		fakecuda.Break("cuStreamSynchronize", sound.worked["cuStreamSynchronize"])
		if l := live(t); !slices.Equal(l.devices, []string{"cuda", "cuda", "cpu"}) {
			t.Errorf("windows ran on %v", l.devices)
		}
		checkNothingHeld(t)
	})
}

func TestFullCard(t *testing.T) {
	for _, setting := range []string{device.Auto, device.CUDA} {
		t.Run(setting, func(t *testing.T) {
			fakecuda.Use(t)
			fakecuda.LimitMemory(400 << 10)
			runner, notices := openRunner(t, setting)
			s, load := newSolver(t, solver.Options{}, eager{runner}), newWorkload(true)
			if report := update(t, s, load.next(0, 100)); report.Device != device.CUDA {
				t.Fatalf("a small graph ran on %s", report.Device)
			}
			report, err := s.Update(load.next(0, 5000))
			said := (*notices)[len(*notices)-1]
			if setting == device.CUDA {
				said = fmt.Sprint(err)
			} else if r := residuals(s.Graph(), s.Graph().FreeVertices()...); err != nil || report.Device != device.CPU || r.Score > 1e-3 {
				t.Errorf("the window ran on %s, with residuals %+v and error %v", report.Device, r, err)
			}
			if !strings.Contains(said, "OutOfMemory") {
				t.Errorf("the user is told %q", said)
			}
			if checkNothingHeld(t).Abandoned > 0 {
				t.Error("memory was abandoned")
			}
		})
	}
}

func TestSelfCheckCatchesAWrongCard(t *testing.T) {
	for _, kernel := range []string{"hook", "sum_components", "advance_frontier", "commit_sweep", "take_step"} {
		t.Run(kernel, func(t *testing.T) {
			fakecuda.Use(t)
			fakecuda.SkipKernel(kernel)
			if _, notices := openRunner(t, device.Auto); !strings.Contains((*notices)[0], "using the CPU") || !strings.Contains((*notices)[0], "self-check") {
				t.Errorf("notices: %q", *notices)
			}
			if _, err := device.Open(device.CUDA, nil); err == nil {
				t.Error("the device cuda was opened")
			}
			checkNothingHeld(t)
		})
	}
}

func TestCPUSettingLeavesTheDriverAlone(t *testing.T) {
	fakecuda.Use(t)
	if openRunner(t, device.CPU); len(fakecuda.Count().Calls) > 0 {
		t.Errorf("calls: %v", fakecuda.Count().Calls)
	}
}
