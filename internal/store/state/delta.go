package state

import (
	"bytes"
	"iter"

	"github.com/cockroachdb/pebble/v2"
)

// Delta is a set of writes that take effect together. The zero value is empty.
type Delta struct{ batch pebble.Batch }

// Set writes a record in the form that the changelog holds; nil deletes it.
func (d *Delta) Set(key, stored []byte) {
	// A batch without an index cannot fail.
	if stored == nil {
		_ = d.batch.Delete(key, nil)
	} else {
		_ = d.batch.Set(key, stored, nil)
	}
}

// SetNote writes a note; nil removes it.
func (d *Delta) SetNote(name string, value []byte) { d.Set([]byte(notePrefix+name), value) }

// Records yields what the changelog must carry, in order, with nil for a
// deletion. The slices are valid until the delta is written.
func (d *Delta) Records() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, stored []byte) bool) {
		for reader := d.batch.Reader(); ; {
			kind, key, stored, ok, _ := reader.Next()
			if kind == pebble.InternalKeyKindDelete {
				stored = nil
			}
			if !ok || !isNote(key) && !yield(key, stored) {
				return
			}
		}
	}
}

func isNote(key []byte) bool { return bytes.HasPrefix(key, []byte(notePrefix)) }
