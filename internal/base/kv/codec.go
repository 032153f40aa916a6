package kv

import (
	"encoding/binary"
	"fmt"
	"math"
)

// AppendBytes appends value behind its length.
func AppendBytes[T string | []byte](dst []byte, value T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(value))), value...)
}

// AppendFloat32 appends the bits of each value.
func AppendFloat32(dst []byte, values ...float32) []byte {
	for _, value := range values {
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(value))
	}
	return dst
}

// AppendFloat64 appends the bits of each value.
func AppendFloat64(dst []byte, values ...float64) []byte {
	for _, value := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(value))
	}
	return dst
}

// Reader takes a stored value apart. Past the end it returns zeros, so that a
// caller checks Err once.
type Reader struct {
	data  []byte
	short bool
}

// NewReader returns a reader of data.
func NewReader(data []byte) *Reader { return &Reader{data: data} }

// Len returns the number of bytes left.
func (r *Reader) Len() int { return len(r.data) }

// Err reports whether a read ran past the end.
func (r *Reader) Err() error {
	if r.short {
		return fmt.Errorf("%w: a value is cut short", ErrDamaged)
	}
	return nil
}

// Take returns the next n bytes without copying them, or nil.
func (r *Reader) Take(n int) []byte {
	if n < 0 || n > len(r.data) {
		r.data, r.short = nil, true
		return nil
	}
	taken := r.data[:n:n]
	r.data = r.data[n:]
	return taken
}

// Bytes reads what AppendBytes wrote, without copying it.
func (r *Reader) Bytes() []byte { return r.Take(int(r.Uvarint())) }

// Uvarint reads what binary.AppendUvarint wrote.
func (r *Reader) Uvarint() uint64 {
	value, n := binary.Uvarint(r.data)
	if n <= 0 {
		n = -1
	}
	r.Take(n)
	return value
}

// Varint reads what binary.AppendVarint wrote.
func (r *Reader) Varint() int64 {
	zigzag := r.Uvarint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// Float32 reads one value that AppendFloat32 wrote.
func (r *Reader) Float32() float32 {
	if b := r.Take(4); b != nil {
		return math.Float32frombits(binary.LittleEndian.Uint32(b))
	}
	return 0
}

// Float64 reads one value that AppendFloat64 wrote.
func (r *Reader) Float64() float64 {
	if b := r.Take(8); b != nil {
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	}
	return 0
}

// AppendVarints appends each value as a signed varint.
func AppendVarints(dst []byte, values ...int64) []byte {
	for _, value := range values {
		dst = binary.AppendVarint(dst, value)
	}
	return dst
}

// Flag returns the number that stands for a flag among varints.
func Flag(flag bool) int64 {
	if flag {
		return 1
	}
	return 0
}
