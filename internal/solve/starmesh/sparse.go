package starmesh

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	grain = 1024
	// A network goes to the dense stage once a round would take out less than one
	// vertex in fewestChosen, or one pair in denseShare is linked.
	fewestChosen = 200
	denseShare   = 12
)

// network is what is left of the free vertices, numbered by their place in vertices.
type network struct {
	vertices []uint32
	starts   []int
	links    []link
	// loads holds for each vertex its weight to all supernodes together, then
	// its right-hand side in each column.
	loads  []float64
	stride int
}

type link struct {
	to     uint32
	weight float64
}

func (n *network) row(i int) []link     { return n.links[n.starts[i]:n.starts[i+1]] }
func (n *network) load(i int) []float64 { return n.loads[i*n.stride : (i+1)*n.stride] }

func (n *network) pivot(i int) float64 {
	total := n.load(i)[0]
	for _, l := range n.row(i) {
		total += l.weight
	}
	return total
}

func newNetwork(g *graph.Graph) *network {
	n := &network{vertices: g.FreeVertices(), starts: []int{0}, stride: 1 + g.Width}
	n.loads = make([]float64, len(n.vertices)*n.stride)
	places := make([]uint32, g.Len())
	for i, v := range n.vertices {
		places[v] = uint32(i)
	}
	for i, v := range n.vertices {
		load := n.load(i)
		anchored, total := g.Anchors(v, load[1:])
		if load[0] = anchored; g.Walks() {
			load[1+g.Classes] = total
		}
		for _, e := range g.Row(v) {
			if g.States[e.To] == graph.Free {
				n.links = append(n.links, link{places[e.To], float64(e.Weight)})
			}
		}
		n.starts = append(n.starts, len(n.links))
	}
	return n
}

// lowDegrees picks among the quarter of the vertices with the fewest links, or
// nothing where a round is not worth its cost.
func (n *network) lowDegrees() []bool {
	size := len(n.vertices)
	if size == 0 || len(n.links)*denseShare > size*size {
		return nil
	}
	degrees := make([]int, size)
	for i := range degrees {
		degrees[i] = len(n.row(i))
	}
	slices.Sort(degrees)
	most := max(3, degrees[size/4])
	chosen := n.independent(func(i uint32) bool { return len(n.row(int(i))) <= most })
	count := 0
	for _, is := range chosen {
		if is {
			count++
		}
	}
	if count*fewestChosen < size {
		return nil
	}
	return chosen
}

// independent picks eligible vertices, lowest degree first and no two of them
// neighbours, so that they can be taken out side by side.
func (n *network) independent(eligible func(i uint32) bool) (chosen []bool) {
	var candidates []uint64
	for i := range n.vertices {
		if eligible(uint32(i)) {
			candidates = append(candidates, uint64(len(n.row(i)))<<32|uint64(i))
		}
	}
	slices.Sort(candidates)
	chosen = make([]bool, len(n.vertices))
	for _, candidate := range candidates {
		i := int(uint32(candidate))
		chosen[i] = !slices.ContainsFunc(n.row(i), func(l link) bool { return chosen[l.to] })
	}
	return chosen
}

// subset copies the chosen rows for substitute, with links that name vertices of the graph.
func (n *network) subset(chosen []bool) *network {
	stars := &network{starts: []int{0}, stride: n.stride}
	for i, v := range n.vertices {
		if !chosen[i] {
			continue
		}
		for _, l := range n.row(i) {
			stars.links = append(stars.links, link{n.vertices[l.to], l.weight})
		}
		stars.vertices = append(stars.vertices, v)
		stars.starts = append(stars.starts, len(stars.links))
		stars.loads = append(stars.loads, n.load(i)...)
	}
	return stars
}

// eliminate replaces the star of each chosen vertex by a mesh among its neighbours.
func (n *network) eliminate(chosen []bool) *network {
	next := &network{stride: n.stride}
	var kept []int
	places := make([]uint32, len(n.vertices))
	pivots := make([]float64, len(n.vertices))
	for i, v := range n.vertices {
		if chosen[i] {
			pivots[i] = n.pivot(i)
			continue
		}
		places[i] = uint32(len(kept))
		kept, next.vertices = append(kept, i), append(next.vertices, v)
		next.loads = append(next.loads, n.load(i)...)
	}

	next.starts = make([]int, len(kept)+1)
	parts := make([][]link, (len(kept)+grain-1)/grain)
	rows := make([]rowBuilder, parallel.Workers())
	parallel.ForWorkers(len(rows), len(kept), grain, func(worker, lo, hi int) {
		row := &rows[worker]
		row.begin(len(kept))
		for at := lo; at < hi; at++ {
			for _, l := range n.row(kept[at]) {
				if !chosen[l.to] {
					row.add(places[l.to], l.weight)
					continue
				}
				share := l.weight / pivots[l.to]
				addScaled(next.load(at), share, n.load(int(l.to)))
				for _, far := range n.row(int(l.to)) {
					if int(far.to) != kept[at] {
						row.add(places[far.to], float64(share*far.weight))
					}
				}
			}
			next.starts[at+1] = row.end()
		}
		parts[lo/grain] = slices.Clone(row.links)
	})
	for at := range kept {
		next.starts[at+1] += next.starts[at]
	}
	next.links = slices.Concat(parts...)
	return next
}

// rowBuilder collects rows, and sums the links of a row that go to one vertex.
type rowBuilder struct {
	links []link
	first int      // of the row in hand
	slots []uint32 // by vertex: one past its place in the row in hand, or 0
}

func (b *rowBuilder) begin(size int) {
	if b.slots == nil {
		b.slots = make([]uint32, size)
	}
	b.links, b.first = b.links[:0], 0
}

func (b *rowBuilder) add(to uint32, weight float64) {
	if slot := b.slots[to]; slot > 0 {
		b.links[b.first+int(slot)-1].weight += weight
		return
	}
	b.links = append(b.links, link{to, weight})
	b.slots[to] = uint32(len(b.links) - b.first)
}

func (b *rowBuilder) end() (length int) {
	for _, l := range b.links[b.first:] {
		b.slots[l.to] = 0
	}
	length, b.first = len(b.links)-b.first, len(b.links)
	return length
}

// substitute scores the vertices of a subset, once their neighbours have scores.
func (n *network) substitute(g *graph.Graph) {
	parallel.For(len(n.vertices), grain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			scores := g.Score(n.vertices[i])
			copy(scores, n.load(i)[1:])
			for _, l := range n.row(i) {
				addScaled(scores, l.weight, g.Score(l.to))
			}
			divide(scores, n.pivot(i))
		}
	})
}

func addScaled(sums []float64, factor float64, values []float64) {
	for i, value := range values {
		sums[i] += float64(factor * value)
	}
}

func divide(values []float64, divisor float64) {
	for i := range values {
		values[i] /= divisor
	}
}
