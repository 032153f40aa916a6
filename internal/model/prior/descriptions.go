package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/decide"
)

// A description of a class is labelled like a record, but is no sample of them. Its words are
// few and seldom theirs, and its vector lies apart. Without a vector, it is treated like any record.

// descriptionWorth is the number of labels that a description counts for.
const descriptionWorth = 3

// takeDescriptions makes the vectors weigh more, the more of the teaching the descriptions
// do. It returns those that have a vector, and comes before the features are made.
func (t *training) takeDescriptions(rows []int) []int {
	rows = slices.DeleteFunc(slices.Clone(rows), func(i int) bool {
		return !t.basis.besideText() || t.given[i] < 0 || !t.basis.hasVector(t.records[i])
	})
	if len(rows) > 0 {
		t.model.Described = float32(descriptionWorth*len(rows)) / float32(len(t.labelled)+(descriptionWorth-1)*len(rows))
		t.model.blocks[vectorBlock] *= 1 + float32(6*t.model.Described)
		t.model.blocks = t.basis.normalised(t.model.blocks)
	}
	return rows
}

// moveDescriptions moves each description's vector toward the records that are nearest to
// it. This is k-means, with each centre tied to where its class's labels put it.
func (t *training) moveDescriptions(descriptions []int) {
	// Records that pull harder lead a centre away from its description, to their strongest topic.
	const rounds, pull = 8, 1.5
	if len(descriptions) == 0 {
		return
	}
	length := float32(math.Sqrt(float64(t.model.blocks[vectorBlock])))
	open, anchors := t.openWithVectors(8192), t.classVectors(descriptions)
	centres := table{anchors.width, slices.Clone(anchors.cells)}
	for range rounds {
		nearest, members := t.nearestCentres(open, centres), make([]float32, t.classes)
		clear(centres.cells)
		for j, class := range nearest {
			addScaled(centres.row(class), 1, t.vector(open[j]))
			members[class]++
		}
		for class, n := range members {
			// A lone record says little.
			scale(centres.row(class), pull/length/(n+2))
			addScaled(centres.row(class), 1, anchors.row(class))
			normalise(centres.row(class))
		}
	}
	for _, i := range descriptions {
		copy(t.vector(i), centres.row(t.given[i]))
		scale(t.vector(i), length)
	}
}

func (t *training) nearestCentres(rows []int, centres table) []int {
	transposed, nearest := newTable(centres.width, padded(t.classes)), make([]int, len(rows))
	for cell, x := range centres.cells {
		transposed.row(cell % centres.width)[cell/centres.width] = x
	}
	parallel.For(len(rows), 256, func(lo, hi int) {
		scores := make([]float32, transposed.width)
		for j := lo; j < hi; j++ {
			combine(scores, transposed.cells, counting[:centres.width], t.vector(rows[j]))
			nearest[j] = decide.Best(scores[:t.classes])
		}
	})
	return nearest
}
