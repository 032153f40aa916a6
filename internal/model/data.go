package model

import (
	"iter"
	"math"
	"math/bits"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/propagate"
)

// Kind says what the records of a stream hold. The first record decides for all.
type Kind uint8

// The kinds. Their numbers are stored.
const (
	Undecided Kind = iota
	Texts
	Vectors
	Edges
)

func (k Kind) String() string { return [...]string{"nothing", "text", "a vector", "edges"}[k] }

// Data is what a model reads of the engine. A record is known by its slot, which
// is also its vertex in the graph.
type Data interface {
	Kind() Kind
	// Version is the number of the present window.
	Version() uint64
	Graph() *propagate.Graph
	// Classes returns the names of the classes by number, and FindClass the number of a name.
	Classes() []string
	FindClass(name string) (class int, found bool)

	// HasGiven reports whether any record of this shard has a given label.
	HasGiven() bool

	// Len returns the number of live records, and Extent one more than the last live slot.
	Len() int
	Extent() int
	IsLive(slot uint32) bool
	// Arrival numbers the records in the order in which they came, from 1. It is 0 for a free slot.
	Arrival(slot uint32) uint64
	// IsRemote reports whether a record is another shard's, and only here to teach.
	IsRemote(slot uint32) bool
	// IsDescription reports whether a remote record is the name and description of its class.
	IsDescription(slot uint32) bool
	// Given and Published return a record's given class and its last published one, or None.
	Given(slot uint32) int
	Published(slot uint32) int
	// Text is valid until the record changes. Vector appends to dst; a text may have one too.
	Text(slot uint32) string
	Vector(dst []float32, slot uint32) []float32
}

// Delta is what a window did to the records. Each list is in rising order.
type Delta struct {
	// No slot is in two of Removed, Added and Edited. An edited slot has new content.
	Removed, Added, Edited []uint32
	// Relabelled are the live slots whose given class changed, new ones among them.
	Relabelled []uint32
	// Edges are those that the window changes, which the graph has yet to learn of. Weight 0 removes one.
	Edges arrowbatch.Edges
	// NewEncoder says that the vectors which texts had before this window have nothing in common with later ones.
	NewEncoder bool
	// Idle marks a window without events, which has time for work that can wait.
	// Drain adds that no event waits behind it.
	Idle, Drain bool
}

// scattered yields the live slots in an order of which every prefix is spread
// evenly over the stream. The order depends on the live slots alone.
func scattered(r Data) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		// An odd stride visits every slot below a power of two, and the golden one leaves the most even gaps.
		size := uint64(1) << bits.Len(uint(r.Extent()))
		stride := uint64(float64(size)/math.Phi) | 1
		for i := range size {
			if slot := uint32(i * stride & (size - 1)); r.IsLive(slot) && !yield(slot) {
				return
			}
		}
	}
}

// Labelled yields the slots that have a given label, from the last down.
func Labelled(r Data) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for slot := r.Extent() - 1; slot >= 0; slot-- {
			if r.IsLive(uint32(slot)) && r.Given(uint32(slot)) != None && !yield(uint32(slot)) {
				return
			}
		}
	}
}
