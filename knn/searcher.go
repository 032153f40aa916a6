package knn

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/prefetch"
	"github.com/dynlp/dynlp/internal/base/simd"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// outsider stands for the slot of a query that is not in the index.
const outsider = math.MaxUint32

const (
	longlistFactor = 4
	estimateSlack  = 1.1
)

// budget bounds the work of one search.
type budget struct {
	postings  int // visited for the shortlist
	shortlist int // compared in full
	// The neighbours of the best slots so far are compared too, for this many of them.
	beam, widestBeam int
}

var (
	sparseBudget = budget{postings: 8000, shortlist: 32, beam: 1, widestBeam: 32}
	denseBudget  = budget{postings: 8000, shortlist: 100, beam: 20, widestBeam: 64}
)

func (x *Index) budget() budget {
	b := sparseBudget
	if x.dense.dimension > 0 {
		b = denseBudget
	}
	effort := x.options.Effort
	scale := func(n int) int { return int(math.Ceil(float64(n) * effort)) }
	// The budgets suit ten neighbours; more need a longer shortlist.
	return budget{scale(b.postings), max(scale(b.shortlist*max(10, x.options.K)/10), x.lists.length), scale(b.beam), scale(b.widestBeam)}
}

// searcher is one worker's space for searches. It only reads the index, and keeps
// what it finds as offers to the neighbour lists.
type searcher struct {
	index       *Index
	budget      budget
	shortlister shortlister
	offers      offers

	owner       uint32
	table       []int16 // the sparse query by term; all zero between queries
	dense       []int16
	seen        slotset.Set
	candidates  []uint32
	expanded    []neighbour
	shortlisted []neighbour // the best of the shortlist
	best        []neighbour // nearest first
}

func (x *Index) readySearchers() []*searcher {
	workers := parallel.Workers()
	for len(x.searchers) < workers {
		x.searchers = append(x.searchers, &searcher{index: x, shortlister: shortlister{index: &x.postings}})
	}
	for _, p := range x.searchers {
		p.budget = x.budget()
		p.table = slotset.Extend(p.table, x.sparse.terms+2)
	}
	return x.searchers[:workers]
}

// searchFor offers a slot its nearest. If mutual, it offers the slot to all that it is compared with.
func (p *searcher) searchFor(slot uint32, mutual bool) {
	x := p.index
	if x.dense.dimension > 0 {
		p.dense = x.dense.of(slot)
	}
	p.search(x.sparse.of(slot), slot, mutual)
	for _, found := range p.best[:min(len(p.best), x.lists.length)] {
		x.lists.offer(&p.offers, slot, found)
	}
}

// searchOutside returns the nearest to one row of a batch that is not stored.
func (p *searcher) searchOutside(in input, row int) []neighbour {
	x := p.index
	if len(x.sparse.spans) == 0 {
		return nil
	}
	var terms []uint32
	var weights []float32
	if in.isDense {
		p.dense = make([]int16, len(x.dense.sum))
		quantise(p.dense, in.dense.Vectors.At(row))
		terms, weights = make([]uint32, sketchTerms), make([]float32, sketchTerms)
		x.dense.newSketcher().sketch(p.dense, terms, weights)
	} else {
		terms, weights = in.sparse.Terms.At(row), in.sparse.Weights.At(row)
	}
	query := make([]simd.Block, blocksFor(len(terms)))
	p.table = slotset.Extend(p.table, int(pack(query, terms, weights))+2)
	p.search(query, outsider, false)
	return p.best
}

func (p *searcher) search(query []simd.Block, owner uint32, mutual bool) {
	p.owner, p.best = owner, p.best[:0]
	p.spread(query)
	// Among a few dense vectors, sketches may share no term, and comparing all is cheaper.
	if x := p.index; x.options.Exact || p.dense != nil && x.dense.count <= 4*p.budget.shortlist {
		p.compareAll(mutual)
	} else {
		p.compareLikely(query, mutual)
	}
	p.wipe(query)
}

// spread makes a sparse vector the query, until it is wiped.
func (p *searcher) spread(query []simd.Block) {
	eachTerm(query, func(term uint32, weight int16) { p.table[term] = weight })
}

func (p *searcher) wipe(query []simd.Block) {
	eachTerm(query, func(term uint32, _ int16) { p.table[term] = 0 })
}

// dot returns the product of the query and a slot's vector.
func (p *searcher) dot(slot uint32) int32 {
	if p.dense != nil {
		return simd.DenseDot(p.dense, p.index.dense.of(slot))
	}
	return simd.SparseDot(p.table, p.index.sparse.of(slot))
}

func (p *searcher) compareAll(mutual bool) {
	lists := &p.index.lists
	for slot := range uint32(len(lists.born)) {
		// Of two new vectors, the later one compares for both.
		if slot == p.owner || !lists.isLive(slot) || mutual && slot > p.owner && lists.born[slot] == lists.tick {
			continue
		}
		if p.candidates = append(p.candidates, slot); len(p.candidates) == 256 {
			p.compare(mutual)
		}
	}
	p.compare(mutual)
}

// compareLikely compares the shortlist, then walks the neighbour lists from the best.
func (p *searcher) compareLikely(query []simd.Block, mutual bool) {
	p.seen.Clear()
	p.considerShortlist(query, mutual)
	p.compare(mutual)
	p.shortlisted = append(p.shortlisted[:0], p.best...)
	if p.owner != outsider {
		p.seen.Add(p.owner)
		p.considerNeighboursOf(p.owner)
		// Those that held the slot's last vector are likely to want the new one.
		for _, slot := range p.index.lists.holdersOf(p.owner) {
			p.consider(slot)
		}
	}
	p.expanded = p.expanded[:0]
	for {
		for _, near := range p.best[:min(len(p.best), p.beam())] {
			if len(p.expanded) < 2*p.budget.widestBeam && !slices.Contains(p.expanded, near) {
				p.expanded = append(p.expanded, near)
				p.considerNeighboursOf(near.slot(p.owner))
			}
		}
		if len(p.candidates) == 0 {
			return
		}
		p.compare(mutual)
	}
}

// considerShortlist takes the best estimates. Older slots will not search again
// for themselves, so it also takes those further down whose lists the owner may enter.
func (p *searcher) considerShortlist(query []simd.Block, mutual bool) {
	lists, want := &p.index.lists, p.budget.shortlist
	if mutual && p.dense == nil && lists.hasOlder {
		want *= longlistFactor
	}
	longlist := p.shortlister.shortlist(query, p.owner, p.budget.postings, want)
	shortlist := keepLargest(longlist, p.budget.shortlist)
	for _, e := range shortlist {
		p.consider(e.slot(p.owner))
	}
	for _, e := range longlist[len(shortlist):] {
		if slot := e.slot(p.owner); estimateSlack*e.cosine() > lists.floor[slot].weight() && lists.born[slot] != lists.tick {
			p.consider(slot)
		}
	}
}

// beam returns how many of the best to walk from. It widens with each of the k
// nearest that the shortlist missed, so the work goes where postings tell little.
func (p *searcher) beam() int {
	k, missed := p.index.options.K, 0
	for _, near := range p.best[:min(len(p.best), k)] {
		if !slices.Contains(p.shortlisted, near) {
			missed++
		}
	}
	return p.budget.beam + (p.budget.widestBeam-p.budget.beam)*missed*missed/(k*k)
}

func (p *searcher) considerNeighboursOf(slot uint32) {
	for _, near := range p.index.lists.of(slot) {
		if near != 0 {
			p.consider(near.slot(slot))
		}
	}
}

func (p *searcher) consider(slot uint32) {
	if p.index.lists.isLive(slot) && p.seen.Add(slot) {
		p.candidates = append(p.candidates, slot)
	}
}

// compare scores the candidates in full, and empties them.
func (p *searcher) compare(mutual bool) {
	const ahead = 4
	x := p.index
	keep := max(x.lists.length, p.budget.widestBeam)
	prefetch.Indexed(p.candidates, x.sparse.spans, 1)
	prefetch.Indexed(p.candidates, x.lists.floor, 1)
	for _, slot := range p.candidates[:min(ahead, len(p.candidates))] {
		p.prefetch(slot)
	}
	for i, slot := range p.candidates {
		if i+ahead < len(p.candidates) {
			p.prefetch(p.candidates[i+ahead])
		}
		dot := p.dot(slot)
		if dot <= 0 {
			continue
		}
		weight := cosine(dot)
		if mutual {
			x.lists.offer(&p.offers, slot, newNeighbour(slot, p.owner, weight))
		}
		found := newNeighbour(p.owner, slot, weight)
		if len(p.best) < keep {
			p.best = append(p.best, 0)
		}
		if found > p.best[len(p.best)-1] {
			insert(p.best, found)
		}
	}
	p.candidates = p.candidates[:0]
}

func (p *searcher) prefetch(slot uint32) {
	if p.dense != nil {
		prefetch.Run(p.index.dense.of(slot))
	} else {
		prefetch.Run(p.index.sparse.of(slot))
	}
}
