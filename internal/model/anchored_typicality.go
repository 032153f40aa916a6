package model

import (
	"fmt"
	"math"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

const (
	typicalityPrefix = "m/typicality/"
	// typicalityStep is what one unit of a stored typicality is worth, in deviations.
	typicalityStep = 1.0 / 16
)

// typicality keeps, by slot, how like the labelled records each record is.
type typicality struct {
	steps []int8
	table *kv.Table
}

func newTypicality() typicality { return typicality{table: kv.NewTable(typicalityPrefix)} }

func (t *typicality) set(slot uint32, deviations float32) {
	t.steps = slotset.Extend(t.steps, int(slot)+1)
	if steps := int8(math.Round(float64(max(-127, min(127, deviations/typicalityStep))))); steps != t.steps[slot] {
		t.steps[slot] = steps
		t.table.Mark(slot)
	}
}

func (t *typicality) forget(slots []uint32) {
	for _, slot := range slots {
		t.set(slot, 0)
	}
}

func (t *typicality) of(slot uint32) float32 {
	if int(slot) >= len(t.steps) {
		return 0
	}
	return float32(t.steps[slot]) * typicalityStep
}

// among returns a record's typicality, steadied by its neighbours': one odd
// record is mostly noise, and a group of them is a theme.
func (t *typicality) among(data Data, slot uint32) float32 {
	const mostNeighbours, own = 32, 0.35
	var sum, degree float32
	read := 0
	for other, weight := range data.Graph().Neighbours(slot) {
		if read++; read > mostNeighbours {
			break
		}
		sum, degree = sum+float32(weight*t.of(other)), degree+weight
	}
	if degree == 0 {
		return t.of(slot)
	}
	return float32(own*t.of(slot)) + (1-own)*sum/degree
}

func (t *typicality) save(put kv.Put) {
	t.table.Save(put, func(dst []byte, slot uint32) []byte {
		if t.of(slot) == 0 {
			return dst
		}
		return append(dst, byte(t.steps[slot]))
	})
}

func (t *typicality) load(scan kv.Scan, extent int) error {
	t.steps = make([]int8, extent)
	return t.table.Load(scan, func(slot uint32, value []byte) error {
		if int(slot) >= extent || len(value) != 1 {
			return fmt.Errorf("%w: a typicality belongs to no record", kv.ErrDamaged)
		}
		t.steps[slot] = int8(value[0])
		return nil
	})
}
