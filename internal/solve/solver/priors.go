package solver

import (
	"slices"

	"github.com/dynlp/dynlp/internal/solve/topk"
)

// Priors holds a list of class shares for each of its vertices, as Arrow lays
// lists out. An empty list takes the prior away.
type Priors struct {
	Vertices []uint32
	Offsets  []int32
	Values   []float32
	// Classes names the class of each value, and those that a list does not name
	// share evenly what it lacks of 1. If nil, each list runs from class 0 up.
	Classes []uint32
}

func (p Priors) at(i int) []float32 { return p.Values[p.Offsets[i]:p.Offsets[i+1]] }

func (p Priors) classesAt(i int) []uint32 {
	if p.Classes == nil {
		return nil
	}
	return p.Classes[p.Offsets[i]:p.Offsets[i+1]]
}

// unnamedShare returns the share of each class that list i does not name.
func (p Priors) unnamedShare(i, classes int) float64 {
	rest := 1.0
	for _, share := range p.at(i) {
		rest -= float64(share)
	}
	if rest <= priorSlack || len(p.at(i)) == classes {
		return 0
	}
	return rest / float64(classes-len(p.at(i)))
}

// setPrior gives v list i of the priors, and reports whether that changed anything.
func (s *Solver) setPrior(v uint32, priors Priors, i int) bool {
	g, shares, classes := s.g, priors.at(i), priors.classesAt(i)
	if len(shares) == 0 || classes == nil && g.Sparse == nil {
		return g.SetPrior(v, shares)
	}
	unnamed := 0.0
	if !g.MultiLabel {
		unnamed = priors.unnamedShare(i, g.Classes)
	}
	if g.Sparse == nil {
		s.prior = s.prior[:0]
		for range g.Classes {
			s.prior = append(s.prior, float32(unnamed))
		}
		for j, class := range classes {
			s.prior[class] = shares[j]
		}
		return g.SetPrior(v, s.prior)
	}
	// A share may be a little over 1, which no entry holds.
	list := topk.List{Dropped: topk.Round(max(unnamed, float64(slices.Max(shares))-1))}
	for j, share := range shares {
		class := uint32(j)
		if classes != nil {
			class = classes[j]
		}
		list.Insert(topk.NewEntry(uint16(class), topk.Round(float64(share))))
	}
	return g.SetSparsePrior(v, list)
}
