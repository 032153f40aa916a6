package multilabel

import (
	"math"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

// Curve maps a score x to the probability 1/(1 + exp(−Slope·x − Bias)), as in Platt (1999).
type Curve struct{ Slope, Bias float32 }

const (
	// leastLogit is where a probability, at about 0.001, becomes 0. With many
	// classes nearly all are under it, and cost nothing to work out or to write.
	leastLogit = -7
	// leastSlope keeps a higher score from ever meaning a lower probability.
	leastSlope  = 0.05
	newtonSteps = 8
	// pooledCells bounds the scores that the curve of all classes is fitted to.
	pooledCells = 1 << 17
)

// At returns the probability for a score. The zero curve gives 0.
func (c Curve) At(score float32) float32 {
	if c.Slope == 0 {
		return 0
	}
	return probability(c.logit(score))
}

func (c Curve) logit(score float32) float32 { return float32(c.Slope*score) + c.Bias }

func probability(logit float32) float32 {
	if logit < leastLogit {
		return 0
	}
	return Sigmoid(logit)
}

// Sigmoid returns the probability for a logit.
func Sigmoid(logit float32) float32 { return float32(1 / (1 + math.Exp(-float64(logit)))) }

// Spread is the mean and the standard deviation of a class's raw score, over the whole stream.
type Spread struct{ Mean, Deviation float32 }

// usualDeviation is how widely the logits of a good classifier spread. It is assumed until labels show otherwise.
const usualDeviation = 2

// Calibrate returns a curve for each class, and turns held from raw scores into probabilities.
// A class with few labels keeps close to the curve of all classes together, and one without
// has the zero curve. A score of NaN is that of a Yes that could not be held out, as the only one.
func Calibrate(answers Answers, held Scores, spreads []Spread) []Curve {
	var squares, taught float32
	for class, spread := range spreads {
		if yes, _ := answers.Count(class); yes > 0 {
			squares, taught = squares+float32(spread.Deviation*spread.Deviation), taught+1
		}
	}
	slope := usualDeviation / max(0.02, float32(math.Sqrt(float64(squares/max(1, taught)))))

	// The first guess gives each class about the share that it has among the labels.
	guesses := make([]Curve, answers.Classes)
	for class, spread := range spreads {
		yes, no := answers.Count(class)
		odds := (float64(yes) + 0.5) / (float64(no) + 0.5)
		guesses[class] = Curve{slope, float32(1.5*math.Log(odds)) - float32(slope*spread.Mean)}
		for i, score := range held[class] {
			if math.IsNaN(float64(score)) {
				// The rarer a class, the further out its records must lie.
				score = spread.Mean + float32(spread.Deviation*float32(math.Sqrt(1.5*math.Log1p(1/odds))))
			}
			held[class][i] = guesses[class].logit(score)
		}
	}

	pooled, curves := fitPooled(answers, func(class int, _ []float32) []float32 { return held[class] }), make([]Curve, answers.Classes)
	parallel.For(answers.Classes, 4, func(lo, hi int) {
		var r regression
		for class := lo; class < hi; class++ {
			var curve Curve
			if yes, _ := answers.Count(class); yes > 0 {
				r.answers, r.scores = answers.Of(class), held[class]
				curve = r.fit(pooled, Curve{Slope: 30, Bias: 1})
				curves[class] = Curve{curve.Slope * slope, curve.logit(guesses[class].Bias)}
			}
			for i, logit := range held[class] {
				held[class][i] = curve.At(logit)
			}
		}
	})
	return curves
}

// fitPooled fits one curve to the classes that have both answers. scoresOf may fill and return its scratch.
func fitPooled(answers Answers, scoresOf func(class int, scratch []float32) []float32) Curve {
	var r regression
	scratch, stride := make([]float32, answers.Examples), 1+answers.Examples*answers.Classes/pooledCells
	for class := range answers.Classes {
		if yes, no := answers.Count(class); yes == 0 || no == 0 {
			continue
		}
		scores, column := scoresOf(class, scratch), answers.Of(class)
		for i := class % stride; i < len(column); i += stride {
			r.answers, r.scores = append(r.answers, column[i]), append(r.scores, scores[i])
		}
	}
	return r.fit(Curve{Slope: 1}, Curve{Slope: 1, Bias: 1})
}

// entry is one score that is not 0, by its example or its class.
type entry struct {
	at    int32
	value float32
}

// regression is a logistic regression of one class's answers on its score, and perhaps on other inputs.
type regression struct {
	answers []Answer
	scores  []float32
	// inputs has each other input by example, and weights takes its weight.
	inputs  [][]entry
	weights []float32

	// offsets is what the inputs add to each logit. The other two are the loss's slope and curvature there.
	offsets, residuals, curvatures []float32
}

// inputPenalty is the ridge penalty on the weight of another input.
const inputPenalty = 1

// fit returns the best curve under a ridge penalty on its distance from a prior one.
// It takes Newton steps of bounded length, for the curve and then for each input.
func (r *regression) fit(prior, penalty Curve) Curve {
	n, curve := len(r.answers), prior
	if len(r.offsets) != n {
		r.offsets, r.residuals, r.curvatures = make([]float32, n), make([]float32, n), make([]float32, n)
	}
	clear(r.offsets)
	clear(r.weights)
	for range newtonSteps {
		step := r.stepOfCurve(curve, prior, penalty)
		curve = Curve{max(leastSlope, curve.Slope+step.Slope), curve.Bias + step.Bias}
		if largest := max(abs(step.Slope), abs(step.Bias), r.moveWeights(step)); largest < 0.02 {
			break
		}
	}
	return curve
}

func (r *regression) stepOfCurve(curve, prior, penalty Curve) Curve {
	slope, bias := float64(penalty.Slope*(prior.Slope-curve.Slope)), float64(penalty.Bias*(prior.Bias-curve.Bias))
	xx, x1, ones := float64(penalty.Slope), 0.0, float64(penalty.Bias)
	last, p := float32(0), float32(0.5)
	for i, answer := range r.answers {
		if r.residuals[i], r.curvatures[i] = 0, 0; answer == Unknown {
			continue
		}
		x := r.scores[i]
		if logit := curve.logit(x) + r.offsets[i]; logit != last {
			last, p = logit, Sigmoid(logit)
		}
		residual, curvature := float32(answer)-p, p*(1-p)
		r.residuals[i], r.curvatures[i] = residual, curvature
		slope, bias = slope+float64(residual*x), bias+float64(residual)
		xx, x1, ones = xx+float64(curvature*x*x), x1+float64(curvature*x), ones+float64(curvature)
	}
	determinant := float64(xx*ones) - float64(x1*x1)
	slope, bias = (float64(ones*slope)-float64(x1*bias))/determinant, (float64(xx*bias)-float64(x1*slope))/determinant
	shortened := max(1, 2*math.Abs(slope), math.Abs(bias))
	return Curve{float32(slope / shortened), float32(bias / shortened)}
}

// moveWeights follows a step of the curve, and returns its own longest step.
func (r *regression) moveWeights(curveStep Curve) (longest float32) {
	if len(r.inputs) == 0 {
		return 0
	}
	for i, x := range r.scores {
		r.residuals[i] -= float32(r.curvatures[i] * curveStep.logit(x))
	}
	for input, entries := range r.inputs {
		slope, curvature := -inputPenalty*r.weights[input], float32(inputPenalty)
		for _, e := range entries {
			slope += float32(r.residuals[e.at] * e.value)
			curvature += float32(r.curvatures[e.at] * e.value * e.value)
		}
		step := min(max(slope/curvature, -1), 1)
		r.weights[input], longest = r.weights[input]+step, max(longest, abs(step))
		for _, e := range entries {
			r.offsets[e.at] += float32(step * e.value)
			r.residuals[e.at] -= float32(r.curvatures[e.at] * step * e.value)
		}
	}
	return longest
}

func abs(x float32) float32 { return max(x, -x) }
