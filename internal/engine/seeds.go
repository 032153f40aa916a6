package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/model"
)

// This file is --classes. A listed class teaches the model through seed records, which are made of
// its name, its description and its examples. Like other shards' records, they are never published.

// ListedClass is one of a closed list of classes.
type ListedClass struct {
	Name, Description string
	Examples          []string
}

// seedMark starts the id of a seed record, and descriptionMark ends that of a description.
const seedMark, descriptionMark = remoteMark + remoteMark, " (description)"

// descriptionLabels is the number of given labels at which a class does without its description.
const descriptionLabels = 8

// classList holds Config.Classes as the engine uses it.
type classList struct {
	// listed has the key of each class. It is nil if any class is allowed.
	listed map[string]bool
	// seeds has, by listed class, the record of its description and then those of its examples.
	seeds [][]ingest.Event
	// stray are the ids of a loaded state's seed records that the list no longer has.
	stray []string
}

// newClassList checks the list, and makes its spellings part of the renames.
func newClassList(c Config, renames renames) (list classList, err error) {
	if len(c.Classes) == 0 {
		return list, nil
	}
	if len(c.Classes) > c.MaxClasses {
		return list, fmt.Errorf("--classes lists %d classes, and --max-classes allows %d: raise that", len(c.Classes), c.MaxClasses)
	}
	list.listed = map[string]bool{}
	for _, class := range c.Classes {
		name, key := strings.TrimSpace(class.Name), ClassKey(class.Name)
		switch renamed, _ := renames.resolve(name); {
		case key == "":
			return list, errors.New("--classes has a class without a name")
		case list.listed[key]:
			return list, fmt.Errorf("--classes lists %q twice; case does not tell classes apart", name)
		case renamed != key:
			return list, fmt.Errorf("--classes lists %q, to which --rename gives another name: list that one", name)
		}
		list.listed[key], renames[key] = true, name
		list.seeds = append(list.seeds, seedsOf(name, class))
	}
	for old, name := range renames {
		if !list.listed[ClassKey(name)] {
			return list, fmt.Errorf("--rename makes the class %q, which --classes does not list", name)
		}
		renames[old] = renames[ClassKey(name)]
	}
	return list, nil
}

func seedsOf(name string, class ListedClass) []ingest.Event {
	text := wordsOf(name)
	if description := strings.TrimSpace(class.Description); description != "" {
		text += ": " + description
	}
	seeds := []ingest.Event{{ID: seedMark + name + descriptionMark, Text: text, Label: name, Source: remoteMark}}
	for i, example := range class.Examples {
		seeds = append(seeds, ingest.Event{ID: fmt.Sprintf("%s%s (example %d)", seedMark, name, i+1), Text: example, Label: name, Source: remoteMark})
	}
	return seeds
}

// wordsOf parts the words of a name such as card_arrival or LostCard.
func wordsOf(name string) string {
	var words strings.Builder
	last := ' '
	for _, r := range strings.ReplaceAll(name, "_", " ") {
		if unicode.IsLower(last) && unicode.IsUpper(r) {
			words.WriteByte(' ')
		}
		words.WriteRune(r)
		last = r
	}
	return words.String()
}

// checkListed refuses a label that the closed list lacks.
func (e *Engine) checkListed(label string) error {
	if e.list.listed == nil || label == "" {
		return nil
	}
	if key, _ := e.records.classes.renames.resolve(label); key != "" && !e.list.listed[key] {
		return fmt.Errorf("has the label %.80q, which --classes does not list: correct it, list it, or map it to a class with --rename", label)
	}
	return nil
}

// seedChanges returns the events that bring the seed records in step with the list and the given labels.
func (e *Engine) seedChanges() (events []ingest.Event) {
	r := &e.records
	if r.shape.kind != model.Texts && r.shape.kind != model.Undecided {
		return nil
	}
	for _, id := range e.list.stray {
		events = append(events, ingest.Event{Op: ingest.Delete, ID: id, Source: remoteMark})
	}
	for _, seeds := range e.list.seeds {
		given := 0
		if class, found := r.classes.find(seeds[0].Label); found {
			given = r.classes.entries[class].use.given
		}
		for i, seed := range slices.Backward(seeds) {
			slot, live := r.find(seed.ID)
			if live {
				given--
			}
			switch wanted := i > 0 || given < descriptionLabels; {
			case wanted && (!live || r.Text(slot) != seed.Text):
				events = append(events, seed)
			case live && !wanted:
				events = append(events, ingest.Event{Op: ingest.Delete, ID: seed.ID, Source: remoteMark})
			}
		}
	}
	return events
}

func (e *Engine) seedsDue() bool {
	return e.records.shape.kind == model.Texts && len(e.seedChanges()) > 0
}

// takeSeeds comes after the window's events, the first of which says whether the stream holds texts.
func (f *folder) takeSeeds() {
	if f.records.shape.kind != model.Texts {
		return
	}
	for _, event := range f.seedChanges() {
		f.take(&event)
	}
	f.list.stray = nil
}

// loadSeeds finds what a loaded state has that the list has not.
func (e *Engine) loadSeeds() {
	r, wanted := &e.records, map[string]bool{}
	for _, seed := range slices.Concat(e.list.seeds...) {
		wanted[seed.ID] = true
	}
	labels := make([]int, r.classes.len())
	for slot := range r.all() {
		if !r.isSeed(slot) {
			for class := range r.classes.sets.classes(r.slots[slot].given) {
				labels[class]++
			}
		} else if id := r.id(slot); !wanted[id] {
			e.list.stray = append(e.list.stray, id)
		}
	}
	for class, n := range labels {
		if name := r.classes.name(class); n > 0 && e.checkListed(name) != nil {
			e.notice(fmt.Sprintf("--classes does not list %.80q, which stays while its %d given labels do; --rename merges it into a listed class", name, n))
		}
	}
}

func (r *records) isSeed(slot uint32) bool {
	return r.slots[slot].remote && strings.HasPrefix(r.id(slot), seedMark)
}

// IsDescription reports whether a record is the seed that holds its class's name and description.
func (r *records) IsDescription(slot uint32) bool {
	return r.isSeed(slot) && strings.HasSuffix(r.id(slot), descriptionMark)
}

func (r *records) countSeeds() (n int) {
	for slot := range r.all() {
		if r.isSeed(slot) {
			n++
		}
	}
	return n
}
