//go:build !linux && !darwin

package capacity

// Memory returns 0, because this system's memory is unknown.
func Memory() int64 { return 0 }
