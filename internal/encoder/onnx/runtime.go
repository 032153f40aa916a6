// Package onnx runs a text model with ONNX Runtime, whose shared library it
// loads at run time and calls without cgo.
//
// A loaded library stays for the life of the process, with its telemetry off.
// One call computes on one thread, so its result does not depend on the number
// of cores; callers use the cores by making several calls at once.
package onnx

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"unsafe"
)

// apiVersion is that of ONNX Runtime 1.16, which every later release serves too.
const apiVersion = 16

// A handle points to an object that the library owns.
type handle uintptr

// A status is zero, or an error that must be released.
type status uintptr

// A Runtime is a loaded library.
type Runtime struct {
	// Path and Version say which library it is.
	Path, Version string

	api                    api
	env, memory, allocator handle
}

// api is the part of the C structure OrtApi that is used.
type api struct {
	getErrorMessage        func(status) string
	createEnv              func(severity int32, name string, out *handle) status
	disableTelemetryEvents func(env handle) status
	createSession          func(env handle, path string, options handle, out *handle) status
	run                    func(session, options handle, inputNames **byte, inputs *handle, inputCount uintptr, outputNames **byte, outputCount uintptr, outputs *handle) status
	createSessionOptions   func(out *handle) status
	disableMemPattern      func(options handle) status
	setIntraOpNumThreads   func(options handle, threads int32) status
	getInputCount          func(session handle, out *uintptr) status
	getOutputCount         func(session handle, out *uintptr) status
	getInputTypeInfo       func(session handle, index uintptr, out *handle) status
	getInputName           func(session handle, index uintptr, allocator handle, out **byte) status
	getOutputName          func(session handle, index uintptr, allocator handle, out **byte) status
	createTensorWithData   func(memory handle, data unsafe.Pointer, size uintptr, shape *int64, rank uintptr, kind int32, out *handle) status
	getTensorData          func(value handle, out **float32) status
	castToTensorInfo       func(info handle, out *handle) status
	getElementType         func(info handle, out *int32) status
	getDimensionsCount     func(info handle, out *uintptr) status
	getDimensions          func(info handle, out *int64, rank uintptr) status
	getTensorInfo          func(value handle, out *handle) status
	createCPUMemoryInfo    func(allocatorType, memoryType int32, out *handle) status
	allocatorFree          func(allocator handle, memory *byte) status
	getDefaultAllocator    func(out *handle) status
	releaseStatus          func(status)
	releaseSession         func(handle)
	releaseValue           func(handle)
	releaseTypeInfo        func(handle)
	releaseTensorInfo      func(handle)
	releaseSessionOptions  func(handle)
	appendCUDAProvider     func(options, cudaOptions handle) status
	createCUDAOptions      func(out *handle) status
	releaseCUDAOptions     func(handle)
}

// apiTable is OrtApi as far as it is used. Releases only ever append to it.
type apiTable [209]uintptr

// bind takes each function from its place in onnxruntime_c_api.h.
func (a *api) bind(table *apiTable) {
	for index, function := range map[int]any{
		2: &a.getErrorMessage, 3: &a.createEnv, 6: &a.disableTelemetryEvents, 7: &a.createSession, 9: &a.run,
		10: &a.createSessionOptions, 17: &a.disableMemPattern, 24: &a.setIntraOpNumThreads,
		30: &a.getInputCount, 31: &a.getOutputCount, 33: &a.getInputTypeInfo, 36: &a.getInputName, 37: &a.getOutputName,
		49: &a.createTensorWithData, 51: &a.getTensorData, 55: &a.castToTensorInfo, 60: &a.getElementType,
		61: &a.getDimensionsCount, 62: &a.getDimensions, 65: &a.getTensorInfo,
		69: &a.createCPUMemoryInfo, 76: &a.allocatorFree, 78: &a.getDefaultAllocator,
		93: &a.releaseStatus, 95: &a.releaseSession, 96: &a.releaseValue, 98: &a.releaseTypeInfo,
		99: &a.releaseTensorInfo, 100: &a.releaseSessionOptions,
		204: &a.appendCUDAProvider, 205: &a.createCUDAOptions, 208: &a.releaseCUDAOptions,
	} {
		bindFunction(function, table[index])
	}
}

var loaded = struct {
	sync.Mutex
	byPath map[string]*Runtime
}{byPath: map[string]*Runtime{}}

func load(path string) (*Runtime, error) {
	loaded.Lock()
	defer loaded.Unlock()
	if r := loaded.byPath[path]; r != nil {
		return r, nil
	}
	// Newer releases report to their maker as they start, before any call could stop them.
	if err := os.Setenv("ORT_DISABLE_TELEMETRY", "1"); err != nil {
		return nil, err
	}
	entry, err := findSymbol(path, "OrtGetApiBase")
	if err != nil {
		return nil, err
	}
	var (
		getBase    func() *[2]uintptr
		getAPI     func(version uint32) *apiTable
		getVersion func() string
	)
	bindFunction(&getBase, entry)
	bindFunction(&getAPI, getBase()[0])
	bindFunction(&getVersion, getBase()[1])
	r := &Runtime{Path: path, Version: getVersion()}
	table := getAPI(apiVersion)
	if table == nil {
		return nil, fmt.Errorf("%s is version %s, which is too old", path, r.Version)
	}
	r.api.bind(table)
	if err := r.start(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	loaded.byPath[path] = r
	return r, nil
}

func (r *Runtime) start() error {
	// Errors come back as values, so the library need not print them too.
	const logOnlyFatal = 4
	if err := r.check(r.api.createEnv(logOnlyFatal, "dynlp", &r.env)); err != nil {
		return err
	}
	return errors.Join(
		r.check(r.api.disableTelemetryEvents(r.env)),
		r.check(r.api.createCPUMemoryInfo(0, 0, &r.memory)),
		r.check(r.api.getDefaultAllocator(&r.allocator)),
	)
}

func (r *Runtime) check(s status) error {
	if s == 0 {
		return nil
	}
	defer r.api.releaseStatus(s)
	return errors.New(strings.Join(strings.Fields(r.api.getErrorMessage(s)), " "))
}
