// Package multilabel turns a score for each class into calibrated probabilities
// and a steady set of labels, where each class is its own yes or no. It knows
// nothing of where the scores come from.
//
// Every score that it learns from must be held out: made without the label of
// its own record. All results are pure functions of their arguments.
package multilabel

import (
	"cmp"
	"math"
	"slices"
)

// Answer is what a given label says of one class.
type Answer int8

// The answers. Unknown is for a class that came after the label.
const (
	No Answer = iota
	Yes
	Unknown
)

// Answers holds what each of some labelled records, the examples, says of each class.
type Answers struct {
	Examples, Classes int
	cells             []Answer
}

// NewAnswers returns answers that are all No.
func NewAnswers(examples, classes int) Answers {
	return Answers{examples, classes, make([]Answer, examples*classes)}
}

// Of returns the answers for a class, by example, and not a copy.
func (a Answers) Of(class int) []Answer { return a.cells[class*a.Examples:][:a.Examples] }

// Count returns how many examples say yes to a class, and how many no.
func (a Answers) Count(class int) (yes, no int) { return count(a.Of(class)) }

func count(answers []Answer) (yes, no int) {
	var counts [Unknown + 1]int
	for _, answer := range answers {
		counts[answer]++
	}
	return counts[Yes], counts[No]
}

// Scores holds a number for each class and example.
type Scores [][]float32

// NewScores returns scores of 0 for the examples and classes of some answers.
func (a Answers) NewScores() Scores {
	scores, cells := make(Scores, a.Classes), make([]float32, a.Examples*a.Classes)
	for class := range scores {
		scores[class] = cells[class*a.Examples:][:a.Examples]
	}
	return scores
}

const (
	// A class is late if chance alone would put its first label that far down less often than this.
	lateChance = 0.005
	// enoughNos is how many examples since a late class must lack it, for them to stand for the stream.
	enoughNos = 16
)

// ExcuseEarlier turns to Unknown the No of examples that were labelled before
// a class was in use, and that may well have it. dates orders the examples. It
// returns the classes whose answers changed.
//
// A late first label has two readings: the class was added, or the examples came
// grouped by class. The scores tell them apart, since only in the first do the
// earlier examples look more like the class than the later ones that lack it.
func (a Answers) ExcuseEarlier(dates []uint64, held Scores) (changed []int) {
	order := make([]int, a.Examples)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(dates[i], dates[j]) })
	for class := range a.Classes {
		answers := a.Of(class)
		first := slices.IndexFunc(order, func(i int) bool { return answers[i] == Yes })
		if yes, _ := count(answers); first <= 0 || chanceOfAllAmong(yes, len(order)-first, len(order)) >= lateChance {
			continue
		}
		excused := suspects(order[:first], order[first:], answers, held[class])
		for _, i := range excused {
			answers[i] = Unknown
		}
		if len(excused) > 0 {
			changed = append(changed, class)
		}
	}
	return changed
}

// chanceOfAllAmong returns the chance that n random examples out of all are among some.
func chanceOfAllAmong(n, some, all int) float64 {
	chance := 1.0
	for i := range n {
		chance *= float64(some-i) / float64(all-i)
	}
	return chance
}

// suspects returns those of the earlier examples whose No cannot be trusted.
func suspects(earlier, later []int, answers []Answer, scores []float32) []int {
	var yes, no, before []float32
	for _, i := range later {
		if answers[i] == Yes {
			yes = append(yes, scores[i])
		} else {
			no = append(no, scores[i])
		}
	}
	for _, i := range earlier {
		before = append(before, scores[i])
	}
	// The earlier examples are a mixture of the two kinds. How many of each reach one score gives its shares.
	slices.Sort(yes)
	bar := yes[len(yes)/2]
	found, mistaken := shareFrom(yes, bar), shareFrom(no, bar)
	if found <= mistaken {
		return nil
	}
	hidden := (shareFrom(before, bar) - mistaken) / (found - mistaken)
	if len(no) >= enoughNos && 3*hidden >= float64(len(yes))/float64(len(later)) {
		return earlier
	}
	// The later examples are too few or were sought out, so the earlier ones must supply most of the Nos.
	likeliest := slices.SortedStableFunc(slices.Values(earlier), func(i, j int) int { return cmp.Compare(scores[j], scores[i]) })
	return likeliest[:int(math.Round(min(max(1.5*hidden, 0), 0.5)*float64(len(earlier))))]
}

func shareFrom(scores []float32, least float32) float64 {
	n := 0
	for _, score := range scores {
		if score >= least {
			n++
		}
	}
	return float64(n) / float64(max(1, len(scores)))
}
