package backend

import (
	"errors"
	"slices"
	"testing"

	"github.com/dynlp/dynlp/internal/solve/graph"
)

// failing records its calls, and fails at one of them.
type failing struct {
	Backend
	at    string
	calls []string
}

var errInjected = errors.New("injected")

func (f *failing) call(name string) error {
	if f.calls = append(f.calls, name); name == f.at {
		return errInjected
	}
	return nil
}

func (f *failing) Sync(*graph.Graph, Change) error { return f.call("sync") }
func (f *failing) Collect() ([]uint32, error)      { return nil, f.call("collect") }

// A window that failed must not be collected, or the host would take its half-made scores.
func TestOnlyStopsAtTheFirstError(t *testing.T) {
	steps := []string{"sync", "solve", "collect"}
	for i, at := range steps {
		b := &failing{at: at}
		_, _, err := Only{Backend: b}.Run(nil, Change{}, 0, func(Backend) error { return b.call("solve") })
		if !errors.Is(err, errInjected) || !slices.Equal(b.calls, steps[:i+1]) {
			t.Errorf("failing at %s: the calls were %v, and the error %v", at, b.calls, err)
		}
	}
}

func TestAGoalWeighsResidualsByTheLongestWalk(t *testing.T) {
	for r, want := range map[Residuals]bool{
		{Score: 0.01, Peak: 5, Walk: 0.1}:  true,
		{Score: 0.01, Peak: 50, Walk: 0.1}: false,
		{Score: 0.01, Peak: 5, Walk: 0.2}:  false,
	} {
		if (Goal{Error: 0.1, Walk: 0.1}).Met(r) != want {
			t.Errorf("%+v: want %v", r, want)
		}
	}
}
