package themes

// Graph is an undirected graph in compressed sparse rows. Each edge is in the rows of both its ends.
type Graph struct {
	// The row of vertex v is Edges[Ends[v-1]:Ends[v]].
	Ends  []int32
	Edges []Edge
}

// Edge is an entry of a row. Its weight is above 0.
type Edge struct {
	To     int32
	Weight float32
}

// EndRow makes a vertex of the edges that were appended since the last one.
func (g *Graph) EndRow() { g.Ends = append(g.Ends, int32(len(g.Edges))) }

func (g *Graph) len() int32 { return int32(len(g.Ends)) }

func (g *Graph) row(v int32) []Edge {
	if v == 0 {
		return g.Edges[:g.Ends[0]]
	}
	return g.Edges[g.Ends[v-1]:g.Ends[v]]
}

func (g *Graph) degree(v int32) (degree float32) {
	for _, e := range g.row(v) {
		degree += e.Weight
	}
	return degree
}

func (g *Graph) weightedSum(v int32, values []float32) (sum float32) {
	for _, e := range g.row(v) {
		sum += float32(e.Weight * values[e.To])
	}
	return sum
}

// Subgraph returns the edges among some vertices, each of which is numbered by its place among them.
func (g *Graph) Subgraph(vertices []int32) *Graph {
	places := make(map[int32]int32, len(vertices))
	for i, v := range vertices {
		places[v] = int32(i)
	}
	sub := &Graph{}
	for _, v := range vertices {
		for _, e := range g.row(v) {
			if to, inside := places[e.To]; inside {
				sub.Edges = append(sub.Edges, Edge{to, e.Weight})
			}
		}
		sub.EndRow()
	}
	return sub
}

// diffuse moves each value half of the way to the weighted mean of its neighbours', using scratch of the same length.
func (g *Graph) diffuse(values, degrees, scratch []float32) {
	for v := range g.len() {
		if scratch[v] = values[v]; degrees[v] > 0 {
			scratch[v] = (values[v] + g.weightedSum(v, values)/degrees[v]) / 2
		}
	}
	copy(values, scratch)
}
