// Package arena keeps millions of short lists in a few large pages. A list is
// named by a Span, which holds no pointer, so the garbage collector has nothing
// to trace; the space of a freed list goes to the next one of its size.
package arena

import "math/bits"

const (
	firstPage = 1 << 10
	fullPage  = 1 << 16
	// A list longer than this has a page to itself, which goes back to Go when freed.
	longestShared = fullPage / 16
)

// Span names a list in a Pool. The zero value is the empty list.
type Span struct {
	page   uint32
	length uint32
	offset uint32
}

// Len returns the length of the list.
func (s Span) Len() int { return int(s.length) }

// Pool holds lists of T. The zero value is ready. Get is safe alongside other calls of Get.
type Pool[T any] struct {
	pages     [][]T
	freePages []uint32
	free      [32][]Span // by size class
	unused    Span       // the rest of the newest shared page
}

// Get returns a list. It is valid until the span is resized.
func (p *Pool[T]) Get(s Span) []T {
	if s.length == 0 {
		return nil
	}
	return p.pages[s.page][s.offset : s.offset+s.length : s.offset+s.length]
}

// Append adds one item to a list.
func (p *Pool[T]) Append(s *Span, item T) {
	if n := s.Len(); n == 0 || n == capacity(class(n)) {
		p.Resize(s, n+1)
	} else {
		s.length++
	}
	p.pages[s.page][s.offset+s.length-1] = item
}

// Resize keeps the first n items of a list and returns it. Added items hold
// arbitrary values. Resizing to 0 frees the list.
func (p *Pool[T]) Resize(s *Span, n int) []T {
	old := *s
	if n > 0 && old.length > 0 && class(n) == class(old.Len()) {
		s.length = uint32(n)
		return p.Get(*s)
	}
	*s = p.allocate(n)
	list := p.Get(*s)
	copy(list, p.Get(old))
	switch {
	case old.length > longestShared:
		p.pages[old.page] = nil
		p.freePages = append(p.freePages, old.page)
	case old.length > 0:
		p.free[class(old.Len())] = append(p.free[class(old.Len())], old)
	}
	return list
}

func (p *Pool[T]) allocate(n int) Span {
	if n == 0 {
		return Span{}
	}
	c := class(n)
	size := uint32(capacity(c))
	var s Span
	switch {
	case n > longestShared:
		s.page = p.addPage(size)
	case len(p.free[c]) > 0:
		last := len(p.free[c]) - 1
		s, p.free[c] = p.free[c][last], p.free[c][:last]
	default:
		if p.unused.length < size {
			length := max(size, firstPage<<min(len(p.pages), bits.Len(fullPage/firstPage)-1))
			p.unused = Span{page: p.addPage(length), length: length}
		}
		s = p.unused
		p.unused.offset += size
		p.unused.length -= size
	}
	s.length = uint32(n)
	return s
}

func (p *Pool[T]) addPage(length uint32) uint32 {
	if last := len(p.freePages) - 1; last >= 0 {
		page := p.freePages[last]
		p.pages[page], p.freePages = make([]T, length), p.freePages[:last]
		return page
	}
	p.pages = append(p.pages, make([]T, length))
	return uint32(len(p.pages) - 1)
}

// The size classes hold 2, 3, 4, 6, 8, 12, … items.
func capacity(class int) int { return (2 + class&1) << (class >> 1) }

func class(n int) int {
	if n <= 2 {
		return 0
	}
	shift := bits.Len(uint(n-1)) - 2
	return 2*shift + (n-1)>>shift - 1
}
