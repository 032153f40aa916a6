package sink

import (
	"math"
	"slices"
	"sync/atomic"
)

// manyClasses is the number of classes from which most scores are likely to be 0.
const manyClasses = 16

// scoreWriter encodes the scores of a change in one format. With many classes it
// encodes each with a score of 0 once, and from then on copies runs of those.
// It is safe for concurrent use.
type scoreWriter struct {
	entry func(dst []byte, class string, score float32) []byte
	// recent has several places, since each shard has its own order of the classes.
	recent [16]atomic.Pointer[zeroScores]
	next   atomic.Uint32
}

// zeroScores holds an entry of 0 for each class. That of class i begins at starts[i].
type zeroScores struct {
	classes []string
	entries []byte
	starts  []int
}

func (w *scoreWriter) append(dst []byte, c *Change) []byte {
	if len(c.Scores) < manyClasses || c.AllClasses != nil {
		for i, score := range c.Scores {
			dst = w.entry(dst, c.Classes[i], score)
		}
		return dst
	}
	zeros, from := w.zeros(c.Classes), 0
	for i, score := range c.Scores {
		if math.Float32bits(score) != 0 {
			dst = w.entry(append(dst, zeros.entries[from:zeros.starts[i]]...), c.Classes[i], score)
			from = zeros.starts[i+1]
		}
	}
	return append(dst, zeros.entries[from:zeros.starts[len(c.Scores)]]...)
}

func (w *scoreWriter) zeros(classes []string) *zeroScores {
	last := w.next.Load()
	for i := range uint32(len(w.recent)) {
		if z := w.recent[(last-i)%uint32(len(w.recent))].Load(); z != nil && slices.Equal(z.classes, classes) {
			return z
		}
	}
	z := &zeroScores{classes: slices.Clone(classes), starts: []int{0}}
	for _, class := range classes {
		z.entries = w.entry(z.entries, class, 0)
		z.starts = append(z.starts, len(z.entries))
	}
	w.recent[w.next.Add(1)%uint32(len(w.recent))].Store(z)
	return z
}
