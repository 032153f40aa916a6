package multilabel

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

const (
	// leastCut keeps a class that cannot be told at all from being put on every record, which is best for its own F1 alone.
	leastCut = 0.15
	// leastSaid is the smallest weight between two classes that is kept.
	leastSaid = 0.05
)

// Evidence gathers what a rule is fitted to.
type Evidence struct {
	// Answers has one example for each call of AddHeld, in that order.
	Answers Answers
	// Shares has the share of records that the user expects each class on, or 0.
	Shares []float64

	held, open [][]entry
}

// AddHeld adds the held-out scores of a labelled record.
func (e *Evidence) AddHeld(scores []float32) { e.held = append(e.held, entriesOf(scores)) }

// AddOpen adds the scores of an unlabelled record.
func (e *Evidence) AddOpen(scores []float32) { e.open = append(e.open, entriesOf(scores)) }

func entriesOf(scores []float32) (entries []entry) {
	for class, score := range scores {
		if score > 0 {
			entries = append(entries, entry{int32(class), score})
		}
	}
	return entries
}

// Fit returns the rule for the classes that some example says yes to.
func Fit(e *Evidence) *Rule {
	classes := e.Answers.Classes
	logits, speaking := make([][]entry, classes), make([][]entry, classes)
	for i, scores := range e.held {
		for _, score := range scores {
			logits[score.at] = append(logits[score.at], entry{int32(i), logitOf(score.value)})
			if score.value >= leastSpeaking {
				speaking[score.at] = append(speaking[score.at], entry{int32(i), score.value})
			}
		}
	}
	logitsOf := func(class int, dense []float32) []float32 {
		for i := range dense {
			dense[i] = logitOfZero
		}
		for _, logit := range logits[class] {
			dense[logit.at] = logit.value
		}
		return dense
	}

	pooled, rule, heard := fitPooled(e.Answers, logitsOf), &Rule{make([]classRule, classes)}, make([][]entry, classes)
	parallel.For(classes, 4, func(lo, hi int) {
		r := regression{scores: make([]float32, len(e.held)), inputs: slices.Clone(speaking), weights: make([]float32, classes)}
		for class := lo; class < hi; class++ {
			if yes, _ := e.Answers.Count(class); yes == 0 {
				continue
			}
			r.answers, r.scores, r.inputs[class] = e.Answers.Of(class), logitsOf(class, r.scores), nil
			rule.classes[class].curve, r.inputs[class] = r.fit(pooled, Curve{Slope: 5, Bias: 0.5}), speaking[class]
			for speaker, weight := range r.weights {
				if abs(weight) >= leastSaid {
					heard[class] = append(heard[class], entry{int32(speaker), weight})
				}
			}
		}
	})
	for class, speakers := range heard {
		for _, speaker := range speakers {
			says := &rule.classes[speaker.at].says
			*says = append(*says, entry{int32(class), speaker.value})
		}
	}
	rule.followShares(e)
	rule.chooseCuts(e)
	return rule
}

// each visits the scores of the unlabelled records, or of the labelled ones where those are more.
func (e *Evidence) each(visit func(scores []float32)) {
	records, scores := e.open, make([]float32, e.Answers.Classes)
	if len(e.open) < len(e.held) {
		records = slices.Concat(e.open, e.held)
	}
	for _, entries := range records {
		clear(scores)
		for _, score := range entries {
			scores[score.at] = score.value
		}
		visit(scores)
	}
}

// followShares shifts each class with a stated share until its mean probability is that share.
func (r *Rule) followShares(e *Evidence) {
	if len(e.Shares) == 0 {
		return
	}
	logits := make([][]float32, len(e.Shares))
	e.each(func(scores []float32) {
		r.toLogits(scores)
		for class, share := range e.Shares {
			if share > 0 && r.knows(class) {
				logits[class] = append(logits[class], scores[class])
			}
		}
	})
	for class, list := range logits {
		if len(list) == 0 {
			continue
		}
		var shift float32
		for step := float32(8); step > 0.001; step /= 2 {
			mean := 0.0
			for _, logit := range list {
				mean += float64(Sigmoid(logit+shift)) / float64(len(list))
			}
			shift += float32(math.Copysign(float64(step), e.Shares[class]-mean))
		}
		r.classes[class].curve.Bias += shift
	}
}

// chooseCuts gives each class the cut with the best expected F1, which for calibrated
// probabilities is half that F1 (Lipton, Elkan and Narayanaswamy, 2014). Unlike the best
// cut on the labels themselves, it is steady for a class with only a few.
func (r *Rule) chooseCuts(e *Evidence) {
	expected, likely := make([]float64, r.Classes()), make([][]float32, r.Classes())
	e.each(func(scores []float32) {
		r.Apply(scores)
		for class, p := range scores {
			if expected[class] += float64(p); p > leastCut {
				likely[class] = append(likely[class], p)
			}
		}
	})
	for class, list := range likely {
		slices.Sort(list)
		hits, cut := 0.0, leastCut
		for chosen := 1; chosen <= len(list); chosen++ {
			hits += float64(list[len(list)-chosen])
			cut = max(cut, hits/(expected[class]+float64(chosen)))
		}
		r.classes[class].cut = float32(cut)
	}
}
