// Package prefetch asks the processor for memory ahead of its use. On a graph
// larger than the cache, a sweep otherwise spends most of its time waiting for
// one neighbour after the other. Nothing here reads or changes a value.
package prefetch

import "unsafe"

// Indexed fetches, for each key, the width values of table at index·width,
// where index is the uint32 that a key begins with. It need not be in range.
func Indexed[K, T any](keys []K, table []T, width int) {
	var key K
	var value T
	if len(keys) > 0 {
		indexed(unsafe.Pointer(unsafe.SliceData(keys)), len(keys), unsafe.Sizeof(key),
			unsafe.Pointer(unsafe.SliceData(table)), uintptr(width)*unsafe.Sizeof(value))
	}
}

// Head fetches the first few cache lines of values; the processor follows a longer run by itself.
func Head[T any](values []T) { first(values, 256) }

// Run fetches more than Head, for values that are read too fast for the processor to catch up.
func Run[T any](values []T) { first(values, 1024) }

func first[T any](values []T, bytes uintptr) {
	if len(values) > 0 {
		lines(unsafe.Pointer(unsafe.SliceData(values)), min(uintptr(len(values))*unsafe.Sizeof(values[0]), bytes))
	}
}
