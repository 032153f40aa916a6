package prefetch

import (
	"slices"
	"testing"
)

func TestFetchingNeitherFaultsNorWrites(t *testing.T) {
	table := []float64{1, 2, 3}
	keys := []uint32{0, 2, 1 << 31, ^uint32(0)}
	Indexed(keys, table, 1000)
	Indexed(keys, []float64(nil), 1)
	Indexed(keys[:0], table, 1)
	Head(table)
	Head(table[3:])
	if !slices.Equal(table, []float64{1, 2, 3}) {
		t.Errorf("the table is now %v", table)
	}
}
