package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/sink"
)

// These keep the work of an explanation from growing with the number of records.
const (
	longestText    = 16 << 10
	mostNeighbours = 12
	mostAnchors    = 5
	// The walk to the anchors takes walkSteps, and goes on from the walkWidth likeliest records each time.
	walkSteps, walkWidth = 6, 128
)

// Inspector answers questions about an engine's records. It changes no later result.
type Inspector struct{ *Engine }

// Inspect returns the engine's inspector, for use between windows.
func (e *Engine) Inspect() Inspector { return Inspector{e} }

// Record is a live record with its published label and present scores.
type Record struct {
	sink.Change
	// Text is cut short if it is very long, and empty in a stream of vectors or edges.
	Text string
}

// Neighbour is a record as seen from another, Hops edges away.
type Neighbour struct {
	Record
	Weight float32
	Hops   int
}

// Explanation is the evidence for a label.
type Explanation struct {
	Record
	// Neighbours are the nearest of the record's Degree, and Links the edges among them.
	Degree     int
	Neighbours []Neighbour
	Links      []Edge
	// Anchors are given labels, each weighted by the chance that a short random
	// walk from the record meets it before any other.
	Anchors []Neighbour
	// Words drive the prior. There are none without one.
	Words []Word
}

// Flipped reports whether a change replaces one class by another, or by none, or one set of classes by another.
func Flipped(c sink.Change) bool {
	if c.PreviousLabels != nil {
		return SetKey(c.PreviousLabels) != SetKey(c.Labels)
	}
	return !c.Deleted && c.Previous != "" && c.Previous != c.Label
}

// Record is [Engine.Lookup] with the text.
func (e Inspector) Record(id string) (Record, bool) {
	slot, live := e.records.find(id)
	if !live || e.records.slots[slot].remote {
		return Record{}, false
	}
	return e.inspect(slot), true
}

func (e Inspector) inspect(slot uint32) Record {
	r := Record{Change: e.describe(slot)}
	if e.records.slots[slot].remote {
		r.ID, r.Source, r.Confidence = e.shownID(slot), sink.Given, 1
		r.Label, r.Labels = e.records.classes.spell(e.records.slots[slot].given)
	}
	if e.records.shape.kind == model.Texts {
		content := e.records.content(slot)
		r.Text = strings.ToValidUTF8(string(content[:min(len(content), longestText)]), "")
	}
	return r
}

func (e Inspector) shownID(slot uint32) string {
	return strings.TrimPrefix(strings.TrimPrefix(e.records.id(slot), seedMark), remoteMark)
}

// Explain returns the evidence for a live record's label.
func (e Inspector) Explain(id string) (Explanation, bool) {
	slot, live := e.records.find(id)
	if !live || e.records.slots[slot].remote {
		return Explanation{}, false
	}
	links := model.Links(e.data(), slot)
	x := Explanation{Record: e.inspect(slot), Degree: len(links), Anchors: e.anchors(slot)}
	if e.records.shape.kind == model.Texts {
		x.Words = e.words(e.records.Text(slot))
	}
	nearest := model.Heaviest(links, mostNeighbours)
	x.Neighbours = e.neighbours(nearest)
	for i, from := range nearest {
		for _, to := range model.Links(e.data(), from.Slot) {
			if slices.ContainsFunc(nearest[:i], func(l model.Link) bool { return l.Slot == to.Slot }) {
				x.Links = append(x.Links, Edge{e.shownID(from.Slot), e.shownID(to.Slot), to.Weight})
			}
		}
	}
	return x, true
}

func (e Inspector) neighbours(links []model.Link) (neighbours []Neighbour) {
	for _, l := range links {
		neighbours = append(neighbours, Neighbour{e.inspect(l.Slot), l.Weight, 1})
	}
	return neighbours
}

// anchors follows a random walk, which is how the solver spreads a label, until it meets a given one.
func (e Inspector) anchors(start uint32) (anchors []Neighbour) {
	met, hops := map[uint32]float32{}, map[uint32]int{}
	walkers := []model.Link{{Slot: start, Weight: 1}}
	for step := 1; step <= walkSteps; step++ {
		next := map[uint32]float32{}
		for _, walker := range walkers {
			links, degree := model.Links(e.data(), walker.Slot), 0.0
			for _, l := range links {
				degree += float64(l.Weight)
			}
			for _, l := range links {
				chance := walker.Weight * float32(float64(l.Weight)/degree)
				if l.Slot == start || e.records.Given(l.Slot) == none {
					next[l.Slot] += chance
					continue
				}
				met[l.Slot] += chance
				hops[l.Slot] = cmp.Or(hops[l.Slot], step)
			}
		}
		walkers = model.Heaviest(asLinks(next), walkWidth)
	}
	for _, l := range model.Heaviest(asLinks(met), mostAnchors) {
		anchors = append(anchors, Neighbour{e.inspect(l.Slot), l.Weight, hops[l.Slot]})
	}
	return anchors
}

func asLinks(weights map[uint32]float32) (links []model.Link) {
	for slot, weight := range weights {
		links = append(links, model.Link{Slot: slot, Weight: weight})
	}
	return links
}
