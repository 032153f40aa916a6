package prior

import (
	"iter"
	"math"
	"math/bits"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

const (
	// mostFeatures lets a feature's number fit 16 bits.
	mostFeatures = math.MaxUint16
	textFeatures = 50_000
	// With this many buckets, one unknown term in 80 passes for a feature, at worst.
	mostBucketBits  = 22
	leastBucketBits = 16
	// smallSample is the size below which a term seen once is worth keeping:
	// it may be all that a later text shares with a labelled one.
	smallSample = 256
)

// vocabulary numbers the commonest words and word pairs of a sample. It is a
// bitmap over hash buckets with running counts, which stays in the processor's
// cache where a map would not, and holds no text.
type vocabulary struct {
	bucketBits uint
	blocks     []block
	size       int
}

// block covers 32 buckets.
type block struct {
	present uint32
	before  uint32
}

func chooseVocabulary(sample []Record) *vocabulary {
	terms := 0
	for _, record := range sample {
		terms += len(record.Terms)
	}
	bucketBits := uint(min(mostBucketBits, max(leastBucketBits, bits.Len(uint(terms))+10)))
	return commonest(countBuckets(sample, bucketBits), bucketBits, textFeatures, leastCount(len(sample)))
}

// commonest returns the vocabulary of up to most buckets, each with at least the least count.
func commonest(counts []uint8, bucketBits uint, most, least int) *vocabulary {
	var tally [math.MaxUint8 + 1]int
	for _, count := range counts {
		tally[count]++
	}
	rarest, room := math.MaxUint8, most-tally[math.MaxUint8]
	for rarest > least && tally[rarest-1] <= room {
		rarest--
		room -= tally[rarest]
	}
	present := make([]uint32, len(counts)/32)
	for bucket, count := range counts {
		if int(count) >= rarest && most > 0 {
			most--
			present[bucket/32] |= 1 << (bucket % 32)
		}
	}
	return newVocabulary(bucketBits, present)
}

// leastCount returns in how many records of a sample a feature must occur.
func leastCount(sample int) int {
	if sample < smallSample {
		return 1
	}
	return 2
}

func newVocabulary(bucketBits uint, present []uint32) *vocabulary {
	v := &vocabulary{bucketBits: bucketBits, blocks: make([]block, len(present))}
	for i, mask := range present {
		v.blocks[i] = block{present: mask, before: uint32(v.size)}
		v.size += bits.OnesCount32(mask)
	}
	return v
}

// buckets yields the bucket of each feature, in order.
func (v *vocabulary) buckets() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, b := range v.blocks {
			for rest := b.present; rest != 0; rest &= rest - 1 {
				if !yield(32*i + bits.TrailingZeros32(rest)) {
					return
				}
			}
		}
	}
}

// countBuckets counts words and pairs by bucket, up to 255.
func countBuckets(sample []Record, bucketBits uint) []uint8 {
	var words, pairs []uint8
	shift := (32 - bucketBits) & 31
	count := func(counts []uint8, term Term) {
		sum := uint32(counts[term>>shift]) + uint32(term&1)
		counts[term>>shift] = uint8(sum - sum>>8)
	}
	parallel.Do(func() {
		words = make([]uint8, 1<<bucketBits)
		for _, record := range sample {
			for _, term := range record.Terms {
				count(words, term)
			}
		}
	}, func() {
		pairs = make([]uint8, 1<<bucketBits)
		for _, record := range sample {
			for i := 1; i < len(record.Terms); i++ {
				count(pairs, pair(record.Terms[i-1], record.Terms[i]))
			}
		}
	})
	for bucket, n := range pairs {
		words[bucket] = uint8(min(math.MaxUint8, int(words[bucket])+int(n)))
	}
	return words
}

// find returns the number of a word or pair, and 1 if it is a feature, else 0.
// Whether it is cannot be predicted, so callers add the flag and do not branch.
func (v *vocabulary) find(term Term) (feature uint16, found uint32) {
	bucket := uint32(term) >> ((32 - v.bucketBits) & 31)
	b := v.blocks[bucket/32]
	below := b.present << (31 - bucket%32)
	return uint16(b.before + uint32(bits.OnesCount32(below<<1))), below >> 31 & uint32(term)
}

// features returns the features of a text in order, with repeats, in the space of buffer.
func (v *vocabulary) features(buffer []uint16, terms []Term) []uint16 {
	if cap(buffer) < 2*len(terms) {
		buffer = make([]uint16, 4*len(terms))
	}
	buffer = buffer[:cap(buffer)]
	var n, found uint32
	for i, term := range terms {
		buffer[n], found = v.find(term)
		n += found
		if i > 0 {
			buffer[n], found = v.find(pair(terms[i-1], term))
			n += found
		}
	}
	return buffer[:n]
}

// seenSet has a flag per feature, all clear between uses.
type seenSet [mostFeatures + 1]uint8

// distinct drops the repeats from features, in place.
func (seen *seenSet) distinct(features []uint16) []uint16 {
	n := 0
	for _, feature := range features {
		features[n] = feature
		n += int(1 - seen[feature])
		seen[feature] = 1
	}
	for _, feature := range features[:n] {
		seen[feature] = 0
	}
	return features[:n]
}
