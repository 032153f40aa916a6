package knn

import (
	"math/bits"
	"slices"
)

// cachedRows is how many tallies stay near enough to a core that one for each row beats a hash table.
const cachedRows = 3 << 19

// hashedTallies has a cell for each row that one query visits, so its size does not grow with the index.
type hashedTallies struct {
	// cells hold tally<<32 | row, and are all zero between queries. used has the places of the others.
	cells []uint64
	used  []uint32
}

// tallyByHash is tallyByRow for a large index.
func (s *shortlister) tallyByHash(own uint32) {
	postings := 0
	for _, v := range s.visits {
		postings += len(v.rows)
	}
	// A table that is mostly empty makes the probe's branch easy to predict.
	h, size := &s.hashed, 4<<bits.Len(uint(postings))
	if len(h.cells) < size {
		h.cells = make([]uint64, size)
	}
	h.used = slices.Grow(h.used[:0], postings)
	for i, v := range s.visits {
		s.fetchAhead(i)
		h.used = addHashed(h.cells[:size], h.used, v.rows, uint64(v.product)<<32)
	}
	for places := range slices.Chunk(h.used, 256) {
		room, least, n := s.room(len(places)), uint64(s.least())<<32, 0
		for _, at := range places {
			if cell := h.cells[at]; cell >= least && uint32(cell) != own {
				room[n] = cell
				n++
			}
			h.cells[at] = 0
		}
		s.admit(room[:n])
	}
}

//go:noinline
func addHashed(cells []uint64, used, rows []uint32, product uint64) []uint32 {
	mask := uint32(len(cells) - 1)
	shift := bits.LeadingZeros32(mask) & 31
	for _, row := range rows {
		at := row * 0x9e3779b1 >> shift
		for cells[at] != 0 && uint32(cells[at]) != row {
			at = (at + 1) & mask
		}
		if cells[at] == 0 {
			cells[at], used = uint64(row), append(used, at)
		}
		cells[at] += product
	}
	return used
}
