package prior

import (
	"slices"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// Model gives a record a probability for each of its likeliest classes.
type Model struct {
	// Accuracy is that of the regression before self-training, by cross-validation.
	Accuracy float32
	// Graph is the share of a record's score that its neighbours should have.
	Graph float32
	// Unseen is the estimated share of records whose class has no given label.
	Unseen float32
	// VectorShare is the part of a text's score that comes from its vector, and Described
	// the part of the teaching that descriptions with vectors have done.
	VectorShare, Described float32

	basis *Basis
	// numbers has the caller's number for each of the model's classes, in rising order.
	numbers []int32
	blocks  blockWeights
	// supervised is the regression before self-training.
	regression, supervised *weights
	centroids              *centroids // nil with many classes
	pooling                pooling
	rule                   *decide.Rule
	typicality             typicality
	reached                []bool // by feature of the basis's space
}

// Classes returns one more than the highest class that the model knows.
func (m *Model) Classes() int { return int(m.numbers[len(m.numbers)-1]) + 1 }

// Prediction is what a model says of a record. Its list is empty if the record holds no evidence.
type Prediction struct {
	decide.Shortlist
	// Typicality is how like the labelled records it is, in deviations above the mean.
	Typicality float32
}

func (m *Model) prediction(scores decide.Shortlist, typicality float32) Prediction {
	m.rule.Apply(&scores)
	for i, class := range scores.Classes[:scores.N] {
		scores.Classes[i] = m.numbers[class]
	}
	return Prediction{scores, typicality}
}

// Scorer is the room that one goroutine needs to use a basis or model. The zero value is ready.
type Scorer struct {
	room     scratch
	scores   scoreRoom
	features sparseRow
	position []float32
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

// Predict returns what a model says of a record.
func (s *Scorer) Predict(m *Model, record Record) Prediction {
	row := m.basis.space.row(record, &s.room)
	if !m.reaches(row) && !m.basis.hasVector(record) {
		return Prediction{}
	}
	s.place(m.basis, row)
	s.features = m.basis.features(s.features, record, row.columns, s.position, &m.blocks, &s.room)
	typicality := m.typicality.of(m.supervised.scores(s.features, &s.scores)[:len(m.numbers)], s.position)
	return m.prediction(decide.Top(s.rawScores(m, s.features, row, s.position)), typicality)
}

// rawScores pools the two classifiers, each on its own form of a record.
func (s *Scorer) rawScores(m *Model, features, row sparseRow, position []float32) []float32 {
	scores := m.regression.scores(features, &s.scores)[:len(m.numbers)]
	if m.centroids != nil {
		var centroid, spare [lanes]float32
		m.centroids.score(centroid[:], spare[:], row, position)
		scale(scores, m.pooling.regression)
		addScaled(scores, m.pooling.centroids, centroid[:])
	}
	return scores
}

func (m *Model) reaches(row sparseRow) bool {
	return slices.ContainsFunc(row.columns, func(feature uint16) bool { return m.reached[feature] })
}
