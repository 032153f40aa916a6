package engine

import (
	"fmt"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
)

// none stands for no class.
const none = -1

// model is what differs between the models: what anchors a record besides the
// given labels, and how scores become a label. It reads the engine's records
// and graph, and changes neither.
//
// A window calls forget, guess, learn and review, in that order. The three
// methods that judge scores run on many goroutines at once.
type model interface {
	// forget comes while the slots to be removed or edited still hold their old content.
	forget(slots []uint32)
	// guess predicts the class of a new record before its given label is
	// learnt. around is the weighted mean score of its neighbours, or nil.
	guess(slot uint32, around []float32) int
	// learn returns new priors for the slots that it chooses. The records are
	// as of this window, and the graph is as of the last.
	learn(change *change) arrowbatch.Dense
	// review comes after propagation, with the slots whose scores moved. It
	// returns any others whose label should be chosen again.
	review(moved []uint32) []uint32

	// adjust turns the graph's scores for an inferred record into the published ones, in place.
	adjust(slot uint32, scores []float32)
	// choose returns the class for adjusted scores, or none. held is the class published so far.
	choose(scores []float32, held int) int

	// pull is the weight of a prior against all of a record's edges.
	pull() float64
	// waiting says why no label can be inferred yet, or is empty.
	waiting() string
	// busy reports that an empty window would have work to do.
	busy() bool

	save(kv.Put)
	// load comes after the records and the graph are loaded.
	load(kv.Scan) error
}

func newModel(e *Engine) (model, error) {
	switch e.config.Model {
	case Anchored:
		return newAnchored(e), nil
	case Harmonic:
		return harmonic{e}, nil
	default:
		return nil, fmt.Errorf("unknown model %q; choose %s or %s", e.config.Model, Anchored, Harmonic)
	}
}
