package engine

import (
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/ingest"
)

// spareNumbers is how many classes past --max-classes may have a number: those
// that only overruled labels name, and those that other shards accepted.
const spareNumbers = 1000

// classLimit follows a window's labels, to refuse those that make too many
// classes at once. It has its own numbers, and changes nothing in the engine.
type classLimit struct {
	records *records
	most    int
	byKey   map[string]int32
	uses    []classUse
	// own has this limit's number for each of the engine's, where classes to be merged have one.
	own  []int32
	sets *labelSets
	byID map[string]labelPair
	// active and numbered count the classes that are so.
	active, numbered int
}

// newClassLimit returns nil if there is room for every label of the events, as there nearly always is.
func (e *Engine) newClassLimit(events []ingest.Event) *classLimit {
	t, labels := &e.records.classes, map[string]bool{}
	for i := range events {
		for _, name := range namesIn(&events[i]) {
			labels[name] = true
		}
	}
	if len(t.byKey)+len(labels) <= e.config.MaxClasses {
		return nil
	}
	l := &classLimit{records: &e.records, most: e.config.MaxClasses, byKey: map[string]int32{}, byID: map[string]labelPair{}}
	l.sets = newLabelSets(e.config.MultiLabel)
	for class, name := range t.spellings {
		if l.own = append(l.own, l.number(name)); name != "" {
			l.add(l.own[class], t.entries[class].use)
		}
	}
	return l
}

func (l *classLimit) number(label string) int32 {
	key, _ := l.records.classes.renames.resolve(label)
	if key == "" {
		return none
	}
	if _, found := l.byKey[key]; !found {
		l.byKey[key], l.uses = int32(len(l.uses)), append(l.uses, classUse{})
	}
	return l.byKey[key]
}

func (l *classLimit) add(class int32, step classUse) {
	use := &l.uses[class]
	l.active, l.numbered = l.active-min(1, use.active), l.numbered-min(1, use.labels)
	use.active, use.labels = use.active+step.active, use.labels+step.labels
	l.active, l.numbered = l.active+min(1, use.active), l.numbered+min(1, use.labels)
}

func (l *classLimit) replace(old, next labelPair) {
	for i, p := range [...]labelPair{old, next} {
		step := 2*i - 1
		for _, label := range [...]int32{p.inline, p.own} {
			for class := range l.sets.classes(label) {
				l.add(class, classUse{labels: step})
			}
		}
		for class := range l.sets.classes(givenClass(label{class: p.own}, p.inline)) {
			l.add(class, classUse{active: step})
		}
	}
}

func (l *classLimit) labelsOf(id string) labelPair {
	if p, found := l.byID[id]; found {
		return p
	}
	sets, own := l.records.classes.sets, func(class int32) int32 { return l.own[class] }
	p := labelPair{inline: none, own: sets.mapped(l.records.labels.of(id).class, l.sets, own)}
	if slot, live := l.records.find(id); live {
		p.live, p.inline = true, sets.mapped(l.records.slots[slot].inline, l.sets, own)
	}
	return p
}

// take counts an event, unless its label is of one class too many. The room that
// truncation and expiry make counts from the next window.
func (l *classLimit) take(event *ingest.Event) error {
	if l == nil || event.Op == ingest.Truncate {
		return nil
	}
	old := l.labelsOf(event.ID)
	next := old
	switch {
	case event.Op == ingest.Delete:
		next = labelPair{inline: none, own: none}
	case event.Op == ingest.SetLabel:
		next.own = l.sets.labelOf(event, l.number)
	case event.Op != ingest.Amend || old.live:
		next.inline, next.live = l.sets.labelOf(event, l.number), true
	}
	active, numbered := max(l.most, l.active), max(l.most+spareNumbers, l.numbered)
	// Taking a label back may uncover another, and is never refused.
	if l.replace(old, next); len(namesIn(event)) > 0 && (l.active > active || l.numbered > numbered) {
		l.replace(next, old)
		names := namesIn(event)
		isNew := func(name string) bool { return l.number(name) != none && l.uses[l.number(name)].active == 0 }
		return tooManyClasses(names[max(0, slices.IndexFunc(names, isNew))], l.most)
	}
	if next != old {
		l.byID[event.ID] = next
	}
	return nil
}

// checkRemote checks another shard's record. That shard has held it to --max-classes.
func (e *Engine) checkRemote(event *ingest.Event) error {
	t := &e.records.classes
	for _, name := range namesIn(event) {
		if _, known := t.find(name); !known && len(t.byKey) >= e.config.MaxClasses+spareNumbers {
			return tooManyClasses(name, e.config.MaxClasses)
		}
	}
	return (&checker{engine: e, shape: e.records.shape}).check(event)
}

func tooManyClasses(label string, most int) error {
	return fmt.Errorf("has the label %.80q, which would be one class more than the %d allowed: check --label-field, or raise --max-classes", label, most)
}
