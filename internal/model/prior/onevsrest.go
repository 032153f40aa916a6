package prior

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dynlp/dynlp/internal/model/multilabel"
)

const (
	oneVsRestFolds, oneVsRestPasses = 4, 4
	// oneVsRestCost is what a wrong No costs against the penalty. A wrong Yes of a rare class costs more.
	oneVsRestCost float32 = 8
	// keywordGain is how much the penalty on a word eases when it goes exactly with a class.
	keywordGain = 200
	// Steps and weights smaller than these are not worth their time and room.
	leastDualStep, leastWeight = 0.03, 0.01
)

// examples are the labelled rows that logistic regressions are fitted to.
type examples struct {
	// rows number their features anew from 0, in order. originals has the usual numbers.
	rows      sparse
	originals []uint16
	// The features below keywords are words and letters, which a row has or lacks.
	keywords int
	answers  multilabel.Answers
	folds    []int // by row
}

func newExamples(rows sparse, features, keywords int, answers multilabel.Answers) *examples {
	x, numbers := &examples{rows: rows, answers: answers, folds: make([]int, len(rows))}, make([]uint16, features)
	for _, row := range rows {
		for _, feature := range row.columns {
			numbers[feature] = 1
		}
	}
	for feature, used := range numbers {
		if used != 0 {
			numbers[feature], x.originals = uint16(len(x.originals)), append(x.originals, uint16(feature))
		}
	}
	x.keywords, _ = slices.BinarySearch(x.originals, uint16(keywords))
	for _, row := range rows {
		for i, feature := range row.columns {
			row.columns[i] = numbers[feature]
		}
	}

	// Dealing the rows out in the order of their rarest class gives each fold a part of it.
	rarest := make([]int, len(rows))
	for class := range answers.Classes {
		yes, _ := answers.Count(class)
		for i, answer := range answers.Of(class) {
			if rank := yes*answers.Classes + class; answer == multilabel.Yes && (rarest[i] == 0 || rank < rarest[i]) {
				rarest[i] = rank
			}
		}
	}
	order := slices.Clone(counting[:len(rows)])
	slices.SortStableFunc(order, func(i, j uint16) int { return cmp.Compare(rarest[i], rarest[j]) })
	for place, i := range order {
		x.folds[i] = place % oneVsRestFolds
	}
	return x
}

// oneVsRest fits a logistic regression for each of up to lanes classes, side by
// side, by dual coordinate ascent. It is the room of one goroutine.
type oneVsRest struct {
	*examples
	columns [][]multilabel.Answer // by lane
	// By feature: the weights of this fold, their sum over the folds, and one over their penalties.
	weights, sum, variances table
	// By row: the duals, and by how much a step of 1 in them moves the row's own scores.
	duals, reach table
	squares      []float32
	// By lane: the cost of a Yes, and the score that a row starts from.
	yesCost, start [lanes]float32
}

func newOneVsRest(x *examples) *oneVsRest {
	features, rows := len(x.originals), len(x.rows)
	return &oneVsRest{
		examples: x, duals: newTable(rows, lanes), reach: newTable(rows, lanes),
		weights: newTable(features, lanes), sum: newTable(features, lanes), variances: newTable(features, lanes),
	}
}

// laneWeight is one weight of a fitted regression.
type laneWeight struct {
	feature, lane uint16
	value         float32
}

// fit learns the classes from first on. It fits once without each fold, which gives
// held its scores, or NaN for a Yes that no other fold has. It returns the mean weights.
func (r *oneVsRest) fit(first int, held multilabel.Scores) (mean []laneWeight) {
	r.columns = r.columns[:0]
	for class := first; class < min(first+lanes, r.answers.Classes); class++ {
		yes, no := r.answers.Count(class)
		odds, lane := (float64(yes)+0.5)/(float64(no)+0.5), class-first
		r.columns, r.yesCost[lane], r.start[lane] = append(r.columns, r.answers.Of(class)), oneVsRestCost/float32(math.Sqrt(odds)), float32(math.Log(odds))
	}
	clear(r.sum.cells)
	for fold := range oneVsRestFolds {
		var rows []int
		for i, of := range r.folds {
			if of != fold {
				rows = append(rows, i)
			}
		}
		yes := r.weighKeywords(rows)
		r.train(rows)
		addScaled(r.sum.cells, 1/float32(oneVsRestFolds), r.weights.cells)
		for i, row := range r.rows {
			if r.folds[i] != fold {
				continue
			}
			scores := r.scores(row)
			for lane, answers := range r.columns {
				if held[first+lane][i] = scores[lane]; answers[i] == multilabel.Yes && yes[lane] == 0 {
					held[first+lane][i] = float32(math.NaN())
				}
			}
		}
	}
	for at, value := range r.sum.cells {
		if max(value, -value) >= leastWeight {
			mean = append(mean, laneWeight{r.originals[at/lanes], uint16(at % lanes), value})
		}
	}
	return mean
}

func (r *oneVsRest) scores(row sparseRow) (scores [lanes]float32) {
	combine(scores[:], r.weights.cells, row.columns, row.values)
	return scores
}

// weighKeywords eases the penalty on each word by how well it goes with each class. One
// of several classes often hangs on a word or two, which an even penalty would drown in
// the words of the others. It returns how many of the rows say Yes.
func (r *oneVsRest) weighKeywords(rows []int) (yes [lanes]float32) {
	clear(r.variances.cells)
	uses := make([]float32, len(r.originals))
	for _, i := range rows {
		for _, feature := range r.rows[i].columns {
			uses[feature]++
		}
		for lane, answers := range r.columns {
			if answers[i] == multilabel.Yes {
				yes[lane]++
				for _, feature := range r.rows[i].columns {
					r.variances.cells[int(feature)*lanes+lane]++
				}
			}
		}
	}
	n := float32(len(rows) + 1)
	for feature, used := range uses {
		variances := r.variances.row(feature)
		for lane, together := range variances {
			if variances[lane] = 1; together < 2 || feature >= r.keywords {
				continue
			}
			// This is the squared correlation, with one meeting put down to chance.
			share := yes[lane] / n
			if excess := together - float32(used*share) - (1 - share); excess > 0 {
				root := math.Sqrt(float64(excess * excess / ((used + 1) * yes[lane] * (1 - share) * (1 - used/n))))
				variances[lane] += float32(keywordGain * float32(root*math.Sqrt(root)))
			}
		}
	}
	return yes
}

func (r *oneVsRest) train(rows []int) {
	clear(r.weights.cells)
	clear(r.duals.cells)
	for _, i := range rows {
		row := r.rows[i]
		r.squares = resize(r.squares, len(row.values))
		for j, x := range row.values {
			r.squares[j] = x * x
		}
		combine(r.reach.row(i), r.variances.cells, row.columns, r.squares)
	}
	random := rand.New(rand.NewPCG(uint64(len(rows)), 1))
	for pass := range oneVsRestPasses {
		random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		// Once every row has had its say, one that is a clear No throughout will stay so.
		kept := rows[:0]
		for _, i := range rows {
			if r.step(i) || pass == 0 {
				kept = append(kept, i)
			}
		}
		rows = kept
	}
}

// step gives one row the duals that are best while all others stay. It reports whether the row bears on any class.
func (r *oneVsRest) step(i int) (matters bool) {
	row, duals, reach := r.rows[i], r.duals.row(i), r.reach.row(i)
	scores := r.scores(row)
	for lane, answers := range r.columns {
		score, cost := scores[lane]+r.start[lane], oneVsRestCost
		switch answers[i] {
		case multilabel.Unknown:
			continue
		case multilabel.Yes:
			cost = r.yesCost[lane]
		case multilabel.No:
			if duals[lane] == 0 && score < -5 {
				continue
			}
		}
		step := dualStep(score, reach[lane], duals[lane], float32(answers[i]), cost)
		if matters = true; max(step, -step) < leastDualStep {
			continue
		}
		duals[lane] += step
		weights, variances := r.weights.cells[lane:], r.variances.cells[lane:]
		for j, feature := range row.columns {
			at := int(feature) * lanes
			weights[at] += float32(step * row.values[j] * variances[at])
		}
	}
	return matters
}

// dualStep takes damped Newton steps toward dual = cost·(target − sigmoid(score)),
// where a step also moves the score by reach times as much.
func dualStep(score, reach, dual, target, cost float32) (step float32) {
	for range 4 {
		// p is what the score says, and q what the dual does. The answer lies between them.
		p, q := multilabel.Sigmoid(score+float32(reach*step)), target-(dual+step)/cost
		middle := (p + q) / 2
		curvature := max(p*(1-p), middle*(1-middle))
		if (p-0.5)*(q-0.5) < 0 {
			curvature = 0.25
		}
		more := cost * (q - p) / (1 + float32(cost*reach*curvature))
		if step += more; reach*max(more, -more) < 0.1 {
			break
		}
	}
	return step
}
