package themes

const (
	// A level ends after mostPasses, or once a pass moves fewer than one vertex in settledShare.
	mostPasses, settledShare = 12, 500
	mostLevels               = 12
)

// communities splits a graph by the Louvain method (Blondel et al., 2008), which
// greedily raises the modularity. A higher resolution gives smaller communities.
// Vertices are visited in order, so the result depends on the graph alone.
func communities(g *Graph, resolution float64) [][]int32 {
	top, coarse := singletons(g), g
	for range mostLevels {
		community := singletons(coarse)
		parts := moveVertices(coarse, community, resolution)
		if len(parts) == len(community) {
			break
		}
		for v := range top {
			top[v] = community[top[v]]
		}
		coarse = contract(coarse, community, parts)
	}
	// A vertex that an early level misplaced has been carried along ever since.
	return moveVertices(g, top, resolution)
}

func singletons(g *Graph) []int32 {
	community := make([]int32, g.len())
	for v := range g.len() {
		community[v] = v
	}
	return community
}

// rowSum adds up a row's weights by the community of their far ends.
type rowSum struct {
	weights []float64
	met     []int32
}

func (s *rowSum) add(c int32, weight float32) {
	if s.weights[c] == 0 {
		s.met = append(s.met, c)
	}
	s.weights[c] += float64(weight)
}

func (s *rowSum) clear() {
	for _, c := range s.met {
		s.weights[c] = 0
	}
	s.met = s.met[:0]
}

// moveVertices moves each vertex to the neighbouring community that gains most by it,
// until they settle. It numbers the communities that are left from 0, and returns the vertices of each.
func moveVertices(g *Graph, community []int32, resolution float64) (parts [][]int32) {
	n, total := g.len(), 0.0
	degrees, volumes := make([]float64, n), make([]float64, n)
	for v := range n {
		degrees[v] = float64(g.degree(v))
		volumes[community[v]] += degrees[v]
		total += degrees[v]
	}
	sum := rowSum{weights: make([]float64, n)}
	for pass, moved := 0, n; pass < mostPasses && moved > n/settledShare; pass++ {
		moved = 0
		for v := range n {
			for _, e := range g.row(v) {
				if e.To != v {
					sum.add(community[e.To], e.Weight)
				}
			}
			best := community[v]
			volumes[best] -= degrees[v]
			gain := func(c int32) float64 { return sum.weights[c] - resolution*degrees[v]*volumes[c]/total }
			for _, c := range sum.met {
				if gain(c) > gain(best) {
					best = c
				}
			}
			if volumes[best] += degrees[v]; best != community[v] {
				community[v], moved = best, moved+1
			}
			sum.clear()
		}
	}
	numbers := make([]int32, n) // plus one
	for v, c := range community {
		if numbers[c] == 0 {
			parts = append(parts, nil)
			numbers[c] = int32(len(parts))
		}
		community[v] = numbers[c] - 1
		parts[community[v]] = append(parts[community[v]], int32(v))
	}
	return parts
}

// contract returns the graph of the communities. The edges inside one become a loop.
func contract(g *Graph, community []int32, parts [][]int32) *Graph {
	next, sum := &Graph{}, rowSum{weights: make([]float64, len(parts))}
	for _, part := range parts {
		for _, v := range part {
			for _, e := range g.row(v) {
				sum.add(community[e.To], e.Weight)
			}
		}
		for _, c := range sum.met {
			next.Edges = append(next.Edges, Edge{c, float32(sum.weights[c])})
		}
		next.EndRow()
		sum.clear()
	}
	return next
}
