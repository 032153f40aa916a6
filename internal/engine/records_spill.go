package engine

import (
	"errors"
	"fmt"

	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/base/spill"
	"github.com/dynlp/dynlp/internal/model"
)

// spilled is the content that has moved out of memory, which it does once it is saved.
type spilled struct {
	// open is nil where all content stays in memory, and heap until the first has moved.
	open func() (spill.File, error)
	heap *spill.Heap
	refs []spill.Ref // by slot
}

func (s *spilled) of(slot uint32) spill.Ref {
	if int(slot) >= len(s.refs) {
		return 0
	}
	return s.refs[slot]
}

func (s *spilled) free(slot uint32) {
	if ref := s.of(slot); ref != 0 {
		s.heap.Free(ref)
		s.refs[slot] = 0
	}
}

func (s *spilled) err() error {
	if s.heap == nil {
		return nil
	}
	return s.heap.Err()
}

func (s *spilled) close() error {
	if s.heap == nil {
		return nil
	}
	return s.heap.Close()
}

// size returns the length of a record's content.
func (r *records) size(slot uint32) int {
	return r.slots[slot].content.Len() + r.spilled.of(slot).Len()
}

// copyContent fills dst, which has the size of a record's content.
func (r *records) copyContent(dst []byte, slot uint32) {
	if ref := r.spilled.of(slot); ref != 0 {
		r.spilled.heap.Get(dst, ref)
	} else {
		copy(dst, r.bytes.Get(r.slots[slot].content))
	}
}

// spill moves the content of slots out of memory. Declared edges are read too often for that.
// If the file cannot be written, content stays in memory from then on.
func (e *Engine) spill(slots []uint32) {
	r, s := &e.records, &e.records.spilled
	if s.open == nil || r.shape.kind == model.Edges || len(slots) == 0 {
		return
	}
	var err error
	if s.heap == nil {
		var file spill.File
		if file, err = s.open(); err == nil {
			s.heap = spill.New(file)
		}
	}
	for chunk := range r.chunks(slots) {
		if err != nil {
			break
		}
		err = r.moveOut(chunk)
	}
	if err != nil {
		s.open = nil
	}
	if err != nil && !errors.Is(err, errors.ErrUnsupported) {
		e.notice(fmt.Sprintf("texts now stay in memory, since the scratch file in the state directory cannot be written: %v", err))
	}
}

func (r *records) moveOut(slots []uint32) error {
	var moved []uint32
	var contents [][]byte
	for _, slot := range slots {
		if content := r.bytes.Get(r.slots[slot].content); len(content) > 0 && len(content) <= spill.Longest {
			moved, contents = append(moved, slot), append(contents, content)
		}
	}
	refs, err := r.spilled.heap.Put(contents)
	r.spilled.refs = slotset.Extend(r.spilled.refs, len(r.slots))
	for i, ref := range refs {
		r.spilled.refs[moved[i]] = ref
		r.bytes.Resize(&r.slots[moved[i]].content, 0)
	}
	return err
}
