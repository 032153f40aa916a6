// Package decide turns raw class scores into calibrated probabilities and a
// steady label. It knows nothing of where the scores come from, and its work on
// a record does not grow with the number of classes.
package decide

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// Margin is how far another class must lead before a published label flips.
const Margin = 0.1

// absent is the bias of a class without a given label: its probability is 0.
var absent = math.Inf(-1)

// Rule maps raw scores x to the probabilities softmax(slope·x + bias).
type Rule struct {
	slope float64
	bias  []float64
}

// Classes returns how many classes the rule was fitted for.
func (r *Rule) Classes() int { return len(r.bias) }

// Slope returns the logits per unit of raw score.
func (r *Rule) Slope() float64 { return r.slope }

// Apply replaces raw scores by probabilities. Classes that the rule does not know get 0.
func (r *Rule) Apply(list *Shortlist) { list.Softmax(r.slope, r.bias) }

// Confidence returns the mean probability of the likeliest class, over rows of raw scores.
func (r *Rule) Confidence(rows []Shortlist) float64 {
	sum := 0.0
	for _, row := range rows {
		if r.Apply(&row); row.N > 0 {
			_, p := row.Best()
			sum += float64(p)
		}
	}
	return sum / float64(max(1, len(rows)))
}

// Tempered returns the rule that picks the same classes, with that mean
// confidence over rows. sharpness is the factor on its logits.
func (r *Rule) Tempered(rows []Shortlist, confidence float64) (tempered *Rule, sharpness float64) {
	rows = thin(rows, 1024)
	low, high := 0.02, 3.0
	for range 10 {
		sharpness = math.Sqrt(low * high)
		tempered = &Rule{slope: r.slope * sharpness, bias: slices.Clone(r.bias)}
		floats.Scale(sharpness, tempered.bias)
		if tempered.Confidence(rows) < confidence {
			low = sharpness
		} else {
			high = sharpness
		}
	}
	return tempered, sharpness
}

// Best returns the class with the highest score; of equals, the first.
func Best(scores []float32) int {
	best, highest := 0, float32(math.Inf(-1))
	for c, score := range scores {
		if score > highest {
			best, highest = c, score
		}
	}
	return best
}

// Choose returns the likeliest class, unless the published one, which is
// negative where there is none, is still possible and within margin of it.
func Choose(probabilities []float32, published int, margin float32) int {
	best := Best(probabilities)
	if published >= 0 && published < len(probabilities) {
		if held := probabilities[published]; held > 0 && probabilities[best]-held <= margin*(probabilities[best]+held) {
			return published
		}
	}
	return best
}

// AppendRule appends a rule, which may be nil, for ReadRule.
func AppendRule(dst []byte, r *Rule) []byte {
	if r == nil {
		return binary.AppendUvarint(dst, 0)
	}
	dst = binary.AppendUvarint(dst, uint64(len(r.bias)))
	return kv.AppendFloat64(kv.AppendFloat64(dst, r.slope), r.bias...)
}

// ReadRule reads what AppendRule wrote.
func ReadRule(from *kv.Reader) (*Rule, error) {
	classes := from.Uvarint()
	if classes == 0 {
		return nil, from.Err()
	}
	if classes > uint64(from.Len()) {
		return nil, fmt.Errorf("%w: a decision rule for %d classes", kv.ErrDamaged, classes)
	}
	r := &Rule{slope: from.Float64(), bias: make([]float64, classes)}
	for c := range r.bias {
		r.bias[c] = from.Float64()
	}
	return r, from.Err()
}
