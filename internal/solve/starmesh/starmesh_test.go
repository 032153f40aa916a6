package starmesh_test

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dynlp/dynlp/internal/solve/graphtest"
	"github.com/dynlp/dynlp/internal/solve/starmesh"
)

var roomy = starmesh.Limits{Core: 1000, Entries: 1 << 20}

func TestSolveIsWithinItsBound(t *testing.T) {
	for _, shape := range graphtest.Shapes {
		model := graphtest.Grown(shape, 60, 0.1)
		exact := model.Exact()
		// Without room for links, all is left to the dense stage.
		for _, limits := range []starmesh.Limits{roomy, {Core: 1000}} {
			g := model.Graph(true)
			bound, err := starmesh.Solve(g, limits)
			if err != nil {
				t.Fatal(err)
			}
			if off, err := graphtest.Distance(g, exact); err != nil || off > bound+1e-11 || bound > 1e-9 {
				t.Errorf("%s, %+v: error %g, bound %g: %v", shape, limits, off, bound, err)
			}
		}
	}
}

func TestAGraphThatIsTooLargeStaysAsItWas(t *testing.T) {
	g := graphtest.Grown(graphtest.Random, 60, 0).Graph(true)
	before := slices.Clone(g.Scores)
	var tooLarge *starmesh.TooLargeError
	if _, err := starmesh.Solve(g, starmesh.Limits{Core: 3}); !errors.As(err, &tooLarge) || !slices.Equal(before, g.Scores) {
		t.Errorf("the scores changed, or the error is %v", err)
	}
}

func TestAContractionKeepsTheSolution(t *testing.T) {
	model := graphtest.Grown(graphtest.Weak, 60, 0)
	g := model.Graph(true)
	c := starmesh.Contract(g, roomy.Entries)
	if c == nil || c.Core.FreeCount() >= g.FreeCount() {
		t.Fatal("no cluster was contracted")
	}
	if _, err := starmesh.Solve(c.Core, roomy); err != nil {
		t.Fatal(err)
	}
	c.Expand(g)
	if off, err := graphtest.Distance(g, model.Exact()); err != nil || off > 1e-5 {
		t.Errorf("off by %g: %v", off, err)
	}
}

func TestAContractionKeepsTheSolutionOfAMultiLabelGraph(t *testing.T) {
	model := graphtest.Grown(graphtest.Weak, 60, 0)
	g, whole := model.Graph(true), model.Graph(true)
	g.MultiLabel, whole.MultiLabel = true, true
	for v, class := range model.Given {
		g.Fix(v, slices.Repeat([]float32{1}, class+1))
		whole.Fix(v, slices.Repeat([]float32{1}, class+1))
	}
	c := starmesh.Contract(g, roomy.Entries)
	if c == nil || c.Drift > 1e-6 {
		t.Fatalf("the contraction is %+v", c)
	}
	_, coreErr := starmesh.Solve(c.Core, roomy)
	if _, err := starmesh.Solve(whole, roomy); errors.Join(coreErr, err) != nil {
		t.Fatal(coreErr, err)
	}
	c.Expand(g)
	for _, v := range g.FreeVertices() {
		if got, want := g.Score(v)[:g.Classes], whole.Score(v)[:g.Classes]; !floats.EqualApprox(got, want, 1e-5) {
			t.Fatalf("vertex %d has %v, want %v", v, got, want)
		}
	}
}
