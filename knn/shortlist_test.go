package knn

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
)

func TestHashedTalliesFindTheSameEdges(t *testing.T) {
	random, options := rand.New(rand.NewPCG(1, 1)), Options{K: 5, Effort: 0.05}
	byRow, _ := New(options)
	byHash, _ := New(options)
	byHash.postings.hashedFrom = 0
	for window := range 12 {
		var vectors arrowbatch.Sparse
		slots := random.Perm(2000)
		for _, slot := range slots[:400] {
			var terms []uint32
			var weights []float32
			for term := uint32(random.IntN(9)); term < 600; term += 1 + uint32(random.IntN(2+int(term))) {
				terms, weights = append(terms, term), append(weights, random.Float32())
			}
			vectors.Slots = append(vectors.Slots, uint32(slot))
			vectors.Terms.Append(terms...)
			vectors.Weights.Append(weights...)
		}
		var found [2]arrowbatch.Edges
		for i, x := range []*Index{byRow, byHash} {
			edges, err := x.Update([]uint32{uint32(slots[400]), uint32(slots[401])}, vectors.Record())
			if err != nil {
				t.Fatal(err)
			}
			found[i], _ = arrowbatch.ViewEdges(edges)
		}
		if len(found[0].Sources) < 400 || !reflect.DeepEqual(found[0], found[1]) {
			t.Fatalf("window %d: %d edges by row, and %d by hash", window, len(found[0].Sources), len(found[1].Sources))
		}
	}
}
