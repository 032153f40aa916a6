package prior

import (
	"slices"

	"github.com/dynlp/dynlp/internal/base/prefetch"
)

// weights holds a weight for each feature and class. With many classes, most
// features have met only a few, and keep a list of those. A feature that has met
// many gets a full row, which is quicker to add up.
type weights struct {
	// rowOf has each feature's row in full. Row 0 is all zeros.
	rowOf []uint16
	full  table
	// lists is by feature, and nil where rows are too short to be worth it.
	lists [][]classWeight
}

type classWeight struct {
	class int32
	value float32
}

func newWeights(features, classes int) *weights {
	w := &weights{rowOf: make([]uint16, features), full: newTable(1, padded(classes))}
	if classes > 2*lanes {
		w.lists = make([][]classWeight, features)
	}
	return w
}

func (w *weights) clone() *weights {
	c := &weights{slices.Clone(w.rowOf), table{w.full.width, slices.Clone(w.full.cells)}, slices.Clone(w.lists)}
	for feature, list := range c.lists {
		c.lists[feature] = slices.Clone(list)
	}
	return c
}

// scoreRoom is the room that one goroutine needs to score rows.
type scoreRoom struct {
	rows           []uint16
	values, scores []float32
}

// scores returns a row's score for each class, padded, until the room is used again.
func (w *weights) scores(row sparseRow, room *scoreRoom) []float32 {
	room.rows, room.values = resize(room.rows, len(row.columns)), resize(room.values, len(row.columns))
	rows, values, n := room.rows, room.values, 0
	for i, feature := range row.columns {
		at := w.rowOf[feature]
		rows[n], values[n] = at, row.values[i]
		n += int(min(1, at))
		if at == 0 && w.lists != nil {
			prefetch.Run(w.lists[feature])
		}
	}
	room.scores = resize(room.scores, w.full.width)
	scores := room.scores
	combine(scores, w.full.cells, rows[:n], values)
	if w.lists != nil && n < len(rows) {
		for i, feature := range row.columns {
			x := row.values[i]
			for _, weight := range w.lists[feature] {
				scores[weight.class] += float32(x * weight.value)
			}
		}
	}
	return scores
}

// add adds a row, times each step's value, to the weights of that step's class.
func (w *weights) add(row sparseRow, steps []classWeight) {
	for i, feature := range row.columns {
		x := row.values[i]
		if w.rowOf[feature] == 0 {
			if w.lists != nil && len(w.lists[feature])+len(steps) <= w.full.width/lanes {
				w.addToList(feature, x, steps)
				continue
			}
			w.widen(feature)
		}
		cells := w.full.row(int(w.rowOf[feature]))
		for _, step := range steps {
			cells[step.class] += float32(x * step.value)
		}
	}
}

func (w *weights) addToList(feature uint16, x float32, steps []classWeight) {
	list := w.lists[feature]
	for _, step := range steps {
		at := 0
		for at < len(list) && list[at].class != step.class {
			at++
		}
		if at == len(list) {
			list = append(list, classWeight{class: step.class})
		}
		list[at].value += float32(x * step.value)
	}
	w.lists[feature] = list
}

// widen gives a feature a full row.
func (w *weights) widen(feature uint16) {
	w.rowOf[feature] = uint16(w.full.rows())
	if len(w.full.cells) == cap(w.full.cells) {
		w.full.cells = slices.Grow(w.full.cells, len(w.full.cells))
	}
	w.full.cells = append(w.full.cells, make([]float32, w.full.width)...)
	if w.lists != nil {
		for _, weight := range w.lists[feature] {
			w.full.row(int(w.rowOf[feature]))[weight.class] = weight.value
		}
		w.lists[feature] = nil
	}
}

// round leaves only the bits that are stored.
func (w *weights) round() {
	roundToHalf(w.full.cells)
	for _, list := range w.lists {
		for i := range list {
			list[i].value = half(list[i].value)
		}
	}
}
