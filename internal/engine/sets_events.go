package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// This file turns the labels of events into numbers and back, with or without --multi-label.

// checkLabelsOf refuses labels in a form that the stream cannot take, or that --classes lacks.
func (e *Engine) checkLabelsOf(event *ingest.Event) error {
	switch {
	case event.Label != "" && event.Labels != nil:
		return errors.New("has both a Label and Labels: set one of them")
	case len(event.Labels) > 1 && !e.config.MultiLabel:
		return fmt.Errorf("has the labels %.80q, and may have only one: keep one, or use --multi-label", event.Labels)
	}
	for _, name := range event.Labels {
		if err := e.checkListed(name); err != nil {
			return err
		}
	}
	return e.checkListed(event.Label)
}

// namesIn returns the labels of an event in either form, or nil if it is not labelled.
func namesIn(event *ingest.Event) []string {
	if event.Label != "" {
		return []string{event.Label}
	}
	return event.Labels
}

// labelOf returns the label of an event, given the number of a name.
func (s *labelSets) labelOf(event *ingest.Event, classOf func(name string) int32) int32 {
	switch {
	case event.Labels == nil:
		class := classOf(event.Label)
		if s == nil || class == none {
			return class
		}
		return s.number([]int32{class})
	case s == nil && len(event.Labels) == 0:
		return none
	case s == nil:
		return classOf(event.Labels[0])
	}
	var classes []int32
	for _, name := range event.Labels {
		classes = withClass(classes, classOf(name))
	}
	return s.number(classes)
}

// labelOf returns the label of an event, and adds the classes that are new.
func (r *records) labelOf(event *ingest.Event) int32 {
	var held []int32
	label := r.classes.sets.labelOf(event, func(name string) int32 {
		class := r.class(name, event.Source == remoteMark)
		// Until the label is counted, a new class would lose its number to the next.
		if class != none && len(event.Labels) > 1 {
			held = append(held, class)
			r.classes.use(class).add(classUse{active: 1, labels: 1})
		}
		return class
	})
	for _, class := range held {
		r.classes.use(class).add(classUse{active: -1, labels: -1})
	}
	return label
}

func (u *classUse) add(step classUse) {
	u.given, u.active, u.labels = u.given+step.given, u.active+step.active, u.labels+step.labels
}

// spell returns a label in the two forms of events and changes, of which a stream uses one.
func (t *classTable) spell(label int32) (name string, names []string) {
	return t.spellWith(label, func(class int32) string { return t.name(int(class)) })
}

func (t *classTable) spellWith(label int32, nameOf func(class int32) string) (name string, names []string) {
	switch {
	case label == none:
		return "", nil
	case t.sets == nil:
		return nameOf(label), nil
	}
	names = make([]string, len(t.sets.list(label)))
	for i, class := range t.sets.list(label) {
		names[i] = nameOf(class)
	}
	return "", names
}

// noteLabelled dates a record's given label by the window and its place there. The
// model tells from the dates which labels are older than a class.
func (e *Engine) noteLabelled(slot uint32, place int) {
	if e.multi != nil {
		e.records.setLabelledAt(slot, e.version<<24+uint64(min(place, 1<<24-1)))
	}
}

func (r *records) setLabelledAt(slot uint32, date uint64) {
	r.labelledAt = slotset.Extend(r.labelledAt, int(slot)+1)
	r.labelledAt[slot] = date
}

// LabelledAt orders the records that have a given label by when they got it.
func (r *records) LabelledAt(slot uint32) uint64 { return r.labelledAt[slot] }

// sortByDate puts ids in the order in which their records were labelled, where that counts.
func (r *records) sortByDate(ids []string) []string {
	if r.classes.sets == nil {
		return ids
	}
	dates := map[string]uint64{}
	for slot := range r.all() {
		if r.slots[slot].given != none {
			dates[r.id(slot)] = r.labelledAt[slot]
		}
	}
	slices.SortStableFunc(ids, func(a, b string) int { return cmp.Compare(dates[a], dates[b]) })
	return ids
}
