// Package device chooses the processor for each window, and falls back on the
// CPU when a GPU fails.
//
// No GPU is used before it has agreed with the CPU in a self-check. A back end
// that sat out some windows is told all that it missed before it runs again.
package device

import (
	"errors"
	"fmt"

	"github.com/dynlp/dynlp/internal/solve/backend"
	"github.com/dynlp/dynlp/internal/solve/backend/cpu"
)

// The settings. The last two are also what a window reports.
const (
	Auto = "auto"
	CPU  = "cpu"
	CUDA = "cuda"
)

// Opener opens a GPU, and returns its name.
type Opener func() (gpu backend.Backend, name string, err error)

var registered Opener

// Register is called by the CUDA back end as it is initialised, in the builds that have it.
func Register(open Opener) { registered = open }

// Open returns the back ends for a setting. Unless that is CPU, notice learns
// which device was chosen and why, and later of a fall-back.
func Open(setting string, notice func(string)) (backend.Runner, error) {
	return openWith(registered, setting, notice)
}

func openWith(open Opener, setting string, notice func(string)) (backend.Runner, error) {
	if notice == nil {
		notice = func(string) {}
	}
	onlyCPU := backend.Only{Backend: cpu.New(), Device: CPU}
	switch {
	case setting != "" && setting != Auto && setting != CPU && setting != CUDA:
		return nil, fmt.Errorf("unknown device %q: use auto, cpu or cuda", setting)
	case setting == CUDA && open == nil:
		return nil, errors.New("this build has no CUDA back end: make one with propagate/cuda/go.sh build ./cmd/dynlp " +
			"(it adds -tags cuda; see docs/gpu.md), or use --device cpu")
	case setting == CPU:
		return onlyCPU, nil
	case open == nil:
		notice("using the CPU: this build has no CUDA back end")
		return onlyCPU, nil
	}

	gpu, name, err := openChecked(open)
	switch {
	case err != nil && setting == CUDA:
		return nil, fmt.Errorf("the GPU cannot be used: %w. With --device auto or cpu the CPU does the work", err)
	case err != nil:
		notice(fmt.Sprintf("using the CPU, because the GPU cannot be used: %v", err))
		return onlyCPU, nil
	case setting == CUDA:
		notice(fmt.Sprintf("using the GPU (%s) for every window: it agreed with the CPU in a self-check", name))
		return &strict{gpu: gpu}, nil
	}
	notice(fmt.Sprintf("using the GPU (%s): it agreed with the CPU in a self-check. Windows that affect fewer than %d records stay on the CPU",
		name, smallestForGPU))
	return newFallback(gpu, notice), nil
}

func openChecked(open Opener) (backend.Backend, string, error) {
	gpu, name, err := open()
	if err != nil {
		return nil, "", err
	}
	if err := selfCheck(gpu); err != nil {
		_ = gpu.Close() // it could only fail for the same reason
		return nil, "", fmt.Errorf("%s failed the self-check: %w", name, err)
	}
	return gpu, name, nil
}
