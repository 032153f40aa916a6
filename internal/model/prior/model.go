package prior

import (
	"slices"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// Model gives a record a probability for each class.
type Model struct {
	basis        *Basis
	coefficients table // components by classes
	weights      table // features by classes
	keywords     table // likewise, for evenly weighted features; mostly empty
	offset       []float32
	reached      []bool // by feature
	rule         *decide.Rule
}

// Classes returns how many classes the model was fitted for.
func (m *Model) Classes() int { return m.rule.Classes() }

// Scorer is the room that one goroutine needs to use a basis or model. The zero value is ready.
type Scorer struct {
	room                     scratch
	position, direct, latent []float32
}

// AppendPosition appends a record's latent position, which has unit length or is zero.
func (s *Scorer) AppendPosition(dst []float32, b *Basis, record Record) []float32 {
	s.place(b, b.space.row(record, &s.room))
	return append(dst, s.position...)
}

func (s *Scorer) place(b *Basis, row sparseRow) (scale float32) {
	s.position = resize(s.position, b.loadings.width)
	combine(s.position, b.loadings.cells, row.columns, row.values)
	if len(row.columns) == 0 {
		return 0
	}
	return b.finish(s.position)
}

// AppendPrior appends the probability of each class, or nothing if the record holds no evidence.
func (s *Scorer) AppendPrior(dst []float32, m *Model, record Record) []float32 {
	row := m.basis.space.row(record, &s.room)
	if !m.reaches(row) {
		return dst
	}
	s.place(m.basis, row)
	s.direct, s.latent = resize(s.direct, m.weights.width), resize(s.latent, m.weights.width)
	combine(s.direct, m.weights.cells, row.columns, row.values)
	combine(s.latent, m.coefficients.cells, counting[:len(s.position)], s.position)
	scores := s.direct[:m.Classes()]
	addScaled(scores, 1, s.latent)
	addScaled(scores, -1, m.offset)
	if m.keywords.cells != nil {
		keywordScores(s.latent, m.keywords, row)
		addScaled(scores, 1, s.latent)
	}
	m.rule.Apply(scores)
	return append(dst, scores...)
}

func (m *Model) reaches(row sparseRow) bool {
	return slices.ContainsFunc(row.columns, func(feature uint16) bool { return m.reached[feature] })
}

func resize(x []float32, n int) []float32 { return slices.Grow(x[:0], n)[:n] }
