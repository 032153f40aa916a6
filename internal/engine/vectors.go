package engine

import (
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"math"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// vectorPrefix is followed by the slot. A vector tells much of its text, so it too has a key of its own.
const vectorPrefix = "e/v/"

// textVectors holds the vectors that texts have beside their words: an encoder's, or
// the records' own. They are narrow, and records with equal ones share the memory.
type textVectors struct {
	// encoder made the vectors. It has no ID where the records bring their own.
	encoder   Encoder
	dimension int
	// described says that the store has encoderKey.
	described bool

	pool   arena.Pool[byte]
	slots  []heldVector
	shared map[idHash]sharedVector
	// changed slots got, lost or replaced their vector in this window, and unsaved ones since the last Save.
	changed, unsaved slotset.Set
	// encodedBelow is a slot below which no text waits for the encoder.
	encodedBelow uint32
}

type heldVector struct {
	key  idHash
	span arena.Span
}

type sharedVector struct {
	span    arena.Span
	holders int
}

// of returns a slot's narrow vector, or nothing.
func (v *textVectors) of(slot uint32) []byte {
	if int(slot) >= len(v.slots) {
		return nil
	}
	return v.pool.Get(v.slots[slot].span)
}

// ofText returns the encoder's vector for a text that a live record has, or nothing.
func (v *textVectors) ofText(text string) []byte { return v.pool.Get(v.shared[hashID(text)].span) }

// set gives a slot the vector of its text, or with nil none.
func (v *textVectors) set(slot uint32, text string, narrow []byte) {
	if len(v.of(slot)) == 0 && narrow == nil {
		return
	}
	v.changed.Add(slot)
	v.unsaved.Add(slot)
	v.release(slot)
	if narrow != nil {
		v.hold(slot, text, narrow)
	}
}

func (v *textVectors) hold(slot uint32, text string, narrow []byte) {
	key := hashID(text)
	if v.encoder.ID == "" {
		key = idHash{maphash.Bytes(idSeeds[0], narrow), maphash.Bytes(idSeeds[1], narrow)}
	}
	if v.shared == nil {
		v.shared = map[idHash]sharedVector{}
	}
	entry := v.shared[key]
	if entry.holders++; entry.holders == 1 {
		copy(v.pool.Resize(&entry.span, len(narrow)), narrow)
	}
	v.shared[key] = entry
	v.slots = slotset.Extend(v.slots, int(slot)+1)
	v.slots[slot] = heldVector{key, entry.span}
}

func (v *textVectors) release(slot uint32) {
	if len(v.of(slot)) == 0 {
		return
	}
	key := v.slots[slot].key
	v.slots[slot] = heldVector{}
	entry := v.shared[key]
	if entry.holders--; entry.holders > 0 {
		v.shared[key] = entry
		return
	}
	v.pool.Resize(&entry.span, 0)
	delete(v.shared, key)
}

// appendUnit appends a slot's vector at unit length, or nothing if it has none or that is zero.
func (v *textVectors) appendUnit(dst []float32, slot uint32) []float32 {
	return widen(dst, v.of(slot), v.dimension)
}

func (v *textVectors) save(put kv.Put) {
	var key []byte
	for _, slot := range v.unsaved.Sorted() {
		key = binary.BigEndian.AppendUint32(append(key[:0], vectorPrefix...), slot)
		if narrow := v.of(slot); len(narrow) > 0 {
			put(key, narrow)
		} else {
			put(key, nil)
		}
	}
	v.unsaved.Clear()
}

func (r *records) loadVectors(scan kv.Scan) error {
	v := &r.textVectors
	return scan([]byte(vectorPrefix), func(key, value []byte) error {
		if len(key) != len(vectorPrefix)+4 {
			return fmt.Errorf("%w: stray key %q", kv.ErrDamaged, key)
		}
		slot := binary.BigEndian.Uint32(key[len(vectorPrefix):])
		if value == nil {
			return nil
		}
		if !r.IsLive(slot) || len(value) == 0 || len(value) != v.dimension*bytesPerNumber(v.dimension) {
			return fmt.Errorf("%w: the vector of slot %d", kv.ErrDamaged, slot)
		}
		v.hold(slot, r.Text(slot), value)
		return nil
	})
}

// followVectors gives up every changed vector before it takes a new one, since records share them by their texts.
func (r *records) followVectors(changes kv.Scan) error {
	err := changes([]byte(vectorPrefix), func(key, _ []byte) error {
		if len(key) == len(vectorPrefix)+4 {
			r.textVectors.release(binary.BigEndian.Uint32(key[len(vectorPrefix):]))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return r.loadVectors(changes)
}

// bytesPerNumber is 1 where there are enough numbers for their rounding errors to cancel.
func bytesPerNumber(dimension int) int {
	if dimension < 128 {
		return 2
	}
	return 1
}

// narrow keeps a vector's direction in integers, the largest of which fills their range.
func narrow(vector []float32) []byte {
	size, largest := bytesPerNumber(len(vector)), math.SmallestNonzeroFloat64
	for _, x := range vector {
		largest = max(largest, math.Abs(float64(x)))
	}
	packed, most := make([]byte, 0, size*len(vector)), float64(int(1)<<(8*size-1)-1)
	for _, x := range vector {
		n := int16(math.RoundToEven(float64(x) / largest * most))
		if packed = append(packed, byte(n)); size == 2 {
			packed = append(packed, byte(n>>8))
		}
	}
	return packed
}

// widen appends a narrow vector at unit length, or nothing if it has no length.
func widen(dst []float32, packed []byte, dimension int) []float32 {
	start, size := len(dst), bytesPerNumber(dimension)
	dst = append(dst, make([]float32, len(packed)/size)...)
	vector, squares := dst[start:], int64(0)
	for i := range vector {
		n := int64(int8(packed[size*i+size-1]))
		if size == 2 {
			n = n<<8 | int64(packed[2*i])
		}
		vector[i], squares = float32(n), squares+n*n
	}
	if squares == 0 {
		return dst[:start]
	}
	scale := float32(1 / math.Sqrt(float64(squares)))
	for i := range vector {
		vector[i] *= scale
	}
	return dst
}
