//go:build (amd64 || arm64) && !purego

package prefetch

import "unsafe"

//go:noescape
func indexed(keys unsafe.Pointer, count int, keySize uintptr, table unsafe.Pointer, entrySize uintptr)

//go:noescape
func lines(start unsafe.Pointer, size uintptr)
