package prior

// lanes is what the width of every table is a multiple of.
const lanes = 8

func padded(width int) int { return (width + lanes - 1) / lanes * lanes }

// combineScalar sets dst to the sum of weights[i] times row rows[i] of a table
// as wide as dst. The conversion forbids a fused multiply-add, so that every
// processor rounds alike.
func combineScalar(dst, table []float32, rows []uint16, weights []float32) {
	clear(dst)
	for i, row := range rows {
		weight := weights[i]
		for j, x := range table[int(row)*len(dst):][:len(dst)] {
			dst[j] += float32(weight * x)
		}
	}
}
