//go:build (amd64 || arm64) && !purego

package prior

import "golang.org/x/sys/cpu"

// combine is combineScalar, bit for bit, but trusts that the rows are in the table.
func combine(dst, table []float32, rows []uint16, weights []float32) {
	if !cpu.X86.HasAVX && !cpu.ARM64.HasASIMD || len(rows) == 0 {
		combineScalar(dst, table, rows, weights)
		return
	}
	_ = weights[len(rows)-1]
	at := 0
	for ; at+4*lanes <= len(dst); at += 4 * lanes {
		combine32(&dst[at], &table[at], len(dst), &rows[0], &weights[0], len(rows))
	}
	for ; at < len(dst); at += lanes {
		combine8(&dst[at], &table[at], len(dst), &rows[0], &weights[0], len(rows))
	}
}

//go:noescape
func combine32(dst, table *float32, width int, rows *uint16, weights *float32, n int)

//go:noescape
func combine8(dst, table *float32, width int, rows *uint16, weights *float32, n int)
