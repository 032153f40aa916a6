package knn

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
)

// mirror follows an index with plain vectors, and with the edges that it reported.
type mirror struct {
	t       *testing.T
	index   *Index
	dense   bool
	vectors map[uint32][]float32
	edges   map[[2]uint32]float32
}

func newMirror(t *testing.T, options Options, dense bool) *mirror {
	index, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	return &mirror{t, index, dense, map[uint32][]float32{}, map[[2]uint32]float32{}}
}

func (m *mirror) record(vectors map[uint32][]float32) arrow.Record {
	var sparse arrowbatch.Sparse
	var dense arrowbatch.Dense
	for slot, vector := range vectors {
		var terms []uint32
		var weights []float32
		for term, weight := range vector {
			if weight != 0 {
				terms, weights = append(terms, uint32(term)), append(weights, weight)
			}
		}
		sparse.Slots, dense.Slots = append(sparse.Slots, slot), append(dense.Slots, slot)
		sparse.Terms.Append(terms...)
		sparse.Weights.Append(weights...)
		dense.Vectors.Append(vector...)
	}
	if m.dense {
		return dense.Record()
	}
	return sparse.Record()
}

func (m *mirror) view(r arrow.Record, err error) map[[2]uint32]float32 {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
	view, _ := arrowbatch.ViewEdges(r)
	edges := map[[2]uint32]float32{}
	for i, weight := range view.Weights {
		edges[pair(view.Sources[i], view.Targets[i])] = weight
	}
	if len(edges) < len(view.Weights) {
		m.t.Fatal("an edge was reported twice")
	}
	return edges
}

func pair(a, b uint32) [2]uint32 { return [2]uint32{min(a, b), max(a, b)} }

func (m *mirror) update(removed []uint32, vectors map[uint32][]float32) {
	m.t.Helper()
	for _, slot := range removed {
		delete(m.vectors, slot)
	}
	maps.Copy(m.vectors, vectors)
	for edge, weight := range m.view(m.index.Update(removed, m.record(vectors))) {
		if m.edges[edge] == weight {
			m.t.Fatalf("edge %v was reported without a change", edge)
		}
		if m.edges[edge] = weight; weight == 0 {
			delete(m.edges, edge)
		}
	}
	if !maps.Equal(m.edges, m.view(m.index.Edges(), nil)) {
		m.t.Fatal("the reported changes do not add up to the edges")
	}
}

// churn removes, replaces and inserts among the first slots.
func (m *mirror) churn(random *rand.Rand, slots, changes int) {
	var removed []uint32
	vectors := map[uint32][]float32{}
	for range changes {
		if slot := uint32(random.IntN(slots)); random.IntN(3) == 0 {
			removed = append(removed, slot)
		} else {
			vectors[slot] = m.randomVector(random)
		}
	}
	m.update(removed, vectors)
}

// randomVector returns skewed terms, or a point that leans one way and has 12 degrees of freedom.
func (m *mirror) randomVector(random *rand.Rand) []float32 {
	if m.dense {
		vector := slices.Repeat([]float32{1}, 50)
		for axis := range 12 {
			x := random.NormFloat64()
			for i := range vector {
				vector[i] += float32(x * math.Sin(float64(i*i+axis*axis*i)))
			}
		}
		return vector
	}
	vector := make([]float32, 300)
	for range random.IntN(25) {
		term := random.IntN(1 + random.IntN(len(vector)))
		vector[term] = float32(math.Log(float64(2+term))) + random.Float32()
	}
	return vector
}

func slowCosine(a, b []float32) float64 {
	var ab, aa, bb float64
	for i := range a {
		ab, aa, bb = ab+float64(a[i]*b[i]), aa+float64(a[i]*a[i]), bb+float64(b[i]*b[i])
	}
	if ab == 0 {
		return 0
	}
	return ab / math.Sqrt(aa*bb)
}

// recall returns the share of the true nearest that have edges, over every stride-th slot.
func (m *mirror) recall(stride uint32) float64 {
	const rounding = 2e-4
	for edge, weight := range m.edges {
		if want := slowCosine(m.vectors[edge[0]], m.vectors[edge[1]]); math.Abs(float64(weight)-want) > rounding {
			m.t.Fatalf("edge %v has weight %v; the cosine is %v", edge, weight, want)
		}
	}
	found, all, k := 0, 0, m.index.options.K
	for slot, vector := range m.vectors {
		if slot%stride != 0 {
			continue
		}
		cosines := map[uint32]float64{}
		for other := range m.vectors {
			if cosine := slowCosine(vector, m.vectors[other]); other != slot && cosine > rounding {
				cosines[other] = cosine
			}
		}
		nearest := slices.SortedFunc(maps.Keys(cosines), func(a, b uint32) int { return cmp.Compare(cosines[b], cosines[a]) })
		for _, other := range nearest[:min(k, len(nearest))] {
			all++
			if tied := len(nearest) > k && cosines[other]-cosines[nearest[k]] < rounding; tied || m.edges[pair(slot, other)] > 0 {
				found++
			}
		}
	}
	return float64(found) / float64(all)
}

func TestExactKeepsTheTrueNeighbours(t *testing.T) {
	for _, dense := range []bool{false, true} {
		random := rand.New(rand.NewPCG(1, 1))
		m := newMirror(t, Options{K: 3, Exact: true}, dense)
		m.churn(random, 60, 40)
		for round := range 80 {
			m.churn(random, 60, 1<<random.IntN(6))
			if recall := m.recall(1); recall != 1 || len(m.edges) > 3*len(m.vectors) {
				t.Fatalf("dense %v, round %d: recall %v, %d edges", dense, round, recall, len(m.edges))
			}
		}
	}
}

func TestRecallAndSizeHoldThroughTurnover(t *testing.T) {
	const slots = 2000
	for _, dense := range []bool{false, true} {
		random := rand.New(rand.NewPCG(2, 2))
		m := newMirror(t, Options{K: 5, Effort: 0.5}, dense)
		m.churn(random, slots, 2*slots)
		fresh := m.recall(20)
		for range 20 {
			m.churn(random, slots, slots/5)
		}
		if worn := m.recall(20); fresh < 0.9 || worn < fresh-0.03 {
			t.Errorf("dense %v: recall %.3f when fresh, %.3f after four turnovers", dense, fresh, worn)
		}
		if rows := len(m.index.postings.slotOf); rows > 3*slots/2 {
			t.Errorf("dense %v: %d rows for %d slots", dense, rows, slots)
		}
	}
}

func TestNearestLeavesTheIndexAlone(t *testing.T) {
	for _, dense := range []bool{false, true} {
		m := newMirror(t, Options{K: 3}, dense)
		m.churn(rand.New(rand.NewPCG(3, 3)), 1000, 3000)
		twin := slices.Max(slices.Collect(maps.Keys(m.vectors)))
		edges := m.view(m.index.Nearest(m.record(map[uint32][]float32{5000: m.vectors[twin]})))
		if len(edges) != 3 || edges[pair(twin, 5000)] < 0.999 {
			t.Errorf("dense %v: the nearest to a copy of %d are %v", dense, twin, edges)
		}
		m.update(nil, nil)
	}
}

func TestCopiesOfOneTextMakeNoHub(t *testing.T) {
	const copies = 50000
	var vectors arrowbatch.Sparse
	for slot := range uint32(copies) {
		vectors.Slots = append(vectors.Slots, slot)
		vectors.Terms.Append(0, 1)
		vectors.Weights.Append(1, 1)
	}
	m := newMirror(t, Options{K: 10, Effort: 0.02}, false)
	degrees := make([]int, copies)
	for edge := range m.view(m.index.Update(nil, vectors.Record())) {
		degrees[edge[0]]++
		degrees[edge[1]]++
	}
	if least, most := slices.Min(degrees), slices.Max(degrees); least < 10 || most > 60 {
		t.Errorf("degrees run from %d to %d", least, most)
	}
	// Linear time: one search reads no more than its budget.
	p := m.index.searchers[0]
	if visited := p.shortlister.plan(m.index.sparse.of(7), 8, p.budget.postings); visited != p.budget.postings {
		t.Errorf("a search visits %d postings; its budget is %d", visited, p.budget.postings)
	}
}

func TestScanningAndRevisitingGiveOneShortlist(t *testing.T) {
	m := newMirror(t, Options{K: 5}, false)
	random := rand.New(rand.NewPCG(4, 4))
	for range 3 {
		m.churn(random, 1000, 1000)
	}
	scanning := shortlister{index: &m.index.postings}
	// So many rows make a scan too dear.
	revisiting := shortlister{index: &m.index.postings, tallies: make([]uint16, 1<<20)}
	for slot := range m.vectors {
		a := scanning.shortlist(m.index.sparse.of(slot), slot, 300, 20)
		b := revisiting.shortlist(m.index.sparse.of(slot), slot, 300, 20)
		if slices.Sort(a); !slices.Equal(a, slices.Sorted(slices.Values(b))) {
			t.Fatalf("slot %d: %v and %v", slot, a, b)
		}
	}
}

func TestKeepLargestMatchesSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for size := range 200 {
		keys := make([]uint64, size)
		for i, key := range random.Perm(size) {
			keys[i] = uint64(key)
		}
		n := random.IntN(size + 2)
		want := slices.Sorted(slices.Values(keys))[max(0, size-n):]
		if got := slices.Sorted(slices.Values(keepLargest(keys, n))); !slices.Equal(got, want) {
			t.Fatalf("%d of %d: got %v", n, size, got)
		}
	}
}

func TestBadVectorsAreRefusedAndChangeNothing(t *testing.T) {
	nan := float32(math.NaN())
	for _, c := range []struct {
		dense, asDense bool
		vector         []float32
		want           string
	}{
		{false, false, []float32{1, -1}, "holds -1"},
		{false, false, []float32{nan}, "holds NaN"},
		{true, true, []float32{1, nan}, "holds NaN"},
		{true, true, []float32{1, 2, 3}, "3 dimensions; want 2"},
		{false, true, []float32{1, 2}, "both sparse and dense"},
		{true, false, []float32{1, 2}, "both sparse and dense"},
	} {
		m := newMirror(t, Options{K: 1}, c.dense)
		m.update(nil, map[uint32][]float32{0: {1, 1}, 1: {1, 2}})
		bad := (&mirror{dense: c.asDense}).record(map[uint32][]float32{2: c.vector})
		if _, err := m.index.Update([]uint32{0}, bad); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
		m.update(nil, nil)
	}
}
