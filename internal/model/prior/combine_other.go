//go:build !(amd64 || arm64) || purego

package prior

func combine(dst, table []float32, rows []uint16, weights []float32) {
	combineScalar(dst, table, rows, weights)
}
