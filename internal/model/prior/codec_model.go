package prior

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
)

// scalars lists the model's single numbers in the order in which they are stored.
func (m *Model) scalars() (narrow []*float32, wide []*float64) {
	narrow = []*float32{&m.Accuracy, &m.Graph, &m.Unseen, &m.VectorShare, &m.Described, &m.pooling.regression, &m.pooling.centroids}
	for i := range m.blocks {
		narrow = append(narrow, &m.blocks[i])
	}
	for _, s := range []*standardiser{&m.typicality.strength, &m.typicality.position, &m.typicality.sum} {
		wide = append(wide, &s.count, &s.sum, &s.squares)
	}
	return narrow, wide
}

// Encode returns the model, without its basis, in the form that [Basis.DecodeModel] reads.
func (m *Model) Encode() []byte {
	data := decide.AppendRule(nil, m.rule)
	for _, number := range m.numbers {
		data = binary.AppendUvarint(data, uint64(number))
	}
	narrow, wide := m.scalars()
	for _, x := range narrow {
		data = kv.AppendFloat32(data, *x)
	}
	for _, x := range wide {
		data = kv.AppendFloat64(data, *x)
	}
	data = kv.AppendFloat32(data, m.typicality.direction...)
	for _, reached := range m.reached {
		data = append(data, byte(kv.Flag(reached)))
	}
	classes := len(m.numbers)
	data = m.supervised.appendTo(m.regression.appendTo(data, classes), classes)
	if data = kv.AppendVarints(data, kv.Flag(m.centroids != nil)); m.centroids != nil {
		data = kv.AppendFloat32(kv.AppendFloat32(data, m.centroids.coefficients.cells...), m.centroids.offset...)
		for feature := range m.reached {
			data = appendHalves(data, m.centroids.weights.row(feature)[:classes])
		}
	}
	return data
}

// DecodeModel is the inverse of [Model.Encode], for a model that was fitted in this basis.
func (b *Basis) DecodeModel(data []byte) (*Model, error) {
	damaged := fmt.Errorf("%w: the prior does not fit its basis", kv.ErrDamaged)
	in := kv.NewReader(data)
	rule, err := decide.ReadRule(in)
	if err != nil || rule == nil {
		return nil, cmp.Or(err, damaged)
	}
	m, classes := &Model{basis: b, rule: rule, reached: make([]bool, len(b.space.weights))}, rule.Classes()
	for range classes {
		m.numbers = append(m.numbers, int32(min(in.Uvarint(), math.MaxInt32-1)))
	}
	narrow, wide := m.scalars()
	for _, x := range narrow {
		*x = in.Float32()
	}
	for _, x := range wide {
		*x = in.Float64()
	}
	m.typicality.direction = readFloats(in, b.loadings.width)
	for feature, flag := range in.Take(len(m.reached)) {
		m.reached[feature] = flag != 0
	}
	m.regression, m.supervised = newWeights(b.blockStarts()[blocks], classes), newWeights(b.blockStarts()[blocks], classes)
	if !m.regression.read(in, classes) || !m.supervised.read(in, classes) || !slices.IsSorted(m.numbers) {
		return nil, damaged
	}
	if in.Varint() != 0 {
		if classes > lanes {
			return nil, damaged
		}
		c := &centroids{weights: newTable(len(m.reached), lanes)}
		c.coefficients = table{lanes, readFloats(in, b.loadings.width*lanes)}
		c.offset = readFloats(in, lanes)
		for feature := range m.reached {
			copy(c.weights.row(feature), readHalves(in, classes))
		}
		m.centroids = c
	}
	return m, in.Err()
}

// appendTo writes for each feature a 0 and its full row, or one more than the length of its list and the list.
func (w *weights) appendTo(data []byte, classes int) []byte {
	for feature, row := range w.rowOf {
		if row != 0 {
			data = appendHalves(append(data, 0), w.full.row(int(row))[:classes])
			continue
		}
		var list []classWeight
		if w.lists != nil {
			list = w.lists[feature]
		}
		data = binary.AppendUvarint(data, uint64(len(list)+1))
		for _, weight := range list {
			data = appendHalves(binary.AppendUvarint(data, uint64(weight.class)), []float32{weight.value})
		}
	}
	return data
}

// read fills new weights from what appendTo wrote, and reports whether that made sense.
func (w *weights) read(in *kv.Reader, classes int) bool {
	for feature := range w.rowOf {
		n := in.Uvarint()
		if in.Err() != nil || n > 1 && w.lists == nil {
			return false
		}
		if n == 0 {
			w.widen(uint16(feature))
			copy(w.full.row(int(w.rowOf[feature])), readHalves(in, classes))
		}
		for ; n > 1; n-- {
			class, value := in.Uvarint(), readHalves(in, 1)
			if class >= uint64(classes) || len(value) == 0 {
				return false
			}
			w.lists[feature] = append(w.lists[feature], classWeight{int32(class), value[0]})
		}
	}
	return true
}
