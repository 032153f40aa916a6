package engine

import (
	"slices"
	"strings"
)

// classTable numbers the classes, for the model and the graph. A class lives by its labels:
//
//   - It is shown, in messages and counts, while a live record is given it.
//   - It is active, and so keeps its spelling and counts toward --max-classes, while
//     it is shown or a label of it waits for its record.
//   - It keeps its number while any label names it, even one inside a record that is overruled.
//
// A free number is used again once the graph holds no score for it.
type classTable struct {
	// names has "" for a free number.
	names
	entries []classEntry
	renames renames
	// sets numbers the labels under --multi-label. What is called a label's class elsewhere is then its set.
	sets *labelSets

	// shown has the names of the classes that are shown. Messages share it, so it is never
	// written to. numbers has their numbers, and hidden all the others.
	shown           []string
	numbers, hidden []int32

	// unsettled says that published labels may name a class that has gone, or has a new spelling.
	unsettled bool
	// former has the spellings that this window replaced.
	former map[int32]string
	// withoutScores keeps those of some free numbers that can be used again. reusable is its answer in this window.
	withoutScores func(free []int32) []int32
	reusable      []int32
	searched      bool
}

type classEntry struct {
	use   classUse
	shown bool
	// fresh says that the number was given out in this window.
	fresh bool
	// mergedInto is the class that takes over what scores this one still has, or none.
	mergedInto int32
}

// classUse counts the labels that keep a class shown, active and numbered.
type classUse struct{ given, active, labels int }

// labelPair is the two labels that an id can have: inside its record, and on its own.
type labelPair struct {
	inline, own int32
	live        bool
}

// count adds step to the use of each of the pair's classes.
func (p labelPair) count(t *classTable, step int) {
	for _, label := range [...]int32{p.inline, p.own} {
		for class := range t.sets.classes(label) {
			t.use(class).labels += step
		}
	}
	for class := range t.sets.classes(givenClass(label{class: p.own}, p.inline)) {
		if t.use(class).active += step; p.live {
			t.use(class).given += step
		}
	}
}

func (t *classTable) use(class int32) *classUse { return &t.entries[class].use }

func (t *classTable) isShown(class int32) bool { return t.entries[class].shown }

// find returns the number of a label's class, under the name that --rename gives it.
func (t *classTable) find(label string) (class int, found bool) {
	key, _ := t.renames.resolve(label)
	class, found = t.byKey[key]
	return class, found
}

// class returns the number of a label's class, adding the class if it is new. The first
// spelling stays while the class is active. Shards meet spellings in different orders, so
// against another shard's, the one that sorts first wins.
func (r *records) class(label string, remote bool) int32 {
	t := &r.classes
	key, spelling := t.renames.resolve(label)
	if key == "" {
		return none
	}
	class, found := t.byKey[key]
	if !found {
		if class = t.vacancy(); class == t.len() {
			r.appendClass("")
		}
		t.entries[class] = classEntry{fresh: true, mergedInto: none}
	}
	if t.entries[class].use.active == 0 || remote && spelling < t.spellings[class] {
		t.respell(int32(class), spelling)
	}
	return int32(class)
}

// appendClass adds the next number, which is free if the name is empty.
func (r *records) appendClass(name string) {
	t := &r.classes
	if name != "" {
		t.byKey[ClassKey(name)] = t.len()
	}
	t.spellings, t.entries = append(t.spellings, name), append(t.entries, classEntry{mergedInto: none})
	r.counts = append(r.counts, Class{})
}

// vacancy returns a number for a new class, which is the next one if none can be used again.
func (t *classTable) vacancy() int {
	if class := slices.IndexFunc(t.entries, func(e classEntry) bool { return e.fresh && e.use.labels == 0 }); class >= 0 {
		return class
	}
	if !t.searched {
		free := slices.DeleteFunc(slices.Clone(t.hidden), func(class int32) bool { return t.spellings[class] != "" })
		t.reusable, t.searched = t.withoutScores(free), true
	}
	if len(t.reusable) == 0 {
		return t.len()
	}
	class := t.reusable[0]
	t.reusable = t.reusable[1:]
	return int(class)
}

// respell gives a number another name, or with "" frees it.
func (t *classTable) respell(class int32, spelling string) {
	was := t.spellings[class]
	if was == spelling {
		return
	}
	if _, noted := t.former[class]; !noted && !t.entries[class].fresh {
		t.former[class], t.unsettled = was, true
	}
	delete(t.byKey, ClassKey(was))
	if t.spellings[class] = strings.Clone(spelling); spelling != "" {
		t.byKey[ClassKey(t.spellings[class])] = int(class)
	}
}

// publishedName returns the name that a class had when the window began.
func (t *classTable) publishedName(class int32) string {
	if name, respelt := t.former[class]; respelt {
		return name
	}
	return t.name(int(class))
}

// show brings the list of shown classes up to date with the labels.
func (t *classTable) show() {
	changed := t.unsettled || len(t.numbers)+len(t.hidden) != t.len()
	for i := range t.entries {
		e := &t.entries[i]
		if shown := e.use.given > 0; shown != e.shown {
			t.unsettled = t.unsettled || e.shown
			e.shown, changed = shown, true
		}
	}
	if !changed {
		return
	}
	t.shown, t.numbers, t.hidden = nil, nil, nil
	for class := range int32(t.len()) {
		if t.isShown(class) {
			t.shown, t.numbers = append(t.shown, t.spellings[class]), append(t.numbers, class)
		} else {
			t.hidden = append(t.hidden, class)
		}
	}
	t.shown = slices.Clip(t.shown)
}

// release ends a window. It frees the numbers that no label names.
func (t *classTable) release() {
	for class := range int32(t.len()) {
		e := &t.entries[class]
		if e.use.labels == 0 {
			t.respell(class, "")
		}
		if e.fresh = false; e.shown || e.mergedInto != none && !t.isShown(e.mergedInto) {
			e.mergedInto = none
		}
	}
	clear(t.former)
	t.unsettled, t.searched, t.reusable = false, false, nil
}

// successor returns the shown class that stands for a class, or none.
func (t *classTable) successor(class int32) int32 {
	if class != none && !t.isShown(class) {
		class = t.entries[class].mergedInto
	}
	if class != none && !t.isShown(class) {
		return none
	}
	return class
}

// mask takes the hidden classes out of scores by number, and keeps their sum. The
// graph holds scores for such a class until every record has a new prior.
func (t *classTable) mask(scores []float32) []float32 {
	if len(scores) == 0 {
		return scores
	}
	// In mid-window, the graph has yet to learn of new classes.
	scores = append(scores, make([]float32, t.len()-len(scores))...)
	if t.sets != nil {
		return t.maskEach(scores)
	}
	var dropped, kept float32
	for _, class := range t.hidden {
		if successor := t.successor(class); successor != none {
			scores[successor] = min(1, scores[successor]+scores[class])
		} else {
			dropped += scores[class]
		}
		scores[class] = 0
	}
	if dropped == 0 {
		return scores
	}
	for _, score := range scores {
		kept += score
	}
	if kept == 0 {
		return scores[:0]
	}
	for class := range scores {
		scores[class] = min(1, scores[class]/kept*(kept+dropped))
	}
	return scores
}

// compact keeps, of scores by number, those of the shown classes, in place.
func (t *classTable) compact(scores []float32) []float32 {
	if len(t.hidden) > 0 {
		for i, class := range t.numbers {
			scores[i] = scores[class]
		}
	}
	return scores[:len(t.numbers)]
}
