package decide

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
)

// Listed is how many classes a [Shortlist] holds.
const Listed = 8

// Shortlist holds a record's likeliest classes, each with a raw score or a
// probability. The others count as impossible, so that work on a record does not
// grow with the number of classes. The zero value stands for no evidence.
type Shortlist struct {
	N       int
	Classes [Listed]int32
	Scores  [Listed]float32
}

// Top returns the highest of scores by class, highest first.
func Top(scores []float32) (list Shortlist) {
	for class, score := range scores {
		if list.N < Listed || score > list.Scores[Listed-1] {
			list.Offer(int32(class), score)
		}
	}
	return list
}

// Offer puts a class in its place in a sorted list, unless that is past the end.
func (l *Shortlist) Offer(class int32, score float32) {
	at := l.N
	for ; at > 0 && l.Scores[at-1] < score; at-- {
		if at < Listed {
			l.Classes[at], l.Scores[at] = l.Classes[at-1], l.Scores[at-1]
		}
	}
	if at < Listed {
		l.Classes[at], l.Scores[at], l.N = class, score, min(Listed, l.N+1)
	}
}

// Find returns the place of a class, or -1.
func (l *Shortlist) Find(class int) int { return slices.Index(l.Classes[:l.N], int32(class)) }

// Best returns the class with the highest score, and that score. The list must not be empty.
func (l *Shortlist) Best() (class int, score float32) {
	at := Best(l.Scores[:l.N])
	return int(l.Classes[at]), l.Scores[at]
}

// Softmax replaces the scores x by the probabilities softmax(slope·x + bias). bias
// is by class, or nil. The list comes out empty if bias rules out all its classes.
func (l *Shortlist) Softmax(slope float64, bias []float64) {
	var logits [Listed]float64
	top := absent
	for i, class := range l.Classes[:l.N] {
		logits[i] = float64(slope * float64(l.Scores[i]))
		if int(class) < len(bias) {
			logits[i] += bias[class]
		} else if bias != nil {
			logits[i] = absent
		}
		top = max(top, logits[i])
	}
	if top == absent {
		l.N = 0
	}
	for i := range l.N {
		l.Scores[i] = float32(math.Exp(logits[i] - top))
	}
	l.Normalise()
}

// Normalise scales the scores to sum to 1.
func (l *Shortlist) Normalise() {
	var sum float32
	for _, p := range l.Scores[:l.N] {
		sum += p
	}
	for i := range l.N {
		l.Scores[i] /= sum
	}
}

// Mixture adds up weighted shortlists. The zero value is ready, for one goroutine.
type Mixture struct {
	sums    []float32
	listed  []bool
	classes []int32
}

// Add adds weight times a list's scores.
func (m *Mixture) Add(list *Shortlist, weight float32) {
	for i, class := range list.Classes[:list.N] {
		if int(class) >= len(m.sums) {
			m.sums, m.listed = slotset.Extend(m.sums, int(class)+1), slotset.Extend(m.listed, int(class)+1)
		}
		if !m.listed[class] {
			m.listed[class], m.classes = true, append(m.classes, class)
		}
		m.sums[class] += float32(weight * list.Scores[i])
	}
}

// Take returns the highest sums, and empties the mixture.
func (m *Mixture) Take() (list Shortlist) {
	for _, class := range m.classes {
		list.Offer(class, m.sums[class])
		m.sums[class], m.listed[class] = 0, false
	}
	m.classes = m.classes[:0]
	return list
}
