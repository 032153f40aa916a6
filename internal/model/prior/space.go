package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

// space turns a record into a row of unit length: for a text, the weights of
// the features that it has; for a vector, the vector.
type space struct {
	vocabulary *vocabulary // nil for vectors
	// By feature or dimension: the weights for the latent components, and the milder ones for the regression.
	weights, mild []float32
}

// scratch is the room that one goroutine needs to make rows.
type scratch struct {
	seen     seenSet
	columns  []uint16
	values   []float32
	splitter Splitter
	grams    []Term
}

// row returns the row of a record, valid until the scratch is used again.
func (s *space) row(record Record, room *scratch) sparseRow {
	if s.vocabulary == nil {
		room.values = append(room.values[:0], record.Vector[:min(len(record.Vector), len(s.weights))]...)
		if normalise(room.values) == 0 {
			return sparseRow{}
		}
		return sparseRow{counting[:len(room.values)], room.values}
	}
	room.columns = room.seen.distinct(s.vocabulary.features(room.columns, record.Terms))
	room.values = slices.Grow(room.values[:0], len(room.columns))[:len(room.columns)]
	return s.weigh(sparseRow{room.columns, room.values})
}

// weigh fills in the values of a text's row, and drops the features of no weight.
func (s *space) weigh(row sparseRow) sparseRow {
	n := 0
	for _, feature := range row.columns {
		weight := s.weights[feature]
		row.columns[n], row.values[n] = feature, weight
		n += int(min(1, math.Float32bits(weight)))
	}
	normalise(row.values[:n])
	return sparseRow{row.columns[:n], row.values[:n]}
}

// matrix returns the rows of a sample.
func (s *space) matrix(sample []Record) sparse {
	return collect(sample, func(_ int, record Record, room *scratch) sparseRow { return s.row(record, room) })
}

// mostWorkers bounds the scratch space of a fit on a machine with many cores.
const mostWorkers = 8

// collect keeps a copy of the row that each item gives.
func collect[T any](sample []T, row func(worker int, item T, room *scratch) sparseRow) sparse {
	const page = 1 << 15
	rows := make(sparse, len(sample))
	rooms := make([]scratch, min(mostWorkers, parallel.Workers()))
	unused := make([]sparseRow, len(rooms))
	parallel.ForWorkers(len(rooms), len(sample), 256, func(worker, lo, hi int) {
		free := unused[worker]
		for i := lo; i < hi; i++ {
			made := row(worker, sample[i], &rooms[worker])
			n := len(made.columns)
			if n > len(free.columns) {
				free = sparseRow{make([]uint16, max(n, page)), make([]float32, max(n, page))}
			}
			copy(free.columns, made.columns)
			copy(free.values, made.values)
			rows[i], free = sparseRow{free.columns[:n], free.values[:n]}, sparseRow{free.columns[n:], free.values[n:]}
		}
		unused[worker] = free
	})
	return rows
}

// learnSpace returns the space that suits a sample, and the sample's rows in it.
func learnSpace(sample []Record) (*space, sparse) {
	dimensions := 0
	for _, record := range sample {
		dimensions = max(dimensions, min(len(record.Vector), textFeatures))
	}
	if dimensions > 0 && !slices.ContainsFunc(sample, func(r Record) bool { return len(r.Terms) > 0 }) {
		s := &space{weights: slices.Repeat([]float32{1}, dimensions)}
		return s, s.matrix(sample)
	}

	v := chooseVocabulary(sample)
	type tally struct{ uses, records int32 }
	tallies := make([][]tally, mostWorkers)
	rows := collect(sample, func(worker int, record Record, room *scratch) sparseRow {
		if tallies[worker] == nil {
			tallies[worker] = make([]tally, v.size)
		}
		counts := tallies[worker]
		room.columns = v.features(room.columns, record.Terms)
		for _, feature := range room.columns {
			counts[feature].uses++
		}
		room.columns = room.seen.distinct(room.columns)
		for _, feature := range room.columns {
			counts[feature].records++
		}
		return sparseRow{columns: room.columns}
	})
	s := &space{vocabulary: v, weights: make([]float32, v.size), mild: make([]float32, v.size)}
	for feature := range s.weights {
		var uses, records int
		for _, counts := range tallies {
			if counts != nil {
				uses += int(counts[feature].uses)
				records += int(counts[feature].records)
			}
		}
		s.weights[feature], s.mild[feature] = featureWeight(uses, records, len(sample)), mildWeight(records, len(sample))
	}
	roundToHalf(s.weights)
	roundToHalf(s.mild)
	parallel.For(len(rows), 256, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			rows[i] = s.weigh(rows[i])
		}
	})
	return s, rows
}

// featureWeight is a steep IDF, lowered for a feature that repeats within
// records more than chance would have it. Common words and bursty names would
// otherwise fill the latent components with style and with single subjects.
func featureWeight(uses, records, sample int) float32 {
	if records < leastCount(sample) {
		return 0
	}
	share := float64(records) / float64(sample+1)
	burst := float64(uses) / float64(sample+1) / -math.Log1p(-share)
	// In a small sample the components are too rough to gain by it, so the IDF starts out as the usual one.
	steep := float64(sample) / float64(sample+300)
	return float32(math.Pow(1-steep-math.Log(share), 1+1.1*steep) / math.Pow(max(1, burst), 1.5))
}

// mildWeight is a flattened IDF, which lets a common word decide a class, such as "who" in a question.
func mildWeight(records, sample int) float32 {
	return float32(math.Pow(1-math.Log(float64(max(1, records))/float64(sample+1)), 0.65))
}
