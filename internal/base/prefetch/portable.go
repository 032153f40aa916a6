//go:build !(amd64 || arm64) || purego

package prefetch

import "unsafe"

func indexed(unsafe.Pointer, int, uintptr, unsafe.Pointer, uintptr) {}

func lines(unsafe.Pointer, uintptr) {}
