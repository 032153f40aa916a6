package knn

import (
	"math"
	"slices"
	"sort"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/base/simd"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

const (
	// A tally is a product of two 15-bit weights cut to 15 bits. The error of
	// the levels cannot carry a sum past 16.
	tallyShift  = 15
	binShift    = 5
	drainRows   = 2048
	visitsAhead = 8
	// Scanning this many tallies costs as much as revisiting one posting.
	rowsPerPosting = 24
)

// shortlister picks the vectors worth comparing with a query. It visits the
// buckets with the largest products until a budget of postings is spent, and
// ranks rows by the partial dot products that this gives.
type shortlister struct {
	index *postings

	visits  []visit
	tallies []uint16 // by row; all zero between queries
	hashed  hashedTallies

	found []uint64 // tally<<32 | row
	bins  [1 << (16 - binShift)]int32
	// bar is the highest bin with at least want of the found in or above it.
	bar, aboveBar, want int
}

type visit struct {
	rows     []uint32
	live     int32
	product  uint16
	priority uint8
}

// estimate is a tally above a slot that is masked as in a neighbour.
type estimate uint64

func (e estimate) slot(owner uint32) uint32 { return uint32(e) ^ tieMask(owner) }

// cosine leaves out the postings that were not visited, so it errs low.
func (e estimate) cosine() float32 { return float32(e>>32) / (unit * unit >> tallyShift) }

// shortlist returns the want best estimates, in no set order, for the query of
// owner, who may be the outsider. They are valid until the next call.
func (s *shortlister) shortlist(query []simd.Block, owner uint32, budget, want int) []estimate {
	own, arrival := uint32(outsider), uint64(math.MaxUint64)
	if owner != outsider {
		own = s.index.rowOf[owner]
		arrival = s.index.arrival[own]
	}
	visited := s.plan(query, arrival, budget)
	s.found, s.bar, s.aboveBar, s.want = s.found[:0], 0, 0, want
	clear(s.bins[:])
	if len(s.index.slotOf) > s.index.hashedFrom {
		s.tallyByHash(own)
	} else {
		s.tallyByRow(own, visited)
	}

	least, kept := uint64(s.least())<<32, s.found[:0]
	for _, found := range s.found {
		if found >= least {
			kept = append(kept, found)
		}
	}
	for i, found := range kept {
		kept[i] = found>>32<<32 | uint64(s.index.slotOf[uint32(found)]^tieMask(owner))
	}
	return arrowbatch.Cast[estimate](keepLargest(kept, want))
}

// tallyByRow adds the visits up, and admits the best rows but own.
func (s *shortlister) tallyByRow(own uint32, visited int) {
	s.tallies = slotset.Extend(s.tallies, (len(s.index.slotOf)/simd.TallyStride+1)*simd.TallyStride)
	for i, v := range s.visits {
		s.fetchAhead(i)
		add(s.tallies, v.rows, v.product)
	}
	if own != outsider {
		s.tallies[own] = 0
	}
	if len(s.tallies) < rowsPerPosting*visited {
		s.scanTallies()
	} else {
		s.revisitPostings()
	}
}

func (s *shortlister) fetchAhead(visit int) {
	if visit+visitsAhead < len(s.visits) {
		prefetch.Run(s.visits[visit+visitsAhead].rows)
	}
}

//go:noinline
func add(tallies []uint16, rows []uint32, product uint16) {
	for ; len(rows) >= 4; rows = rows[4:] {
		a, b, c, d := rows[0], rows[1], rows[2], rows[3]
		tallies[a] += product
		tallies[b] += product
		tallies[c] += product
		tallies[d] += product
	}
	for _, row := range rows {
		tallies[row] += product
	}
}

// plan chooses the postings to visit, and returns their number. It counts live
// ones only, so that it does not depend on when dead ones were purged.
func (s *shortlister) plan(query []simd.Block, arrival uint64, budget int) int {
	var sizes [2 * levels]int
	// The buckets above the cut fit in the budget; those at it share the rest.
	cut, above := 0, 0
	s.visits = s.visits[:0]
	eachTerm(query, func(term uint32, _ int16) {
		_, buckets := s.index.bucketsOf(term)
		prefetch.Run(buckets[:min(len(buckets), 6)])
	})
	eachTerm(query, func(term uint32, weight int16) {
		shard, buckets := s.index.bucketsOf(term)
		level := levelOf(weight)
		for i := range buckets {
			b := &buckets[i]
			priority := level + b.level
			if int(priority) < cut {
				break
			}
			product := max(1, uint32(weight)*levelWeights[b.level]>>tallyShift)
			s.visits = append(s.visits, visit{shard.rows.Get(b.rows), int32(b.live), uint16(product), priority})
			sizes[priority] += int(b.live)
			if int(priority) > cut {
				above += int(b.live)
			}
		}
		for above >= budget {
			cut++
			above -= sizes[cut]
		}
	})
	left, kept := budget-above, s.visits[:0]
	for _, v := range s.visits {
		if int(v.priority) < cut || int(v.priority) == cut && left == 0 {
			continue
		}
		if int(v.priority) == cut {
			if int(v.live) > left {
				v.rows, v.live = s.around(v.rows, arrival, left), int32(left)
			}
			left -= int(v.live)
		}
		kept = append(kept, v)
	}
	s.visits = kept
	return budget - left
}

// around cuts a bucket to the n live rows that arrived next to the query. Were
// it always the same part, copies of one text would all pick the same few neighbours.
func (s *shortlister) around(rows []uint32, arrival uint64, n int) []uint32 {
	lo := sort.Search(len(rows), func(i int) bool { return s.index.arrival[rows[i]] >= arrival })
	hi := lo
	for ; n > 0 && lo > 0; lo-- {
		if s.index.isAlive(rows[lo-1]) {
			n--
		}
	}
	for ; n > 0; hi++ {
		if s.index.isAlive(rows[hi]) {
			n--
		}
	}
	return rows[lo:hi]
}

func (s *shortlister) least() uint16 { return uint16(max(1, s.bar<<binShift)) }

func (s *shortlister) scanTallies() {
	for first := 0; first < len(s.tallies); first += drainRows {
		room := s.room(drainRows)
		tallies := s.tallies[first:min(first+drainRows, len(s.tallies))]
		s.admit(room[:simd.Drain(tallies, s.least(), uint32(first), room)])
	}
}

func (s *shortlister) revisitPostings() {
	for _, v := range s.visits {
		room := s.room(len(v.rows))
		s.admit(room[:collect(s.tallies, v.rows, s.least(), room)])
	}
}

// collect is simd.Drain for the given rows alone.
//
//go:noinline
func collect(tallies []uint16, rows []uint32, least uint16, out []uint64) (n int) {
	for _, row := range rows {
		if tally := tallies[row]; tally >= least {
			out[n] = uint64(tally)<<32 | uint64(row)
			n++
		}
		tallies[row] = 0
	}
	return n
}

func (s *shortlister) room(n int) []uint64 {
	s.found = slices.Grow(s.found, n)
	return s.found[len(s.found):][:n]
}

// admit takes the live rows of a filled room into found, and raises the bar.
func (s *shortlister) admit(room []uint64) {
	before := len(s.found)
	for _, found := range room {
		if s.index.isAlive(uint32(found)) {
			s.found = append(s.found, found)
			s.bins[uint16(found>>32)>>binShift]++
		}
	}
	s.aboveBar += len(s.found) - before
	for s.aboveBar-int(s.bins[s.bar]) >= s.want {
		s.aboveBar -= int(s.bins[s.bar])
		s.bar++
	}
}
