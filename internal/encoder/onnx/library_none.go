//go:build !((linux || darwin) && (amd64 || arm64)) || noonnx

package onnx

import "errors"

// Loading a library needs the system's C library. The noonnx tag does without
// both, for a static program.
const canLoad = false

func findSymbol(string, string) (uintptr, error) { return 0, errors.ErrUnsupported }

func bindFunction(any, uintptr) {}
