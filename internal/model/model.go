// Package model decides what ties a record to a class besides the given labels,
// and how the graph's scores become a label. [New] lists the models. To add one,
// implement [Model], as harmonic.go does in a few lines, and name it there and in [Names].
//
// A model reads the records and the graph through [Data], and changes neither.
// It does no I/O and reads no clock. Unless [Options.Background] is set, what it
// returns depends on the windows alone, and is the same after Save and Load.
package model

import (
	"fmt"
	"strings"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
)

// None stands for no class.
const None = -1

// The names of the models.
const (
	Anchored = "anchored"
	Harmonic = "harmonic"
)

// Names lists the models, the default first.
var Names = []string{Anchored, Harmonic}

// Options holds a model's settings.
type Options struct {
	// Shares are the class shares that the user expects, by class name.
	Shares map[string]float64
	// Notice takes what an operator should know.
	Notice func(message string)
	// SaveMemory splits texts again where it would otherwise keep their terms.
	SaveMemory bool
	// Background, unless it is nil, runs work in a goroutine of its own. A model may refit there.
	Background func(work func())
}

// New returns the model of that name, with nothing learnt.
func New(name string, data Data, options Options) (Model, error) {
	switch name {
	case Anchored:
		a := newAnchored(data, options)
		a.batchesClasses = true
		return a, nil
	case Harmonic:
		return harmonic{data}, nil
	default:
		return nil, fmt.Errorf("unknown model %q; choose %s", name, strings.Join(Names, " or "))
	}
}

// Model supplies priors, chooses labels and explains them.
type Model interface {
	Learner
	Decider
	Explainer
}

// Learner follows the windows. For each, the engine calls Forget, Learn and Calibrate, in that order.
type Learner interface {
	// Forget comes while the slots to be removed or edited still hold their old content.
	Forget(slots []uint32)
	// Learn returns new priors for the slots that it chooses. The records are
	// as of this window, and the graph is as of the last.
	Learn(delta *Delta) arrowbatch.Sparse
	// Calibrate comes after propagation, with the slots whose scores moved. It
	// returns any others whose label should be chosen again.
	Calibrate(moved []uint32) []uint32

	// Pull is the weight of a prior against all of a record's edges.
	Pull() float64
	// Busy reports that an empty window would have work to do.
	Busy() bool
	// Refit makes the next empty windows fit the labels as they are, however few have changed.
	Refit()

	Save(kv.Put)
	// Load comes after the records and the graph are loaded.
	Load(kv.Scan) error
}

// Decider turns scores into labels. Many goroutines may use it between windows.
type Decider interface {
	// Adjust turns the graph's scores for an inferred record into the published ones, in place.
	Adjust(slot uint32, scores []float32)
	// Choose returns the class for adjusted scores, or None. held is the class published so far.
	Choose(scores []float32, held int) int
	// Waiting says why no label can be inferred yet, or is empty.
	Waiting() string
}

// Explainer answers questions about records, and changes no later result. Scores
// are as published, or empty. around is the weighted mean score of the neighbours, or nil.
type Explainer interface {
	// ScoreNew scores a record that the graph does not hold yet, without its given label.
	ScoreNew(slot uint32, around []float32) []float32
	// ScoreText scores a text that is not stored. Its vector may be empty.
	ScoreText(text string, vector, around []float32) []float32
	// ScoreHeldOut scores a record as if it had no given label.
	ScoreHeldOut(slot uint32) []float32
	// Words returns what drives the prior of a text, strongest first.
	Words(text string) []Word
	// Queue returns up to n unlabelled slots whose labels would help most, best first.
	Queue(n int) []uint32
	// Novelty returns the chance that an unlabelled record fits no class.
	Novelty(slot uint32) float32
	// Periods returns the stream cut where its mix of classes changes, oldest
	// first. A steady stream has one. There are none without an estimate.
	Periods() []Period
}

// Period is a part of the stream with one mix of classes.
type Period struct {
	// From and To are arrival numbers. To is exclusive.
	From, To uint64
	Records  int
	// Shares has the estimate for each class, and Low and High a 95% interval.
	Shares, Low, High []float64
}

// Word is a word or word pair, and by how many logits it moves the prior toward a class.
type Word struct {
	Word, Class string
	Weight      float32
}

// Scores returns the scores to publish for a record, or none, in the space of scratch.
func Scores(data Data, decider Decider, scratch []float32, slot uint32) []float32 {
	scores := data.Graph().Scores(scratch[:0], slot)
	if len(scores) > 0 && data.Given(slot) == None {
		if decider.Adjust(slot, scores); scores[0] == noEvidence {
			return scores[:0]
		}
	}
	return scores
}
