package knn

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/simd"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

const (
	// Terms are split into shards, which cores change side by side.
	termShards = 8
	// Weights are bucketed on a logarithmic scale, with 2^levelBits levels to an octave.
	levelBits = 1
	levels    = 16 << levelBits
	// A compaction reads this many postings for each one that is removed.
	compactionPace = 8
)

// postings is the inverted index. A posting is a row number alone: its bucket
// tells its weight. A replaced or removed vector leaves dead postings, so rows
// are not slots: a row is used again only after a compaction has purged them all.
// When that happens never shows in a search.
type postings struct {
	shards [termShards]shard

	rowOf    []uint32 // by slot
	slotOf   []uint32 // by row
	arrival  []uint64 // by row; it rises along every bucket
	arrivals uint64
	alive    []uint64 // bit set of rows

	// hashedFrom is the number of rows past which a search tallies in a hash table.
	hashedFrom int

	dead    []uint32 // rows that await the next compaction
	freeing []uint32 // rows that the present compaction frees
	free    []uint32
}

type shard struct {
	terms     []arena.Span // by term / termShards: buckets, heaviest first
	buckets   arena.Pool[bucket]
	rows      arena.Pool[uint32]
	compacted int
}

type bucket struct {
	rows  arena.Span
	live  uint32
	level uint8
}

type posting struct {
	term, row uint32
	level     uint8
}

func levelOf(weight int16) uint8 {
	octave := bits.Len16(uint16(weight))
	return uint8(octave<<levelBits) | uint8(uint32(weight)<<(levelBits+1)>>octave)&(1<<levelBits-1)
}

// levelWeights holds the middle weight of each level.
var levelWeights = func() (weights [levels]uint32) {
	for level := range weights {
		weights[level] = uint32(math.Ldexp(1+(float64(level&(1<<levelBits-1))+0.5)/(1<<levelBits), level>>levelBits-1))
	}
	return weights
}()

func (p *postings) isAlive(row uint32) bool { return p.alive[row/64]>>(row%64)&1 != 0 }

func (p *postings) bucketsOf(term uint32) (*shard, []bucket) {
	s := &p.shards[term%termShards]
	if int(term/termShards) >= len(s.terms) {
		return s, nil
	}
	return s, s.buckets.Get(s.terms[term/termShards])
}

// insert posts the vectors of slots, in that order.
func (p *postings) insert(slots []uint32, vectors *sparseVectors) {
	p.rowOf = slotset.Extend(p.rowOf, len(vectors.spans))
	for _, slot := range slots {
		row := uint32(len(p.slotOf))
		if last := len(p.free) - 1; last >= 0 {
			row, p.free = p.free[last], p.free[:last]
		} else {
			p.slotOf, p.arrival = append(p.slotOf, 0), append(p.arrival, 0)
			p.alive = slotset.Extend(p.alive, int(row/64)+1)
		}
		p.arrivals++
		p.rowOf[slot], p.slotOf[row], p.arrival[row] = row, slot, p.arrivals
		p.alive[row/64] |= 1 << (row % 64)
	}
	p.distribute(slots, vectors, func(s *shard, added []posting) {
		s.terms = slotset.Extend(s.terms, vectors.terms/termShards+1)
		for _, post := range added {
			b := s.bucket(post)
			s.rows.Append(&b.rows, post.row)
			b.live++
		}
	})
}

// remove takes out the vectors of slots, which must still be stored.
func (p *postings) remove(slots []uint32, vectors *sparseVectors) {
	for _, slot := range slots {
		row := p.rowOf[slot]
		p.alive[row/64] &^= 1 << (row % 64)
		p.dead = append(p.dead, row)
	}
	p.distribute(slots, vectors, func(s *shard, removed []posting) {
		for _, post := range removed {
			b := s.bucket(post)
			if b.live--; b.rows.Len() > 2*int(b.live) {
				p.purge(s, b)
			}
			if b.live == 0 {
				s.dropEmptyBuckets(post.term)
			}
		}
	})
	work := 0
	for _, slot := range slots {
		work += (vectors.spans[slot].Len() + 1) * simd.BlockTerms
	}
	p.compact(compactionPace * work / termShards)
}

// distribute sorts the postings of slots into their shards, and hands each
// shard its own in order.
func (p *postings) distribute(slots []uint32, vectors *sparseVectors, apply func(*shard, []posting)) {
	const grain, partsPerWave = 256, 16
	var parts [partsPerWave][termShards][]posting
	for wave := range slices.Chunk(slots, grain*partsPerWave) {
		parallel.For(len(wave), grain, func(lo, hi int) {
			part := parts[lo/grain]
			for _, slot := range wave[lo:hi] {
				row := p.rowOf[slot]
				eachTerm(vectors.of(slot), func(term uint32, weight int16) {
					part[term%termShards] = append(part[term%termShards], posting{term / termShards, row, levelOf(weight)})
				})
			}
			parts[lo/grain] = part
		})
		parallel.For(termShards, 1, func(s, _ int) {
			for i := range parts {
				apply(&p.shards[s], parts[i][s])
				parts[i][s] = parts[i][s][:0]
			}
		})
	}
}

// bucket returns the bucket for a posting, making it if need be.
func (s *shard) bucket(post posting) *bucket {
	buckets := s.buckets.Get(s.terms[post.term])
	// Light postings are the most common, so the search starts at their end.
	at := len(buckets)
	for at > 0 && buckets[at-1].level < post.level {
		at--
	}
	if at > 0 && buckets[at-1].level == post.level {
		return &buckets[at-1]
	}
	buckets = s.buckets.Resize(&s.terms[post.term], len(buckets)+1)
	copy(buckets[at+1:], buckets[at:])
	buckets[at] = bucket{level: post.level}
	return &buckets[at]
}

func (s *shard) dropEmptyBuckets(term uint32) {
	kept := slices.DeleteFunc(s.buckets.Get(s.terms[term]), func(b bucket) bool { return b.live == 0 })
	s.buckets.Resize(&s.terms[term], len(kept))
}

func (p *postings) purge(s *shard, b *bucket) {
	rows, kept := s.rows.Get(b.rows), 0
	for _, row := range rows {
		rows[kept] = row
		kept += int(p.alive[row/64] >> (row % 64) & 1)
	}
	s.rows.Resize(&b.rows, kept)
}

// compact goes on purging each shard for about quota postings.
func (p *postings) compact(quota int) {
	if len(p.freeing) == 0 {
		if len(p.dead) <= len(p.slotOf)/8 {
			return
		}
		p.freeing, p.dead = p.dead, p.freeing
		for i := range p.shards {
			p.shards[i].compacted = 0
		}
	}
	parallel.For(termShards, 1, func(i, _ int) {
		s := &p.shards[i]
		for left := quota; left > 0 && s.compacted < len(s.terms); s.compacted++ {
			buckets := s.buckets.Get(s.terms[s.compacted])
			for j := range buckets {
				if b := &buckets[j]; b.rows.Len() > int(b.live) {
					left -= b.rows.Len()
					p.purge(s, b)
				}
			}
			left--
		}
	})
	for i := range p.shards {
		if p.shards[i].compacted < len(p.shards[i].terms) {
			return
		}
	}
	p.free, p.freeing = append(p.free, p.freeing...), p.freeing[:0]
}
