package solver

import (
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	// dropPerGamma turns γ into the size under which an entry of the inverse is not followed.
	dropPerGamma = 0.01
	// A column ends after pushesPerDrop/drop pushes, and no more than mostPushes,
	// even where its weight circles in a part that it can hardly leave.
	pushesPerDrop = 64
	mostPushes    = 1 << 22
	// columnBatch columns of the inverse are held at once.
	columnBatch = 256
)

// stlpApprox is stlp with a sparse approximate inverse. The scores are
// (I−P)⁻¹·b, where P holds the transition probabilities and b the shares of
// each vertex's weight that go to the class supernodes. Only the columns with
// b ≠ 0 are needed. Each is summed as I + P + P² + …, without following entries
// under γ/100. A vertex's scores are then scaled to sum to 1, and one that no
// column reaches stays neutral.
func (s *Solver) stlpApprox(work *job) error {
	g, classes := s.g, s.g.Classes
	free := g.FreeVertices()
	gains := make([]float64, g.Len())
	var anchored []uint32
	var shares, anchoredShares []float64
	reached := make([]float64, g.Len()) // what the scores would sum to with one label a vertex
	weights := make([]float64, classes)
	for _, v := range free {
		clear(g.Score(v))
		clear(weights)
		toAnchors, total := g.Anchors(v, weights)
		if gains[v] = 1 / total; toAnchors > 0 {
			anchored, anchoredShares = append(anchored, v), append(anchoredShares, toAnchors/total)
			for _, weight := range weights {
				shares = append(shares, weight/total)
			}
		}
	}

	builders := make([]columnBuilder, parallel.Workers())
	columns := make([][]inverseEntry, columnBatch)
	for first := 0; first < len(anchored); first += columnBatch {
		batch := anchored[first:min(first+columnBatch, len(anchored))]
		parallel.ForWorkers(len(builders), len(batch), 1, func(worker, i, _ int) {
			columns[i] = builders[worker].column(columns[i][:0], g, gains, batch[i], s.options.Gamma*dropPerGamma)
		})
		for i := range batch {
			for _, entry := range columns[i] {
				reached[entry.vertex] += float64(entry.value * anchoredShares[first+i])
				for class, share := range shares[(first+i)*classes:][:classes] {
					g.Score(entry.vertex)[class] += float64(entry.value * share)
				}
			}
		}
	}
	for _, v := range free {
		if !g.MultiLabel {
			normalise(g.Score(v))
		} else if reached[v] > 0 {
			for class := range g.Score(v) {
				g.Score(v)[class] /= reached[v]
			}
		}
	}
	s.solvedOnHost()
	work.iterations = 1
	return nil
}

type inverseEntry struct {
	vertex uint32
	value  float64
	// waiting is the part of value that the neighbours have not had yet.
	waiting float64
}

type columnBuilder struct {
	places []uint32 // by vertex: one past its place in the column, or 0
	queue  []uint32
}

// column appends the column of source to entries, which is empty.
func (b *columnBuilder) column(entries []inverseEntry, g *graph.Graph, gains []float64, source uint32, drop float64) []inverseEntry {
	if b.places == nil {
		b.places = make([]uint32, g.Len())
	}
	entries, b.queue = append(entries, inverseEntry{source, 1, 1}), append(b.queue[:0], 0)
	b.places[source] = 1
	for head := 0; head < len(b.queue) && float64(head) < min(pushesPerDrop/drop, mostPushes); head++ {
		from := entries[b.queue[head]]
		entries[b.queue[head]].waiting = 0
		for _, e := range g.Row(from.vertex) {
			if gains[e.To] == 0 {
				continue
			}
			if b.places[e.To] == 0 {
				entries = append(entries, inverseEntry{vertex: e.To})
				b.places[e.To] = uint32(len(entries))
			}
			place := b.places[e.To] - 1
			to, amount := &entries[place], float64(from.waiting*float64(e.Weight)*gains[e.To])
			if to.waiting <= drop && to.waiting+amount > drop {
				b.queue = append(b.queue, place)
			}
			to.value, to.waiting = to.value+amount, to.waiting+amount
		}
	}
	for _, entry := range entries {
		b.places[entry.vertex] = 0
	}
	return entries
}

func normalise(scores []float64) {
	total := 0.0
	for _, score := range scores {
		total += score
	}
	for class := range scores {
		if total > 0 {
			scores[class] /= total
		} else {
			scores[class] = 1 / float64(len(scores))
		}
	}
}
