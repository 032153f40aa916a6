package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/model/decide"
)

// What [Labels.Given] has for a record without a class.
const (
	Unlabelled = -1
	// Ignored is for a record that is no sample of the labelled stream. Only the basis learns from it.
	Ignored = -2
)

// Labels says what is known of a sample's records.
type Labels struct {
	// Given has each record's class, Unlabelled or Ignored.
	Given []int
	// Shares are the expected class shares, as in [decide.Evidence].
	Shares []float64
	// Descriptions are the labelled records that describe their class, and are no sample of it.
	Descriptions []int
	// Neighbours has each record's edges within the sample, or is nil.
	Neighbours [][]Neighbour
	// Outside is the share of the stream's records for which the sample had no room.
	Outside float32
}

// Neighbour is the far end of an edge, by its place in the sample.
type Neighbour struct {
	Row    int32
	Weight float32
}

// training is a fit in progress. It numbers from 0 the classes that have a label.
type training struct {
	*Sample
	classes    int
	given      []int // by row
	counts     []int // by class
	shares     []float64
	neighbours [][]Neighbour
	labelled   []int // the rows with a given label, and with any feature
	open       []int // likewise, without one

	model *Model
	// features has the regression's row for each labelled and open row.
	features sparse
	// centroidScores is by row, and empty where there are too many classes.
	centroidScores table
}

// Fit learns a model, or returns nil if fewer than two classes have a labelled
// record with any feature. It also returns, at the place of each such record,
// what the model would say of it without its label.
func (s *Sample) Fit(labels Labels) (*Model, []Prediction) {
	t := s.newTraining(labels)
	if t.classes < 2 {
		return nil, nil
	}
	m := t.model
	descriptions := t.takeDescriptions(labels.Descriptions)
	t.features = t.makeFeatures()
	t.moveDescriptions(descriptions)

	// 1. Cross-validation lets the labels weigh the blocks of features, and the graph.
	var tested validation
	parallel.Do(func() { tested = t.crossValidate() }, func() {
		if t.classes <= lanes {
			m.centroids, t.centroidScores = fitCentroids(t)
		}
	})
	t.reweigh(tested.weights)
	m.Accuracy = tested.accuracy

	// 2. The regression learns the given labels alone. That version judges what is unlike them.
	r := t.supervise()

	// 3. It goes on to learn what it and the graph believe of the other records.
	scores := t.regressionScores(r)
	share := t.centroidShare(scores) * (1 - m.Described) * (1 - m.Described)
	if discount := t.vectorDiscount(share); discount < 1 {
		weights := m.blocks
		weights[vectorBlock] *= discount
		t.reweigh(s.basis.normalised(weights))
		r = t.supervise()
		scores = t.regressionScores(r)
	}
	if s.basis.besideText() {
		// The centroids read no vectors, and give way as far as those count.
		share *= 1 - m.blocks[vectorBlock]
		m.VectorShare = (1 - share) * m.blocks[vectorBlock]
	}
	scores = t.selfTrain(r, scores, tested.graph)

	// 4. The two classifiers are pooled. They learnt apart, so that they make different mistakes.
	scores = t.pool(scores, share)
	// Self-training has had some of the graph's gain already, and the centroids gain less from it.
	m.Graph = tested.graph * 0.8 * (1 - 0.4*share)
	// Neighbours outside the sample had no part in that, nor in the test. They count as much as the record itself.
	m.Graph += float32(labels.Outside * max(0, 0.5-m.Graph))
	m.regression = r.weights
	m.regression.round()
	m.rule = decide.Fit(t.evidence(func(i int) decide.Shortlist { return scores[i] }))
	m.reached = s.reachedFrom(t.labelled, s.filled())

	held := make([]Prediction, len(s.rows))
	typicality := t.fitTypicality(scores, tested.strength)
	for _, i := range t.labelled {
		held[i] = m.prediction(scores[i], typicality[i])
	}
	return m, held
}

// supervise returns the regression of the given labels, of which the model keeps a copy.
func (t *training) supervise() *regression {
	r := newRegression(t.features, t.basis.blockStarts()[blocks], t.classes)
	r.train(t.examples(t.labelled), supervisedPasses)
	t.model.supervised = r.weights.clone()
	t.model.supervised.round()
	return r
}

func (s *Sample) filled() (n int) {
	for _, row := range s.rows {
		n += min(1, len(row.columns))
	}
	return n
}

func (s *Sample) newTraining(labels Labels) *training {
	t := &training{Sample: s, given: slices.Clone(labels.Given), neighbours: labels.Neighbours, model: &Model{basis: s.basis, blocks: s.basis.usualWeights()}}
	var numbers []int32
	for i, class := range t.given {
		switch {
		case len(s.rows[i].columns) == 0 && !s.basis.hasVector(s.records[i]):
			t.given[i] = Ignored
		case class == Unlabelled:
			t.open = append(t.open, i)
		case class != Ignored:
			t.labelled, numbers = append(t.labelled, i), append(numbers, int32(class))
		}
	}
	slices.Sort(numbers)
	numbers = slices.Compact(numbers)
	t.model.numbers, t.classes, t.counts = slices.Clone(numbers), len(numbers), make([]int, len(numbers))
	for _, i := range t.labelled {
		t.given[i], _ = slices.BinarySearch(numbers, int32(t.given[i]))
		t.counts[t.given[i]]++
	}
	for _, class := range numbers {
		if int(class) < len(labels.Shares) {
			t.shares = append(t.shares, labels.Shares[class])
		}
	}
	if t.neighbours == nil {
		t.neighbours = make([][]Neighbour, len(s.rows))
	}
	return t
}

// makeFeatures returns the regression's rows for the labelled records, and for as many others as are worth their cost.
func (t *training) makeFeatures() sparse {
	// A cell costs in proportion to the classes, once there are many.
	mostCells := 5 << 19 * 100 / max(100, t.classes)
	cells := 0
	for _, i := range t.open {
		cells += len(t.rows[i].columns) + t.latent.width
	}
	wanted := make([]int, len(t.rows))
	for i := range wanted {
		wanted[i] = -1
	}
	for _, i := range t.labelled {
		wanted[i] = i
	}
	for j, i := range t.open {
		if decide.Spread(j, cells, mostCells) {
			wanted[i] = i
		}
	}
	rows := make([]sparseRow, mostWorkers)
	return collect(wanted, func(worker, i int, room *scratch) sparseRow {
		if i < 0 {
			return sparseRow{}
		}
		rows[worker] = t.basis.features(rows[worker], t.records[i], t.rows[i].columns, t.latent.row(i), &t.model.blocks, room)
		return rows[worker]
	})
}

// reweigh gives the blocks of every row new weights.
func (t *training) reweigh(to blockWeights) {
	starts, from := t.basis.blockStarts(), t.model.blocks
	parallel.For(len(t.features), 1024, func(lo, hi int) {
		for _, row := range t.features[lo:hi] {
			for block := range blocks {
				if from[block] > 0 {
					scale(row.block(&starts, block).values, float32(math.Sqrt(float64(to[block]/from[block]))))
				}
			}
		}
	})
	t.model.blocks = to
}

const supervisedPasses = 5

// examples returns labelled rows as examples, weighted so that each class counts the same.
func (t *training) examples(rows []int) []example {
	const cost = 30
	examples := make([]example, len(rows))
	for j, i := range rows {
		examples[j] = example{i, certain(t.given[i]), cost * float32(len(t.labelled)) / float32(t.classes*t.counts[t.given[i]])}
	}
	return examples
}

func certain(class int) decide.Shortlist {
	return decide.Shortlist{N: 1, Classes: [decide.Listed]int32{int32(class)}, Scores: [decide.Listed]float32{1}}
}

// evidence gathers the raw scores that a rule is fitted to.
func (t *training) evidence(scores func(row int) decide.Shortlist) decide.Evidence {
	e := t.heldEvidence(scores)
	for j, i := range t.open {
		if decide.Spread(j, len(t.open), max(4096, 32*t.classes)) {
			e.Open = append(e.Open, scores(i))
		}
	}
	return e
}

func (t *training) heldEvidence(scores func(row int) decide.Shortlist) decide.Evidence {
	e := decide.Evidence{Counts: t.counts, Shares: t.shares}
	for _, i := range t.labelled {
		e.Held, e.Given = append(e.Held, scores(i)), append(e.Given, t.given[i])
	}
	return e
}
