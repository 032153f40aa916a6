package multilabel

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
)

const (
	// scoreFloor keeps the logit of a score of 0 or 1 within reach.
	scoreFloor = 0.003
	// leastSpeaking is the score from which a class says anything about the others.
	leastSpeaking = 0.05
	// evenCut is the cut of a class that nothing is known of.
	evenCut = 0.5
)

// Rule maps a record's scores, each from 0 to 1, to probabilities, and those to
// labels. A class's logit is a curve of its own score, plus what the other
// classes' scores say of it. A nil rule keeps the scores, and cuts at one half.
type Rule struct {
	classes []classRule
}

type classRule struct {
	// curve is zero for a class that the rule does not know.
	curve Curve
	cut   float32
	// says has what a score of 1 adds to the logits of other classes.
	says []entry
}

// Classes returns how many classes the rule was fitted for.
func (r *Rule) Classes() int {
	if r == nil {
		return 0
	}
	return len(r.classes)
}

func (r *Rule) knows(class int) bool { return class < r.Classes() && r.classes[class].curve.Slope > 0 }

// Forget makes a class unknown, so that its number can go to another.
func (r *Rule) Forget(class int) {
	if r.knows(class) {
		r.classes[class] = classRule{}
	}
}

var logitOfZero = float32(math.Log(scoreFloor / (1 - scoreFloor)))

func logitOf(score float32) float32 {
	if score == 0 {
		return logitOfZero
	}
	p := scoreFloor + float64((1-2*scoreFloor)*float64(score))
	return float32(math.Log(p / (1 - p)))
}

// Apply replaces scores, at least Classes of them, by probabilities. Those of unknown classes stay.
func (r *Rule) Apply(scores []float32) {
	r.toLogits(scores)
	for class := range r.Classes() {
		if r.knows(class) {
			scores[class] = probability(scores[class])
		}
	}
}

func (r *Rule) toLogits(scores []float32) {
	var space [32]entry
	speaking := space[:0]
	for class := range r.Classes() {
		if score := scores[class]; r.knows(class) {
			if score >= leastSpeaking {
				speaking = append(speaking, entry{int32(class), score})
			}
			scores[class] = r.classes[class].curve.logit(logitOf(score))
		}
	}
	for _, speaker := range speaking {
		for _, said := range r.classes[speaker.at].says {
			if r.knows(int(said.at)) {
				scores[said.at] += float32(speaker.value * said.value)
			}
		}
	}
}

// Cut returns the probability from which a class is a record's label.
func (r *Rule) Cut(class int) float32 {
	if !r.knows(class) {
		return evenCut
	}
	return r.classes[class].cut
}

// Choose returns the classes whose probability is over their cut, never nil.
// held is the published set, or nil. To join or leave it, a class must pass its
// cut by the lead, in odds, that [decide.Margin] asks of one class over another.
func (r *Rule) Choose(probabilities []float32, held []int32) []int32 {
	const lead = (1 + decide.Margin) / (1 - decide.Margin)
	set := []int32{}
	for class, p := range probabilities {
		if p < leastCut/2 {
			continue
		}
		cut := r.Cut(class)
		yes, no := p*(1-cut), cut*(1-p)
		if slices.Contains(held, int32(class)) {
			yes *= lead
		} else if held != nil {
			no *= lead
		}
		if yes > no {
			set = append(set, int32(class))
		}
	}
	return set
}

// Doubt returns 1 where some class is at its cut or nothing is known, and 0 for certainty.
func (r *Rule) Doubt(probabilities []float32) (doubt float64) {
	if len(probabilities) == 0 {
		return 1
	}
	for class, p := range probabilities {
		cut := r.Cut(class)
		yes, no := float64(p*(1-cut)), float64(cut*(1-p))
		doubt = max(doubt, 4*yes*no/((yes+no)*(yes+no)))
	}
	return doubt
}

// Encode returns a rule, which may be nil, in the form that [DecodeRule] reads.
func (r *Rule) Encode() (data []byte) {
	for class := range r.Classes() {
		c := &r.classes[class]
		data = binary.AppendUvarint(kv.AppendFloat32(data, c.curve.Slope, c.curve.Bias, c.cut), uint64(len(c.says)))
		for _, said := range c.says {
			data = kv.AppendFloat32(binary.AppendUvarint(data, uint64(said.at)), said.value)
		}
	}
	return data
}

// DecodeRule is the inverse of [Rule.Encode].
func DecodeRule(data []byte) (*Rule, error) {
	if len(data) == 0 {
		return nil, nil
	}
	r, in, last := new(Rule), kv.NewReader(data), uint64(0)
	for in.Len() > 0 {
		c := classRule{curve: Curve{in.Float32(), in.Float32()}, cut: in.Float32()}
		for n := in.Uvarint(); n > 0 && in.Err() == nil; n-- {
			class := in.Uvarint()
			c.says, last = append(c.says, entry{int32(class), in.Float32()}), max(last, class)
		}
		r.classes = append(r.classes, c)
	}
	if last >= uint64(len(r.classes)) {
		return nil, fmt.Errorf("%w: a rule for %d classes names class %d", kv.ErrDamaged, len(r.classes), last)
	}
	return r, in.Err()
}
