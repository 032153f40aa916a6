package demo

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

const (
	positive = "positive"
	negative = "negative"
)

// The share of the reviews that is negative, in calm times and in a wave.
const calmShare, waveShare = 0.38, 0.8

// review is a synthetic review and the sentiment that it was written with, if any.
type review struct {
	ID, Text, Truth string
}

// reviews writes product reviews from stock phrases. A seed always gives the same ones.
type reviews struct {
	random  *rand.Rand
	written int
}

func newReviews(seed uint64) *reviews { return &reviews{random: rand.New(rand.NewPCG(seed, 0))} }

// next writes a review, which is negative by that chance. Some are terse and some mixed, so not all are easy to label.
func (r *reviews) next(negativeShare float64) review {
	truth := positive
	if r.chance(negativeShare) {
		truth = negative
	}
	item := products[r.random.IntN(len(products))]
	remarks, concessions := r.shuffled(item.say(truth)), quibbles
	if truth == negative {
		concessions = item.positive
	}

	var sentences []string
	if r.chance(0.75) {
		sentences = append(sentences, fmt.Sprintf(r.pick(openings.say(truth)), item.name))
	}
	switch {
	case r.chance(0.2):
		sentences = append(sentences, sentence(r.pick(concessions)+", but "+remarks[0]))
	case len(sentences) == 0 || r.chance(0.5):
		sentences = append(sentences, sentence(remarks[0]+" and "+remarks[1]))
	default:
		sentences = append(sentences, sentence(remarks[0]))
	}
	if r.chance(0.35) {
		sentences = append(sentences, r.pick(asides))
	}
	if r.chance(0.7) {
		sentences = append(sentences, r.pick(closings.say(truth)))
	}
	return r.review(strings.Join(sentences, " "), truth)
}

// nextSauce writes praise of a hot sauce.
func (r *reviews) nextSauce() review {
	return r.review("Ghost pepper sauce. "+strings.Join(r.shuffled(sauceRemarks)[:3], "! ")+"!", positive)
}

// nextAbout writes of a problem, which fits neither class.
func (r *reviews) nextAbout(p problem) review {
	return r.review(r.pick(p.complaints)+" "+strings.Join(r.shuffled(p.consequences)[:2], " "), "")
}

func (r *reviews) review(text, truth string) review {
	r.written++
	return review{ID: reviewID(r.written), Text: text, Truth: truth}
}

func (r *reviews) chance(p float64) bool { return r.random.Float64() < p }

func (r *reviews) pick(phrases []string) string { return phrases[r.random.IntN(len(phrases))] }

func (r *reviews) shuffled(phrases []string) []string {
	phrases = slices.Clone(phrases)
	r.random.Shuffle(len(phrases), func(i, j int) { phrases[i], phrases[j] = phrases[j], phrases[i] })
	return phrases
}

func (t tones) say(sentiment string) []string {
	if sentiment == positive {
		return t.positive
	}
	return t.negative
}

func sentence(clause string) string { return strings.ToUpper(clause[:1]) + clause[1:] + "." }

func reviewID(number int) string { return fmt.Sprintf("r%04d", number) }

func opposite(sentiment string) string {
	if sentiment == positive {
		return negative
	}
	return positive
}
