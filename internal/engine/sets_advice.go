package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/sink"
)

// This file answers questions about records under --multi-label.

// MultiLabel reports whether a record has any number of labels.
func (e *Engine) MultiLabel() bool { return e.multi != nil }

// Labelled returns how many live records have a given label, and how many an inferred one.
func (e *Engine) Labelled() (given, inferred int) {
	for slot := range e.records.all() {
		if p := &e.records.slots[slot].published; p.given {
			given++
		} else if p.class != none {
			inferred++
		}
	}
	return given, inferred
}

// HasLabel reports whether a change has a label in either form.
func HasLabel(c sink.Change) bool { return c.Label != "" || c.Labels != nil }

// HadLabel reports whether a change replaces a label, in either form.
func HadLabel(c sink.Change) bool { return c.Previous != "" || c.PreviousLabels != nil }

// SetKey returns what lists of the same classes have in common, whatever their order and case. It is empty for nil.
func SetKey(labels []string) string {
	if labels == nil {
		return ""
	}
	var keys []string
	for _, label := range labels {
		if key := ClassKey(label); key != "" {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return "[" + strings.Join(slices.Compact(keys), "\x00") + "]"
}

// predictSet appends the set that was published for a record, or would be for a new one, beside its given one.
func (e *Engine) predictSet(predictions []Prediction, slot uint32, isNew bool, around []model.Link) []Prediction {
	t, r := &e.records.classes, &e.records.slots[slot]
	predicted := t.sets.list(r.published.class)
	if isNew {
		predicted = e.multi.ChooseSet(t.mask(e.multi.ScoreNew(slot, e.multi.Around(around))), nil)
	}
	if predicted == nil {
		return predictions
	}
	text := func(set []int32) string { return strings.Join(slices.Sorted(slices.Values(t.namesOf(set))), ", ") }
	return append(predictions, Prediction{e.records.id(slot), text(t.sets.list(r.given)), text(predicted)})
}

func (t *classTable) namesOf(set []int32) []string {
	names := make([]string, len(set))
	for i, class := range set {
		names[i] = t.name(int(class))
	}
	return names
}

// meanScore returns the weighted mean of the graph's scores at the ends of links, or nil.
func (e *Engine) meanScore(links []model.Link) []float32 {
	if e.multi != nil {
		return e.multi.Around(links)
	}
	return model.MeanScore(e.data(), links)
}

// classifySet gives a change the labels for the scores of a text.
func (e Inspector) classifySet(change *sink.Change, scores []float32) {
	change.MultiLabel = true
	if d := e.chooseSet(scores, unpublished); d.set != nil || d.withheld {
		e.setLabels(change, scores, d.set)
	}
}

// contradictedSets is Contradictions for sets: those in which some class would
// get the other answer, at odds well clear of its cut.
func (e Inspector) contradictedSets(n int) (found []Contradiction) {
	t := &e.records.classes
	type verdict struct {
		slot  uint32
		set   []int32
		score float32
	}
	var verdicts []verdict
	checked := 0
	for slot := range model.Labelled(e.data()) {
		if e.records.slots[slot].remote {
			continue
		}
		scores, given := t.mask(e.multi.ScoreHeldOut(slot)), t.sets.list(e.records.slots[slot].given)
		v := verdict{slot: slot, set: []int32{}}
		for _, class := range t.numbers[:min(len(t.numbers), len(scores))] {
			p, has := scores[class], slices.Contains(given, class)
			switch {
			case has && p < e.multi.Cut(int(class))/4:
				has, v.score = false, max(v.score, 1-p)
			case !has && p > 2.0/3:
				has, v.score = true, max(v.score, p)
			}
			if has {
				v.set = append(v.set, class)
			}
		}
		if v.score > 0 {
			v.set = byScore(v.set, scores)
			verdicts = append(verdicts, v)
		}
		if checked++; checked == 4*mostSuspects {
			break
		}
	}
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return cmp.Compare(b.score, a.score) })
	for _, v := range verdicts[:max(0, min(n, len(verdicts)))] {
		found = append(found, Contradiction{Record: e.inspect(v.slot), SuggestedLabels: t.namesOf(v.set), Score: v.score})
	}
	return found
}
