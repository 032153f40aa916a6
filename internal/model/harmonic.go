package model

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
)

// harmonic is the paper's model: no prior, raw scores, and the largest as the label.
type harmonic struct{ data Data }

func (harmonic) Forget([]uint32)                {}
func (harmonic) Learn(*Delta) arrowbatch.Sparse { return arrowbatch.Sparse{} }
func (harmonic) Calibrate([]uint32) []uint32    { return nil }
func (harmonic) Pull() float64                  { return 0 }
func (harmonic) Busy() bool                     { return false }
func (harmonic) Refit()                         {}
func (harmonic) Save(kv.Put)                    {}
func (harmonic) Load(kv.Scan) error             { return nil }
func (harmonic) Adjust(uint32, []float32)       {}
func (harmonic) Words(string) []Word            { return nil }

func (harmonic) Novelty(uint32) float32 { return 0 }
func (harmonic) Periods() []Period      { return nil }

func (harmonic) ScoreNew(_ uint32, around []float32) []float32     { return around }
func (harmonic) ScoreText(_ string, _, around []float32) []float32 { return around }
func (h harmonic) ScoreHeldOut(slot uint32) []float32              { return aroundWithout(h.data, slot, 0) }

func (harmonic) Choose(scores []float32, held int) int {
	if len(scores) == 0 {
		return None
	}
	best := slices.Max(scores)
	if held != None && scores[held] == best {
		return held
	}
	return slices.Index(scores, best)
}

func (h harmonic) Waiting() string {
	if h.data.HasGiven() {
		return ""
	}
	return "no record has a given label yet; labels follow once one has"
}
