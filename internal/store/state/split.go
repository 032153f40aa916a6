package state

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// A stored value starts with one of these tags. A large value is split in the
// store as well as in the changelog, so that one mirrors the other record by record.
const (
	tagWhole = iota // the value follows
	tagSplit        // the number of parts follows
)

const (
	partPrefix = "x/"
	// DefaultPartBytes is half of a broker's default message limit.
	DefaultPartBytes = 512 << 10
)

// Writer turns the stages' keyed records into deltas. It is for one goroutine,
// and its deltas must reach the store in order.
type Writer struct {
	delta     *Delta
	partBytes int
	parts     map[string]uint32 // by key, of the values that are split now
}

// NewWriter returns a writer that carries on from what the store holds, and
// splits values into parts of at most partBytes.
func (s *Store) NewWriter(partBytes int) (*Writer, error) {
	w := &Writer{delta: &Delta{}, partBytes: partBytes, parts: map[string]uint32{}}
	return w, s.iterate([]byte(partPrefix), func(key, _ []byte) error {
		if len(key) < len(partPrefix)+4 {
			return damaged(s.latch.path, fmt.Errorf("stray key %q", key))
		}
		w.parts[string(key[len(partPrefix):len(key)-4])]++
		return nil
	})
}

// Put implements [kv.Put].
func (w *Writer) Put(key, value []byte) {
	var parts uint32
	switch {
	case value == nil:
		w.delta.Set(key, nil)
	case len(value) <= w.partBytes:
		op := w.delta.batch.SetDeferred(len(key), 1+len(value))
		copy(op.Key, key)
		op.Value[0] = tagWhole
		copy(op.Value[1:], value)
		_ = op.Finish()
	default:
		for ; len(value) > 0; parts++ {
			n := min(len(value), w.partBytes)
			w.delta.Set(partKey(key, parts), value[:n])
			value = value[n:]
		}
		w.delta.Set(key, binary.BigEndian.AppendUint32([]byte{tagSplit}, parts))
	}
	before := w.parts[string(key)]
	for part := parts; part < before; part++ {
		w.delta.Set(partKey(key, part), nil)
	}
	if parts > 0 {
		w.parts[string(key)] = parts
	} else if before > 0 {
		delete(w.parts, string(key))
	}
}

// PutWhole writes a value that is never split.
func (w *Writer) PutWhole(key, value []byte) { w.delta.Set(key, Wrap(value)) }

// Resplit splits anew, in the store, the values whose parts are larger than the writer's.
// It leaves out the key whole, and returns how many values it changed.
func (w *Writer) Resplit(s *Store, whole string) (int, error) {
	large := map[string]bool{}
	err := s.Records(func(key, stored []byte) error {
		if isPart(key) && len(stored) > w.partBytes {
			large[string(key[len(partPrefix):len(key)-4])] = true
		} else if len(stored) > 1+w.partBytes && string(key) != whole {
			large[string(key)] = true
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	for key := range large {
		value, err := s.Get([]byte(key))
		if err != nil {
			return 0, err
		}
		if w.Put([]byte(key), value); w.Bytes() >= FlushBytes {
			if err := s.Write(w.Take()); err != nil {
				return 0, err
			}
		}
	}
	return len(large), s.Write(w.Take())
}

// FlushBytes is the size at which to write a delta that need not be atomic with what follows.
const FlushBytes = 8 << 20

// Bytes returns the size of what was put since the last Take.
func (w *Writer) Bytes() int { return w.delta.batch.Len() }

// Take returns what was put since the last Take.
func (w *Writer) Take() *Delta {
	delta := w.delta
	w.delta = &Delta{}
	return delta
}

// Wrap returns the stored form of a value that is not split.
func Wrap(value []byte) []byte { return append([]byte{tagWhole}, value...) }

// Whole returns the value in a stored record, if it was not split.
func Whole(stored []byte) (value []byte, ok bool) {
	return bytes.CutPrefix(stored, []byte{tagWhole})
}

func (s *Store) join(key, stored []byte) ([]byte, error) {
	if value, ok := Whole(stored); ok {
		return value, nil
	}
	if len(stored) != 5 || stored[0] != tagSplit {
		return nil, damaged(s.latch.path, fmt.Errorf("key %q has a value of no known form", key))
	}
	var value []byte
	for part := range binary.BigEndian.Uint32(stored[1:]) {
		data, err := s.stored(partKey(key, part))
		if err != nil {
			return nil, err
		}
		if data == nil {
			return nil, damaged(s.latch.path, fmt.Errorf("key %q lacks part %d", key, part))
		}
		value = append(value, data...)
	}
	return value, nil
}

func partKey(key []byte, part uint32) []byte {
	return binary.BigEndian.AppendUint32(append([]byte(partPrefix), key...), part)
}

func isPart(key []byte) bool { return bytes.HasPrefix(key, []byte(partPrefix)) }
