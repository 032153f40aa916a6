package engine

import (
	"bytes"
	"hash/maphash"
	"iter"
	"strings"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model"
)

// remoteMark starts the id of a remote record. It is not UTF-8, so no id from the input has it.
const remoteMark = "\xff"

// record is one slot. It holds no pointers.
type record struct {
	id, content arena.Span
	// arrival orders the live records, from 1. It is 0 in a free slot.
	arrival uint64
	// embedded is the refresh clock when the record's vector was made.
	embedded uint64
	time     int64
	source   int32
	// inline is the class inside the record, and given the one that counts.
	inline, given int32
	remote        bool

	published publication
}

var freeSlot = record{inline: none, given: none, published: unpublished}

// records holds the live records, each in the lowest slot that was free.
type records struct {
	shape   shape
	classes classTable
	sources names
	// mergesStored says that the store has mergedKey.
	mergesStored bool
	// labels are those given on their own.
	labels labels
	// counts has the published labels by class, without names.
	counts []Class
	// labelledAt dates the given labels by slot, under --multi-label.
	labelledAt []uint64

	textVectors textVectors

	slots        []record
	bytes        arena.Pool[byte]
	spilled      spilled
	live, remote int
	arrivals     uint64
	free         heap[uint32]

	seed     maphash.Seed
	byHash   map[uint64]uint32
	collided map[string]uint32 // the ids whose hash another id took first

	// rewritten slots have a new id or content to save; the other fields go through details.
	rewritten slotset.Set
	details   *kv.Table
}

func newRecords() records {
	return records{
		labels:  newLabels(),
		classes: classTable{names: names{byKey: map[string]int{}}, former: map[int32]string{}},
		free:    heap[uint32]{less: func(a, b uint32) bool { return a < b }},
		seed:    maphash.MakeSeed(), byHash: map[uint64]uint32{}, collided: map[string]uint32{},
		details: kv.NewTable(detailPrefix),
	}
}

func (r *records) IsLive(slot uint32) bool {
	return int(slot) < len(r.slots) && r.slots[slot].arrival != 0
}

// all yields the live slots, remote ones too, in rising order.
func (r *records) all() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for slot := range uint32(len(r.slots)) {
			if r.IsLive(slot) && !yield(slot) {
				return
			}
		}
	}
}

// id returns a copy of a record's id.
func (r *records) id(slot uint32) string { return string(r.bytes.Get(r.slots[slot].id)) }

// content returns a record's text, vector or edges. It is valid until the record changes.
func (r *records) content(slot uint32) []byte {
	if r.spilled.of(slot) == 0 {
		return r.bytes.Get(r.slots[slot].content)
	}
	content := make([]byte, r.size(slot))
	r.copyContent(content, slot)
	return content
}

// holds reports whether a record has this content.
func (r *records) holds(slot uint32, content []byte) bool {
	return r.size(slot) == len(content) && bytes.Equal(r.content(slot), content)
}

// Text is content for a stream of texts.
func (r *records) Text(slot uint32) string { return arrowbatch.String(r.content(slot)) }

// Vector appends the vector of a record. That of a text has unit length, and may be missing.
func (r *records) Vector(dst []float32, slot uint32) []float32 {
	if r.shape.kind != model.Vectors {
		return r.textVectors.appendUnit(dst, slot)
	}
	n := len(dst)
	dst = slotset.Extend(dst, n+r.size(slot)/4)
	r.copyContent(arrowbatch.Cast[byte](dst[n:]), slot)
	return dst
}

// Given returns the class given to a record, or none.
func (r *records) Given(slot uint32) int { return int(r.slots[slot].given) }

// edit returns a record, and notes that it must be saved.
func (r *records) edit(slot uint32) *record {
	r.details.Mark(slot)
	return &r.slots[slot]
}

func (r *records) find(id string) (slot uint32, found bool) {
	if slot, found = r.byHash[maphash.String(r.seed, id)]; found && string(r.bytes.Get(r.slots[slot].id)) == id {
		return slot, true
	}
	slot, found = r.collided[id]
	return slot, found
}

// add gives an id a slot, without content.
func (r *records) add(id string) uint32 {
	slot := uint32(len(r.slots))
	if r.free.len() > 0 {
		slot = r.free.pop()
	}
	r.place(slot, id)
	r.index(slot)
	r.arrivals++
	r.edit(slot).arrival = r.arrivals
	return slot
}

// place fills a slot, which find knows once it is indexed.
func (r *records) place(slot uint32, id string) {
	r.slots = slotset.Extend(r.slots, int(slot)+1)
	r.slots[slot] = record{inline: none, given: none, remote: strings.HasPrefix(id, remoteMark), published: unpublished}
	copy(r.bytes.Resize(&r.slots[slot].id, len(id)), id)
	r.count(slot, 1)
}

func (r *records) index(slot uint32) {
	hash := maphash.Bytes(r.seed, r.bytes.Get(r.slots[slot].id))
	if _, taken := r.byHash[hash]; taken {
		r.collided[r.id(slot)] = slot
	} else {
		r.byHash[hash] = slot
	}
}

// indexAll indexes the records that were loaded.
func (r *records) indexAll() {
	r.byHash = make(map[uint64]uint32, r.live+r.live/8)
	for slot := range r.all() {
		r.index(slot)
	}
}

func (r *records) setContent(slot uint32, content []byte) {
	r.spilled.free(slot)
	copy(r.bytes.Resize(&r.slots[slot].content, len(content)), content)
	r.rewritten.Add(slot)
}

// remove ends a record. Its slot stays out of use until it is released.
func (r *records) remove(slot uint32) {
	r.textVectors.set(slot, "", nil)
	r.vacate(slot)
	r.details.Mark(slot)
}

// vacate takes a record's id and content out of its slot.
func (r *records) vacate(slot uint32) {
	id := r.bytes.Get(r.slots[slot].id)
	if _, found := r.collided[string(id)]; found {
		delete(r.collided, string(id))
	} else {
		delete(r.byHash, maphash.Bytes(r.seed, id))
	}
	r.count(slot, -1)
	r.setContent(slot, nil)
	r.bytes.Resize(&r.slots[slot].id, 0)
	r.slots[slot] = freeSlot
}

func (r *records) release(slots []uint32) {
	for _, slot := range slots {
		r.free.push(slot)
	}
}

func (r *records) count(slot uint32, step int) {
	r.live += step
	if r.slots[slot].remote {
		r.remote += step
	}
}

// Extent returns one more than the last live slot. Unlike the number of slots, a restart leaves it as it was.
func (r *records) Extent() int {
	n := len(r.slots)
	for n > 0 && !r.IsLive(uint32(n-1)) {
		n--
	}
	return n
}
