package engine

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
)

// harmonic is the paper's model: no prior, raw scores, and the largest as the label.
type harmonic struct{ engine *Engine }

func (harmonic) forget([]uint32)                {}
func (harmonic) learn(*change) arrowbatch.Dense { return arrowbatch.Dense{} }
func (harmonic) review([]uint32) []uint32       { return nil }
func (harmonic) adjust(uint32, []float32)       {}
func (harmonic) pull() float64                  { return 0 }
func (harmonic) busy() bool                     { return false }
func (harmonic) save(kv.Put)                    {}
func (harmonic) load(kv.Scan) error             { return nil }

func (h harmonic) guess(_ uint32, around []float32) int { return h.choose(around, none) }

func (harmonic) choose(scores []float32, held int) int {
	if len(scores) == 0 {
		return none
	}
	best := slices.Max(scores)
	if held != none && scores[held] == best {
		return held
	}
	return slices.Index(scores, best)
}

func (h harmonic) waiting() string {
	if slices.ContainsFunc(h.engine.counts, func(c Class) bool { return c.Given > 0 }) {
		return ""
	}
	return "no record has a given label yet; labels follow once one has"
}
