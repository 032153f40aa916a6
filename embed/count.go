package embed

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/token"
)

const (
	textsPerPart = 32
	// After each wave the vocabulary takes in the new words, on one core.
	// Later waves then find most of theirs in it, on all cores.
	partsPerWave = 128

	unknownTerm = math.MaxUint32
)

// bags holds the terms of a few texts, with how often each text uses them.
type bags struct {
	terms, counts []uint32
	ends          []int32
	unknown       []unknownWord
}

type unknownWord struct {
	hash uint64
	at   int
}

// count splits the texts into parts of textsPerPart, and calls settle on each in order.
func (t *TFIDF) count(texts arrowbatch.Texts, settle func(*bags)) []bags {
	workers := parallel.Workers()
	for len(t.counters) < workers {
		t.counters = append(t.counters, &counter{splitter: token.Splitter{Plain: t.options.Plain}})
	}
	n := len(texts.Slots)
	parts := make([]bags, (n+textsPerPart-1)/textsPerPart)
	for first := 0; first < len(parts); first += partsPerWave {
		wave := parts[first:min(first+partsPerWave, len(parts))]
		parallel.ForWorkers(workers, len(wave), 1, func(worker, i, _ int) {
			start := (first + i) * textsPerPart
			wave[i] = t.counters[worker].count(texts, start, min(start+textsPerPart, n), &t.vocabulary)
		})
		for i := range wave {
			settle(&wave[i])
			wave[i].unknown = nil
		}
	}
	return parts
}

func (b *bags) dropUnknown() {
	if len(b.unknown) == 0 {
		return
	}
	var read, kept int32
	for text, end := range b.ends {
		for ; read < end; read++ {
			if b.terms[read] != unknownTerm {
				b.terms[kept], b.counts[kept] = b.terms[read], b.counts[read]
				kept++
			}
		}
		b.ends[text] = kept
	}
	b.terms, b.counts = b.terms[:kept], b.counts[:kept]
}

// counter is one worker's scratch space.
type counter struct {
	splitter token.Splitter
	places   []uint32 // hash table over one text: 1 + the word's place in hashes
	hashes   []uint64
	counts   []uint32
}

func (c *counter) count(texts arrowbatch.Texts, lo, hi int, known *vocabulary) bags {
	c.hashes, c.counts = c.hashes[:0], c.counts[:0]
	b := bags{ends: make([]int32, 0, hi-lo)}
	for row := lo; row < hi; row++ {
		c.tally(c.splitter.Split(texts.At(row)))
		b.ends = append(b.ends, int32(len(c.hashes)))
	}
	b.counts, b.terms = slices.Clone(c.counts), make([]uint32, len(c.hashes))
	for at, hash := range c.hashes {
		if b.terms[at] = known.find(hash); b.terms[at] == unknownTerm {
			b.unknown = append(b.unknown, unknownWord{hash, at})
		}
	}
	return b
}

// tally appends the distinct tokens and their counts.
func (c *counter) tally(tokens []token.Token) {
	width := bits.Len(uint(len(tokens))) + 2
	c.places = slices.Grow(c.places[:0], 1<<width)[:1<<width]
	clear(c.places)
	places, hashes, counts := c.places, c.hashes, c.counts
	for _, t := range tokens {
		at := home(t.Hash, width)
		for places[at] != 0 && hashes[places[at]-1] != t.Hash {
			at = (at + 1) & (len(places) - 1)
		}
		if places[at] == 0 {
			hashes, counts = append(hashes, t.Hash), append(counts, 0)
			places[at] = uint32(len(hashes))
		}
		counts[places[at]-1]++
	}
	c.hashes, c.counts = hashes, counts
}

// scatter differs from run to run, so that no text can be written to crowd a
// hash table. No result depends on it.
var scatter = rand.Uint64() | 1

// home returns where to start looking in a table of 2^width places.
func home(hash uint64, width int) int { return int(hash * scatter >> (uint(64-width) & 63)) }
