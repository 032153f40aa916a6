package prior

import (
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// typicality says how like the labelled records one is, in deviations above the
// mean of the sample. It has two parts. One is the highest score that the given
// labels alone give it, since self-training grows sure of every record. The
// other is how far it lies toward the labelled records among the latent components.
type typicality struct {
	// direction leads from the mean of the open records to that of the labelled ones.
	direction               []float32
	strength, position, sum standardiser
}

func (y *typicality) of(supervised, position []float32) float32 {
	return y.combine(y.strength.standardise(strength(supervised)), dot(y.direction, position))
}

func (y *typicality) combine(strength, along float32) float32 {
	return y.sum.standardise(y.raw(strength, along))
}

func (y *typicality) raw(strength, along float32) float32 {
	const positionWeight = 0.6
	return strength + float32(positionWeight*y.position.standardise(along))
}

// strength returns how far the highest score stands above the mean.
func strength(scores []float32) float32 {
	var sum, highest float32 = 0, scores[0]
	for _, score := range scores {
		if sum += score; score > highest {
			highest = score
		}
	}
	return highest - sum/float32(len(scores))
}

// fitTypicality sets the model's typicality and its share of unseen classes. It
// returns that of each labelled row, made without it. tested has their strengths.
func (t *training) fitTypicality(scores []decide.Shortlist, tested map[int]float32) []float32 {
	m, y := t.model, &t.model.typicality
	// Each class's labels weigh as much as the records that it wins, or a large class with few labels would look unseen.
	var open []int
	weights := make([]float32, t.classes)
	y.direction = make([]float32, t.latent.width)
	for j, i := range t.open {
		if list := scores[i]; list.N > 0 && decide.Spread(j, len(t.open), 4096) {
			m.rule.Apply(&list)
			class, _ := list.Best()
			weights[class]++
			open = append(open, i)
			addScaled(y.direction, -1, t.latent.row(i))
		}
	}
	held := make([]float32, len(t.rows))
	if len(open) < leastReferences {
		return held
	}
	scale(y.direction, 1/float32(len(open)))
	for class, n := range t.counts {
		weights[class] /= float32(len(open) * n)
	}
	openMean := slices.Clone(y.direction)
	for _, i := range t.labelled {
		addScaled(y.direction, weights[t.given[i]], t.latent.row(i))
	}

	var room scoreRoom
	open = slices.DeleteFunc(open, func(i int) bool { return !decide.Spread(i, len(open), 1024) })
	strengths := make([]float32, len(open))
	for j, i := range open {
		strengths[j] = strength(m.supervised.scores(t.features[i], &room)[:t.classes])
		y.strength.add(strengths[j])
		y.position.add(dot(y.direction, t.latent.row(i)))
	}
	for j, i := range open {
		y.sum.add(y.raw(y.strength.standardise(strengths[j]), dot(y.direction, t.latent.row(i))))
	}

	var mean, mass, squares float32
	for _, i := range t.labelled {
		if strength, found := tested[i]; found {
			position, weight := t.latent.row(i), weights[t.given[i]]
			held[i] = y.combine(strength, dot(y.direction, position)-float32(weight*(dot(position, position)+dot(openMean, position))))
			mean, mass, squares = mean+float32(weight*held[i]), mass+weight, squares+float32(weight*weight)
		}
	}
	if mass > 0 {
		m.Unseen = unseenShare(float64(mean/mass), math.Sqrt(float64(squares))/float64(mass), t.classes)
	}
	return held
}

// unseenShare estimates the share of records whose class has no label. Those are
// less typical, so they leave a gap between held-out labelled records and the rest.
// It returns the posterior mean, under a prior by which most streams have none.
func unseenShare(gap, deviation float64, classes int) float32 {
	// separation is about how many deviations lie between seen and unseen classes.
	// Among many classes, an unseen one has close relatives.
	separation := 0.5 + float64(0.7*min(1, 8/float64(classes)))
	const points, most, noneOdds = 10, 0.5, 14
	var sum, mass float64
	for i := range points + 1 {
		share := most * float64(i) / points
		p := math.Exp(-min(600, math.Pow((max(0, min(gap, most*separation))-float64(separation*share))/deviation, 2)/2))
		if i == 0 {
			p *= noneOdds
		}
		sum, mass = sum+float64(p*share), mass+p
	}
	return float32(sum / mass)
}

// leastReferences is how many values it takes to say what is usual.
const leastReferences = 32

// standardiser keeps the mean and deviation of what it is shown.
type standardiser struct{ count, sum, squares float64 }

func (s *standardiser) add(x float32) {
	s.count, s.sum, s.squares = s.count+1, s.sum+float64(x), s.squares+float64(x*x)
}

// standardise returns x in deviations above the mean, or 0 while those are unknown.
func (s *standardiser) standardise(x float32) float32 {
	if s.count < leastReferences/2 {
		return 0
	}
	mean := s.sum / s.count
	return float32((float64(x) - mean) / math.Sqrt(max(s.squares/s.count-float64(mean*mean), 1e-9)))
}
