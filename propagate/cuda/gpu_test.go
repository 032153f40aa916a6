//go:build cuda

package cuda

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
	"github.com/dynlp/dynlp/internal/solve/device"
	"github.com/dynlp/dynlp/internal/solve/fakecuda"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// These tests hold on a real card and on the fake driver.

func init() {
	// Small staging buffers make a small graph go many times round the ring.
	candidates = append(candidates, candidate{"cuda", func(t testing.TB) backend.Backend {
		usual := stagingSize
		stagingSize = 4 << 10
		t.Cleanup(func() { stagingSize = usual })
		return openGPU(t)
	}})
}

func openGPU(t testing.TB) *gpu {
	t.Helper()
	b, _, err := open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	})
	return b.(*gpu)
}

func onCPU() backend.Runner { return backend.Only{Backend: cpu.New()} }

// openRunner opens a device setting, and collects its notices.
func openRunner(t *testing.T, setting string) (backend.Runner, *[]string) {
	t.Helper()
	notices := new([]string)
	runner, err := device.Open(setting, func(notice string) { *notices = append(*notices, notice) })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = runner.Close() })
	return runner, notices
}

func TestAutoSharesWindowsBetweenDevices(t *testing.T) {
	runner, notices := openRunner(t, device.Auto)
	if len(*notices) != 1 || !strings.Contains((*notices)[0], "using the GPU") {
		t.Fatalf("notices: %q", *notices)
	}
	options := solver.Options{Method: solver.DynLP}
	got, want, load := newSolver(t, options, runner), newSolver(t, options, onCPU()), newWorkload(true)
	var devices []string
	for _, size := range [][2]int{{0, 50}, {0, 2500}, {3, 3}, {5, 0}, {300, 900}, {2, 9}} {
		w := load.next(size[0], size[1])
		devices = append(devices, update(t, got, w).Device)
		update(t, want, w)
		checkClose(t, got.Graph(), want.Graph(), 1e-8)
	}
	if want := []string{"cpu", "cuda", "cpu", "cpu", "cuda", "cpu"}; !slices.Equal(devices, want) {
		t.Errorf("windows ran on %v, want %v", devices, want)
	}
}

func TestShardsShareACard(t *testing.T) {
	var shards sync.WaitGroup
	for classes := 2; classes < 5; classes++ {
		shards.Go(func() {
			t.Run(fmt.Sprint(classes), func(t *testing.T) {
				got := newSolver(t, solver.Options{}, backend.Only{Backend: openGPU(t)})
				want, load := newSolver(t, solver.Options{}, onCPU()), newWorkload(true)
				load.classes = classes
				for range 5 {
					w := load.next(0, 60)
					update(t, got, w)
					update(t, want, w)
					checkClose(t, got.Graph(), want.Graph(), 2e-3)
				}
			})
		})
	}
	shards.Wait()
}

// TestSideBySide prints each solver's time on the GPU beside the CPU, for
// windows that add a tenth of the graph and delete a hundredth.
func TestSideBySide(t *testing.T) {
	vertices, warning := 1_000_000, ""
	if fakecuda.Loaded() {
		vertices, warning = 1000, "The fake driver runs the kernels on the host: these times say nothing about a GPU.\n"
	}
	b := openGPU(t)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "\n%s, %d vertices\n%s", b.name, vertices, warning)
	fmt.Fprintln(table, "solver\tmodel\tCPU ms\tGPU ms\tCPU/GPU\tCPU steps\tGPU steps\tlargest difference")
	for _, method := range []string{solver.Auto, solver.DynLP, solver.ItLP} {
		for _, model := range []string{"anchored", "harmonic"} {
			options, load := solver.Options{Method: method}, newWorkload(model == "anchored")
			solvers := []*solver.Solver{newSolver(t, options, onCPU()), newSolver(t, options, backend.Only{Backend: b})}
			var ms [2]float64
			var steps [2]int
			for range 10 {
				w := load.next(min(len(load.live), vertices/100), vertices/10)
				for i, s := range solvers {
					began := time.Now()
					report, err := s.Update(w)
					if err != nil {
						t.Fatal(err)
					}
					ms[i] += time.Since(began).Seconds() * 1000
					steps[i] += report.Iterations
				}
			}
			difference := distance(solvers[0].Graph(), solvers[1].Graph(), load.classes)
			fmt.Fprintf(table, "%s\t%s\t%.0f\t%.0f\t%.2f\t%d\t%d\t%.1e\n", method, model, ms[0], ms[1], ms[0]/ms[1], steps[0], steps[1], difference)
			// Each side of auto may be its tolerance away from the exact scores.
			if !(difference <= 2e-3) {
				t.Errorf("%s, %s: the scores differ by %g", method, model, difference)
			}
		}
	}
	if err := table.Flush(); err != nil {
		t.Error(err)
	}
}
