package engine

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// renames holds, by the key of a label, the name that it gets in the end. Such a
// name maps to itself, so that renaming twice, as after a restart, changes nothing more.
type renames map[string]string

func newRenames(pairs map[string]string) (renames, error) {
	direct := map[string]string{}
	for _, old := range slices.Sorted(maps.Keys(pairs)) {
		key, name := ClassKey(old), strings.TrimSpace(pairs[old])
		if key == "" || name == "" {
			return nil, fmt.Errorf("--rename needs a class on both sides, as in bugs=bug, not %q", old+"="+pairs[old])
		}
		if other, found := direct[key]; found && other != name {
			return nil, fmt.Errorf("--rename gives %q two names, %q and %q", old, other, name)
		}
		direct[key] = name
	}
	final := renames{}
	for _, key := range slices.Sorted(maps.Keys(direct)) {
		name := direct[key]
		for steps := 0; direct[ClassKey(name)] != "" && direct[ClassKey(name)] != name; steps++ {
			if name = direct[ClassKey(name)]; steps > len(direct) {
				return nil, fmt.Errorf("--rename goes in a circle through %q: to swap two names, take one run to a third name first", name)
			}
		}
		if other, found := final[ClassKey(name)]; found && other != name {
			return nil, fmt.Errorf("--rename spells one class in two ways, %q and %q", other, name)
		}
		final[key], final[ClassKey(name)] = name, name
	}
	return final, nil
}

// resolve returns the key and the spelling of a label's class.
func (r renames) resolve(label string) (key, spelling string) {
	key = ClassKey(label)
	if name, found := r[key]; found {
		return ClassKey(name), name
	}
	return key, strings.TrimSpace(label)
}

// misnamed returns the classes that --rename gives another name. Only a loaded state has any.
func (t *classTable) misnamed() (classes []int32) {
	for key, name := range t.renames {
		if class, found := t.byKey[key]; found && t.spellings[class] != name {
			classes = append(classes, int32(class))
		}
	}
	slices.Sort(classes)
	return classes
}

// rename applies --rename to the state. A class keeps its number under a new
// name, so the model is untouched. If the name is taken, its labels move there.
func (f *folder) rename() {
	t, merged := &f.records.classes, map[int32]int32{}
	for _, class := range t.misnamed() {
		old := t.spellings[class]
		key, name := t.renames.resolve(old)
		if into, taken := t.byKey[key]; taken && int32(into) != class {
			merged[class], t.entries[class].mergedInto = int32(into), int32(into)
			f.notice(fmt.Sprintf("the class %.80q is merged into %.80q", old, name))
		} else {
			t.respell(class, name)
			f.notice(fmt.Sprintf("the class %.80q is now called %.80q", old, name))
		}
	}
	if len(merged) == 0 {
		return
	}
	moved := func(label int32) (int32, bool) {
		into := t.sets.mapped(label, t.sets, func(class int32) int32 {
			if into, found := merged[class]; found {
				return into
			}
			return class
		})
		return into, into != label
	}
	for slot := range f.records.all() {
		if into, found := moved(f.records.slots[slot].inline); found {
			f.update(f.records.id(slot)).inline = into
		}
	}
	for _, id := range slices.Sorted(maps.Keys(f.records.labels.byID)) {
		if into, found := moved(f.records.labels.byID[id].class); found {
			f.update(id).label.class = into
		}
	}
	f.recountAll()
}

func (f *folder) recountAll() {
	for i := range f.updates {
		f.recount(&f.updates[i])
	}
}
