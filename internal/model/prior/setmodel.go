package prior

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/internal/model/multilabel"
)

// SetModel gives a record a probability for each class on its own, for records with any number of labels.
type SetModel struct {
	basis   *Basis
	blocks  blockWeights
	weights *weights
	// curves is by class. That of a class without a label is zero.
	curves  []multilabel.Curve
	reached []bool // by feature of the basis's space
}

// Classes returns how many classes the model was fitted for.
func (m *SetModel) Classes() int { return len(m.curves) }

// HasEvidence reports whether a record of the sample has any feature.
func (s *Sample) HasEvidence(row int) bool {
	return len(s.rows[row].columns) > 0 || s.basis.hasVector(s.records[row])
}

// FitSets learns a model from the answers of some rows, which were given at those
// dates. It sets to Unknown the answers that are older than their class, and
// returns the probabilities that each row would get without its own label.
func (s *Sample) FitSets(labelled []int, answers multilabel.Answers, dates []uint64) (*SetModel, multilabel.Scores) {
	starts := s.basis.blockStarts()
	m := &SetModel{basis: s.basis, blocks: s.basis.usualWeights(), weights: newWeights(starts[blocks], answers.Classes)}
	x, held := newExamples(s.featuresOf(labelled, &m.blocks), starts[blocks], starts[latentBlock], answers), answers.NewScores()

	// 1. A regression for each class, and again for those that turn out to have been added late.
	fitted, rooms := make([][]laneWeight, padded(answers.Classes)/lanes), make([]*oneVsRest, min(mostWorkers, parallel.Workers()))
	fit := func(groups []uint16) {
		parallel.ForWorkers(len(rooms), len(groups), 1, func(worker, i, _ int) {
			if rooms[worker] == nil {
				rooms[worker] = newOneVsRest(x)
			}
			fitted[groups[i]] = rooms[worker].fit(lanes*int(groups[i]), held)
		})
	}
	fit(counting[:len(fitted)])
	var again []uint16
	for _, class := range answers.ExcuseEarlier(dates, held) {
		again = append(again, uint16(class/lanes))
	}
	fit(slices.Compact(again))
	for group, list := range fitted {
		for _, w := range list {
			m.weights.add(sparseRow{[]uint16{w.feature}, []float32{1}}, []classWeight{{int32(group*lanes) + int32(w.lane), w.value}})
		}
		fitted[group] = nil
	}
	m.weights.round()
	m.reached = s.reachedFrom(labelled, s.filled())

	// 2. Calibration, on the held-out scores.
	m.curves = multilabel.Calibrate(answers, held, s.spreads(m, answers.Classes))
	return m, held
}

func (s *Sample) featuresOf(rows []int, weights *blockWeights) sparse {
	spaces := make([]sparseRow, mostWorkers)
	return collect(rows, func(worker, i int, room *scratch) sparseRow {
		spaces[worker] = s.basis.features(spaces[worker], s.records[i], s.rows[i].columns, s.latent.row(i), weights, room)
		return spaces[worker]
	})
}

// spreads returns the mean and deviation of each class's raw score over a part of the sample.
func (s *Sample) spreads(m *SetModel, classes int) []multilabel.Spread {
	var rows []int
	for i := range s.rows {
		if decide.Spread(i, len(s.rows), 256) {
			rows = append(rows, i)
		}
	}
	var room scoreRoom
	sums, squares, spreads := make([]float64, classes), make([]float64, classes), make([]multilabel.Spread, classes)
	for _, row := range s.featuresOf(rows, &m.blocks) {
		for class, score := range m.weights.scores(row, &room)[:classes] {
			sums[class], squares[class] = sums[class]+float64(score), squares[class]+float64(score*score)
		}
	}
	for class := range spreads {
		mean := sums[class] / float64(len(rows))
		spreads[class] = multilabel.Spread{Mean: float32(mean), Deviation: float32(math.Sqrt(max(0, squares[class]/float64(len(rows))-float64(mean*mean))))}
	}
	return spreads
}

// AppendProbabilities appends one for each class, or nothing if the record holds no evidence.
func (s *Scorer) AppendProbabilities(dst []float32, m *SetModel, record Record) []float32 {
	row := m.basis.space.row(record, &s.room)
	if !slices.ContainsFunc(row.columns, func(feature uint16) bool { return m.reached[feature] }) && !m.basis.hasVector(record) {
		return dst
	}
	s.place(m.basis, row)
	s.features = m.basis.features(s.features, record, row.columns, s.position, &m.blocks, &s.room)
	for class, score := range m.weights.scores(s.features, &s.scores)[:m.Classes()] {
		dst = append(dst, m.curves[class].At(score))
	}
	return dst
}

// Encode returns the model, without its basis, in the form that [Basis.DecodeSetModel] reads.
func (m *SetModel) Encode() []byte {
	data := kv.AppendFloat32(kv.AppendVarints(nil, int64(m.Classes())), m.blocks[:]...)
	for _, curve := range m.curves {
		data = kv.AppendFloat32(data, curve.Slope, curve.Bias)
	}
	for _, reached := range m.reached {
		data = append(data, byte(kv.Flag(reached)))
	}
	return m.weights.appendTo(data, m.Classes())
}

// DecodeSetModel is the inverse of [SetModel.Encode], for a model that was fitted in this basis.
func (b *Basis) DecodeSetModel(data []byte) (*SetModel, error) {
	damaged := fmt.Errorf("%w: the prior does not fit its basis", kv.ErrDamaged)
	in := kv.NewReader(data)
	classes := int(in.Varint())
	if classes <= 0 || classes > len(data) {
		return nil, damaged
	}
	m := &SetModel{basis: b, weights: newWeights(b.blockStarts()[blocks], classes), reached: make([]bool, len(b.space.weights))}
	copy(m.blocks[:], readFloats(in, blocks))
	for range classes {
		m.curves = append(m.curves, multilabel.Curve{Slope: in.Float32(), Bias: in.Float32()})
	}
	for feature, flag := range in.Take(len(m.reached)) {
		m.reached[feature] = flag != 0
	}
	if !m.weights.read(in, classes) {
		return nil, damaged
	}
	return m, in.Err()
}

// Words returns the words and word pairs of a text that speak for a class, strongest first.
// The weight of one is what it adds to that class's logit, with its letters.
func (m *SetModel) Words(text string) (words []Word) {
	b, scorer := m.basis, new(Scorer)
	if b.space.vocabulary == nil {
		return nil
	}
	terms, spellings := b.space.vocabulary.spell(text)
	record := Record{Text: text, Terms: terms}
	row := b.space.row(record, &scorer.room)
	scorer.place(b, row)
	whole, letters := b.features(sparseRow{}, record, row.columns, scorer.position, &m.blocks, &scorer.room), b.blockStarts()[letterBlock]
	for i, feature := range row.columns {
		part := sparseRow{[]uint16{feature}, []float32{whole.values[i]}}
		if spelling := spellings[feature]; b.letters != nil && len(new(Splitter).split(spelling)) == 1 {
			for _, run := range b.letters.features(nil, spelling, &scorer.room) {
				if at := slices.Index(whole.columns, uint16(letters)+run); at >= 0 {
					part.append(int(whole.columns[at]), whole.values[at])
				}
			}
		}
		push := m.weights.scores(part, &scorer.scores)[:m.Classes()]
		for class, curve := range m.curves {
			push[class] *= curve.Slope
		}
		if best := decide.Best(push); push[best] > 0 {
			words = append(words, Word{spellings[feature], best, push[best]})
		}
	}
	slices.SortStableFunc(words, func(a, b Word) int { return cmp.Compare(b.Weight, a.Weight) })
	return words
}
