// Package spill keeps byte strings in a scratch file, so that they take no memory.
// The file is a copy of what the store has, and nothing outlives the process.
// The space of a freed string is zeroed, and goes to the next one of its size.
package spill

import (
	"fmt"
	"io"
	"math/bits"
	"sync/atomic"
)

// File is the scratch file. It starts empty.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

const (
	lengthBits = 24
	// Longest is the most bytes that a string can have.
	Longest = 1<<lengthBits - 1
)

// Ref names a string by its offset and length. The zero value is none.
type Ref uint64

// Len returns the length of the string.
func (r Ref) Len() int { return int(r & Longest) }

func (r Ref) offset() int64 { return int64(r >> lengthBits) }

// Heap hands out the space of a file. Get is safe alongside other calls of Get.
type Heap struct {
	file File
	end  int64
	// holes has, by size, the offsets that can be used again. freed ones have yet to be zeroed.
	holes  map[int][]int64
	freed  []Ref
	failed atomic.Pointer[error]
}

// New returns a heap in an empty file.
func New(file File) *Heap { return &Heap{file: file, holes: map[int][]int64{}} }

// room rounds a length up, by at most an eighth or 15 bytes, so that holes come in few sizes.
func room(length int) int {
	step := max(16, 1<<bits.Len(uint(length))>>4)
	return (length + step - 1) / step * step
}

// Put writes strings of 1 to Longest bytes, and returns their names. After an
// error it holds none of them, and all that it held before.
func (h *Heap) Put(strings [][]byte) ([]Ref, error) {
	if err := h.zeroFreed(); err != nil {
		return nil, err
	}
	refs := make([]Ref, len(strings))
	var tail []byte
	for i, data := range strings {
		size, offset := room(len(data)), h.end+int64(len(tail))
		if holes := h.holes[size]; len(holes) > 0 {
			offset, h.holes[size] = holes[len(holes)-1], holes[:len(holes)-1]
			if _, err := h.file.WriteAt(data, offset); err != nil {
				return nil, err
			}
		} else {
			tail = append(append(tail, data...), make([]byte, size-len(data))...)
		}
		refs[i] = Ref(offset)<<lengthBits | Ref(len(data))
	}
	if _, err := h.file.WriteAt(tail, h.end); err != nil {
		return nil, err
	}
	h.end += int64(len(tail))
	return refs, nil
}

func (h *Heap) zeroFreed() error {
	var zeros []byte
	for ; len(h.freed) > 0; h.freed = h.freed[1:] {
		ref := h.freed[0]
		if len(zeros) < ref.Len() {
			zeros = make([]byte, ref.Len())
		}
		if _, err := h.file.WriteAt(zeros[:ref.Len()], ref.offset()); err != nil {
			return err
		}
		h.holes[room(ref.Len())] = append(h.holes[room(ref.Len())], ref.offset())
	}
	return nil
}

// Get fills dst, which has the string's length. A failure shows in [Heap.Err].
func (h *Heap) Get(dst []byte, ref Ref) {
	if n, err := h.file.ReadAt(dst, ref.offset()); n < len(dst) {
		failure := fmt.Errorf("cannot read the scratch file in the state directory: %w", err)
		h.failed.CompareAndSwap(nil, &failure)
	}
}

// Free gives a string up. Its bytes go with the next Put.
func (h *Heap) Free(ref Ref) { h.freed = append(h.freed, ref) }

// Err returns the first error of a Get. What was computed since then must not be used.
func (h *Heap) Err() error {
	if failure := h.failed.Load(); failure != nil {
		return *failure
	}
	return nil
}

// Close closes the file.
func (h *Heap) Close() error { return h.file.Close() }
