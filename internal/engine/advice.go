package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/sink"
)

const (
	mostWords = 8
	// mostSuspects is how many given labels are checked against their neighbours.
	mostSuspects = 2048
)

// Contradiction is a record whose given label the rest of the data speaks against.
type Contradiction struct {
	Record
	Suggested string
	// SuggestedLabels stands in place of Suggested under --multi-label.
	SuggestedLabels []string
	Score           float32
}

// Classify returns the label that a text would get, without storing it.
func (e Inspector) Classify(text string) (Explanation, error) { return e.ClassifyEncoded(text, nil) }

// ClassifyEncoded is Classify for a text with its vector by Config.Encoder, which may be nil.
func (e Inspector) ClassifyEncoded(text string, vector []float32) (Explanation, error) {
	x := Explanation{Record: Record{Change: sink.Change{Source: sink.Inferred, Version: e.version}}}
	texts, isText := e.content.(textContent)
	if !isText {
		return x, errors.New("only a stream of texts can classify a text, and this one's records have " + e.records.shape.kind.String())
	}
	links, err := texts.nearest(text)
	if err != nil {
		return x, err
	}
	if e.encoderChanged() || len(vector) != e.config.Encoder.Dimension {
		vector = nil
	}
	vector = widen(nil, narrow(vector), len(vector))
	if links, err = e.nearVectors.nearest(links, vector); err != nil {
		return x, err
	}
	x.Degree, x.Neighbours, x.Words = len(links), e.neighbours(model.Heaviest(links, mostNeighbours)), e.words(text)
	scores := e.records.classes.mask(e.model.ScoreText(text, vector, e.meanScore(links)))
	if e.multi != nil {
		e.classifySet(&x.Change, scores)
	} else if d := e.choose(scores, unpublished); d.class != none || d.withheld {
		x.Label = e.records.classes.name(int(d.class))
		e.setScores(&x.Change, scores, d.class)
	}
	return x, nil
}

// Contradictions returns up to n records for which, without their given label,
// another class would be at least twice as likely. The clearest come first.
func (e Inspector) Contradictions(n int) (found []Contradiction) {
	if e.model.Waiting() != "" {
		return nil
	}
	if e.multi != nil {
		return e.contradictedSets(n)
	}
	type verdict struct {
		slot  uint32
		class int
		score float32
	}
	var verdicts []verdict
	for _, suspect := range e.suspects() {
		scores := e.records.classes.mask(e.model.ScoreHeldOut(suspect.Slot))
		if len(scores) == 0 {
			continue
		}
		if best := decide.Best(scores); scores[best] > 2*scores[e.records.Given(suspect.Slot)] {
			verdicts = append(verdicts, verdict{suspect.Slot, best, scores[best]})
		}
	}
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return cmp.Compare(b.score, a.score) })
	for _, v := range verdicts[:max(0, min(n, len(verdicts)))] {
		found = append(found, Contradiction{Record: e.inspect(v.slot), Suggested: e.records.classes.name(v.class), Score: v.score})
	}
	return found
}

// suspects returns the shard's own labelled records whose prior least supports their label.
func (e Inspector) suspects() (suspects []model.Link) {
	var held []float32
	for slot := range model.Labelled(e.data()) {
		if e.records.slots[slot].remote {
			continue
		}
		against := float32(1)
		if held = e.graph.Prior(held[:0], slot); len(held) > 0 {
			against -= held[e.records.Given(slot)]
		}
		if against > 0.1 {
			suspects = append(suspects, model.Link{Slot: slot, Weight: against})
		}
		if len(suspects) == 16*mostSuspects {
			break
		}
	}
	return model.Heaviest(suspects, mostSuspects)
}

// Word is a word or word pair that drives a prior.
type Word = model.Word

func (e Inspector) words(text string) []Word {
	words := e.model.Words(text)
	return words[:min(len(words), mostWords)]
}

// Queue returns up to n unlabelled records whose labels would help most, best
// first. It works from no labels at all.
func (e Inspector) Queue(n int) (queue []Record) {
	for _, slot := range e.model.Queue(n) {
		queue = append(queue, e.inspect(slot))
	}
	return queue
}

// PriorLabel returns the class that a record's prior alone would give it, or "".
func (e Inspector) PriorLabel(id string) string {
	slot, live := e.records.find(id)
	if !live {
		return ""
	}
	if scores := e.records.classes.mask(e.graph.Prior(nil, slot)); len(scores) > 0 {
		return e.records.classes.name(decide.Best(scores))
	}
	return ""
}
