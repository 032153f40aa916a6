package engine

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// labelSets numbers the sets of classes that are in use under --multi-label, so
// that a label is one number in either mode and a record holds no pointer. A set
// keeps its order. The numbers are not stored, and decide nothing.
//
// Without --multi-label it is nil, and a label is the number of its class.
type labelSets struct {
	lists [][]int32
	byKey map[string]int32
	free  []int32
	// kept is how many sets the last sweep found in use.
	kept int
	key  []byte // scratch
}

func newLabelSets(multiLabel bool) *labelSets {
	if !multiLabel {
		return nil
	}
	return &labelSets{byKey: map[string]int32{}}
}

// number returns the label for a list of distinct classes.
func (s *labelSets) number(classes []int32) int32 {
	label, found := s.byKey[string(s.keyOf(classes))]
	if found {
		return label
	}
	if n := len(s.free); n > 0 {
		label, s.free = s.free[n-1], s.free[:n-1]
	} else {
		label, s.lists = int32(len(s.lists)), append(s.lists, nil)
	}
	s.lists[label], s.byKey[string(s.key)] = append([]int32{}, classes...), label
	return label
}

func (s *labelSets) keyOf(classes []int32) []byte {
	s.key = s.key[:0]
	for _, class := range classes {
		s.key = binary.AppendVarint(s.key, int64(class))
	}
	return s.key
}

// list returns the classes of a set, not a copy. It is nil only for none.
func (s *labelSets) list(label int32) []int32 {
	if label == none {
		return nil
	}
	return s.lists[label]
}

// classes yields the classes of a label, in either mode.
func (s *labelSets) classes(label int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		if s != nil {
			slices.Values(s.list(label))(yield)
		} else if label != none {
			yield(label)
		}
	}
}

// first returns the first class of a label, or none.
func (s *labelSets) first(label int32) int32 {
	for class := range s.classes(label) {
		return class
	}
	return none
}

// any reports whether a test holds for some class of a label.
func (s *labelSets) any(label int32, test func(class int32) bool) bool {
	if s != nil {
		return slices.ContainsFunc(s.list(label), test)
	}
	return label != none && test(label)
}

// mapped returns a label with each of its classes replaced, as a label of into.
func (s *labelSets) mapped(label int32, into *labelSets, replace func(class int32) int32) int32 {
	switch {
	case label == none:
		return none
	case s == nil:
		return replace(label)
	}
	var classes []int32
	for _, class := range s.list(label) {
		classes = withClass(classes, replace(class))
	}
	return into.number(classes)
}

// withClass appends a class, unless it is none or there already.
func withClass(classes []int32, class int32) []int32 {
	if class == none || slices.Contains(classes, class) {
		return classes
	}
	return append(classes, class)
}

// sameClasses reports whether two lists of distinct classes differ at most in order. A nil list equals only another.
func sameClasses(a, b []int32) bool {
	return (a == nil) == (b == nil) && len(a) == len(b) && !slices.ContainsFunc(a, func(class int32) bool { return !slices.Contains(b, class) })
}

// append stores a label: its class, or the size of its set and then its classes.
func (s *labelSets) append(dst []byte, label int32) []byte {
	if s == nil || label == none {
		return binary.AppendVarint(dst, int64(label))
	}
	dst = binary.AppendVarint(dst, int64(len(s.lists[label])))
	for _, class := range s.lists[label] {
		dst = binary.AppendVarint(dst, int64(class))
	}
	return dst
}

// read is the inverse of append.
func (s *labelSets) read(in *kv.Reader) int32 {
	first := int32(in.Varint())
	if s == nil || first == none {
		return first
	}
	var classes []int32
	for ; first > 0 && in.Err() == nil; first-- {
		classes = append(classes, int32(in.Varint()))
	}
	return s.number(classes)
}

// sweepSets frees the sets that no label has. It waits until enough have been
// added to pay for a pass over the records.
func (r *records) sweepSets() {
	s := r.classes.sets
	if s == nil || len(s.byKey) < 2*s.kept+256+(len(r.slots)+len(r.labels.byID))/16 {
		return
	}
	used := make([]bool, 1+len(s.lists)) // from none up
	for slot := range r.all() {
		record := &r.slots[slot]
		used[1+record.inline], used[1+record.published.class], used[1+record.published.previous] = true, true, true
	}
	for _, own := range r.labels.byID {
		used[1+own.class] = true
	}
	for label, classes := range s.lists {
		if classes != nil && !used[1+label] {
			delete(s.byKey, string(s.keyOf(classes)))
			s.lists[label], s.free = nil, append(s.free, int32(label))
		}
	}
	s.kept = len(s.byKey)
}
