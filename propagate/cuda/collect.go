//go:build cuda

package cuda

import (
	"errors"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/solve/graph"
)

var errNonsense = errors.New("the card returned results that cannot be right")

// Collect implements [backend.Backend]. It has every score on the host, and has
// checked it, before it writes the first.
func (b *gpu) Collect() ([]uint32, error) {
	var vertices []uint32
	var scores []float64
	if err := b.do(func() { vertices, scores = b.fetchMoved() }); err != nil {
		return nil, err
	}
	g := b.g
	notFree := func(v uint32) bool { return g.State(v) != graph.Free }
	notFinite := func(score float64) bool { return math.IsNaN(score) || math.IsInf(score, 0) }
	if slices.ContainsFunc(vertices, notFree) || slices.ContainsFunc(scores, notFinite) {
		b.err = errNonsense
		return nil, b.err
	}
	b.moved.Clear()
	for i, v := range vertices {
		copy(g.Score(v), scores[i*g.Width:])
		b.moved.Add(v)
	}
	return b.moved.Sorted(), nil
}

func (b *gpu) fetchMoved() (vertices []uint32, scores []float64) {
	b.sendVertices()
	total, width := int(b.readStatus().moved), b.g.Width
	if total > b.g.FreeCount() {
		b.err = errNonsense
		return nil, nil
	}
	vertices, scores = make([]uint32, 0, total), make([]float64, 0, total*width)
	size := sizeOf[uint32](1) + sizeOf[float64](width)
	for len(vertices) < total {
		count := min(total-len(vertices), perStaging(size))
		p := b.nextStaging(size * count)
		if p == nil {
			break
		}
		someScores, scoresAt := carve[float64](p, count*width)
		someVertices, verticesAt := carve[uint32](p, count)
		b.launch("pack_moved", count, verticesAt, scoresAt, len(vertices), count)
		b.download(&p.host, p.device.at, p.used)
		vertices, scores = append(vertices, someVertices...), append(scores, someScores...)
	}
	return vertices, scores
}
