package onnx

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"
)

// ErrNoCUDA marks a failure of the CUDA provider, as opposed to one of the model.
var ErrNoCUDA = errors.New("ONNX Runtime cannot use CUDA")

// The element types of ONNX that are used.
const (
	typeFloat32 = 1
	typeInt32   = 6
	typeInt64   = 7
)

// A Session is a loaded model whose inputs are all matrices of integers. Run is
// safe for concurrent use.
type Session struct {
	runtime         *Runtime
	handle          handle
	inputs, outputs []string
	inputTypes      []int32
}

// Open loads the model in the file at path, onto the first GPU if cuda is set.
func (r *Runtime) Open(path string, cuda bool) (*Session, error) {
	var options handle
	if err := r.check(r.api.createSessionOptions(&options)); err != nil {
		return nil, err
	}
	defer r.api.releaseSessionOptions(options)
	// A memory pattern is kept for each shape of input, and texts have too many.
	if err := errors.Join(r.check(r.api.setIntraOpNumThreads(options, 1)), r.check(r.api.disableMemPattern(options))); err != nil {
		return nil, err
	}
	if cuda {
		if err := r.useCUDA(options); err != nil {
			return nil, fmt.Errorf("%w (%s: %w). It takes a GPU build in --onnxruntime, such as onnxruntime-gpu's, "+
				"and the CUDA and cuDNN libraries that it was built for. Or use --device cpu", ErrNoCUDA, r.Path, err)
		}
	}
	s := &Session{runtime: r}
	if err := r.check(r.api.createSession(r.env, path, options, &s.handle)); err != nil {
		return nil, err
	}
	if err := s.describe(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (r *Runtime) useCUDA(options handle) error {
	var cuda handle
	if err := r.check(r.api.createCUDAOptions(&cuda)); err != nil {
		return err
	}
	defer r.api.releaseCUDAOptions(cuda)
	return r.check(r.api.appendCUDAProvider(options, cuda))
}

// Inputs returns the names of the model's inputs.
func (s *Session) Inputs() []string { return s.inputs }

// Outputs returns the names of the model's outputs.
func (s *Session) Outputs() []string { return s.outputs }

// Close frees the model. No Run may be under way or follow.
func (s *Session) Close() { s.runtime.api.releaseSession(s.handle) }

func (s *Session) describe() (err error) {
	api := &s.runtime.api
	if s.inputs, err = s.names(api.getInputCount, api.getInputName); err != nil {
		return err
	}
	if s.outputs, err = s.names(api.getOutputCount, api.getOutputName); err != nil {
		return err
	}
	s.inputTypes = make([]int32, len(s.inputs))
	for i := range s.inputs {
		if s.inputTypes[i], err = s.inputType(i); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) names(count func(handle, *uintptr) status, name func(handle, uintptr, handle, **byte) status) ([]string, error) {
	r := s.runtime
	var n uintptr
	if err := r.check(count(s.handle, &n)); err != nil {
		return nil, err
	}
	names := make([]string, n)
	for i := range n {
		var text *byte
		if err := r.check(name(s.handle, i, r.allocator, &text)); err != nil {
			return nil, err
		}
		length := 0
		for *(*byte)(unsafe.Add(unsafe.Pointer(text), length)) != 0 {
			length++
		}
		names[i] = string(unsafe.Slice(text, length))
		if err := r.check(r.api.allocatorFree(r.allocator, text)); err != nil {
			return nil, err
		}
	}
	return names, nil
}

func (s *Session) inputType(i int) (kind int32, err error) {
	r := s.runtime
	var info, tensor handle
	if err := r.check(r.api.getInputTypeInfo(s.handle, uintptr(i), &info)); err != nil {
		return 0, err
	}
	defer r.api.releaseTypeInfo(info)
	if err := r.check(r.api.castToTensorInfo(info, &tensor)); err != nil || tensor == 0 {
		return 0, err
	}
	err = r.check(r.api.getElementType(tensor, &kind))
	return kind, err
}

// Run computes one output. inputs holds a matrix of the given number of rows
// for each of Inputs. The values passed to read are valid until it returns.
func (s *Session) Run(inputs [][]int32, rows int, output string, read func(shape []int64, values []float32) error) error {
	r := s.runtime
	// The library keeps pointers into Go's memory from one call to the next.
	var pins runtime.Pinner
	defer pins.Unpin()
	cString := func(text string) *byte {
		bytes := append([]byte(text), 0)
		pins.Pin(&bytes[0])
		return &bytes[0]
	}
	names, tensors := make([]*byte, len(inputs)), make([]handle, len(inputs))
	for i, matrix := range inputs {
		data, size, kind := unsafe.Pointer(&matrix[0]), 4*len(matrix), int32(typeInt32)
		if s.inputTypes[i] != typeInt32 {
			wide := make([]int64, len(matrix))
			for j, x := range matrix {
				wide[j] = int64(x)
			}
			data, size, kind = unsafe.Pointer(&wide[0]), 8*len(wide), typeInt64
		}
		pins.Pin(data)
		shape := []int64{int64(rows), int64(len(matrix) / rows)}
		if err := r.check(r.api.createTensorWithData(r.memory, data, uintptr(size), &shape[0], 2, kind, &tensors[i])); err != nil {
			return err
		}
		defer r.api.releaseValue(tensors[i])
		names[i] = cString(s.inputs[i])
	}
	var result handle
	outputName := cString(output)
	if err := r.check(r.api.run(s.handle, 0, &names[0], &tensors[0], uintptr(len(inputs)), &outputName, 1, &result)); err != nil {
		return err
	}
	defer r.api.releaseValue(result)
	shape, values, err := r.floats(result)
	if err != nil {
		return fmt.Errorf("the output %s: %w", output, err)
	}
	return read(shape, values)
}

func (r *Runtime) floats(tensor handle) (shape []int64, values []float32, err error) {
	var (
		info handle
		kind int32
		rank uintptr
		data *float32
	)
	if err := r.check(r.api.getTensorInfo(tensor, &info)); err != nil {
		return nil, nil, err
	}
	defer r.api.releaseTensorInfo(info)
	if err := errors.Join(r.check(r.api.getElementType(info, &kind)), r.check(r.api.getDimensionsCount(info, &rank))); err != nil {
		return nil, nil, err
	}
	if kind != typeFloat32 || rank == 0 {
		return nil, nil, errors.New("it is not an array of 32-bit floats")
	}
	shape = make([]int64, rank)
	if err := errors.Join(r.check(r.api.getDimensions(info, &shape[0], rank)), r.check(r.api.getTensorData(tensor, &data))); err != nil {
		return nil, nil, err
	}
	count := int64(1)
	for _, size := range shape {
		count *= size
	}
	return shape, unsafe.Slice(data, count), nil
}
