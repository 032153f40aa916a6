package engine

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/internal/model/themes"
)

const (
	typicalRecords = 5
	// edgesPerRecord bounds the mean degree of what is searched for themes, where a stream declares its own edges.
	edgesPerRecord = 64
)

// Theme is a group of alike records that fit no class.
type Theme struct {
	// IDs are its records, the most typical first. Typical holds a few of those, with different texts.
	IDs     []string
	Typical []Record
	// Words tell it from the other records, the most telling first.
	Words []string
	// Growth and Score are those of [themes.Theme].
	Growth, Score float64
}

// Themes returns the themes, best first. It searches about most records: in a
// larger stream, the newest and their neighbours. It works from no labels at all.
func (e Inspector) Themes(most int) []Theme {
	search := e.NewThemeSearch(most)
	search.Run()
	return e.DescribeThemes(search)
}

// ThemeSearch is [Inspector.Themes] in three steps, of which the longest needs no engine.
type ThemeSearch struct {
	slots []uint32
	input themes.Input
	found []themes.Theme
}

// NewThemeSearch copies what a search reads.
func (e Inspector) NewThemeSearch(most int) *ThemeSearch {
	slots := e.newestRegion(most)
	return &ThemeSearch{slots: slots, input: e.themesInput(slots, most)}
}

// Run searches. The engine may go on with its windows meanwhile.
func (s *ThemeSearch) Run() { s.found, s.input.Graph = themes.Find(s.input), themes.Graph{} }

// DescribeThemes returns what a search found, less the records that have since gone or got a given label.
func (e Inspector) DescribeThemes(s *ThemeSearch) (described []Theme) {
	isLive := func(v int32) bool {
		return e.records.IsLive(s.slots[v]) && e.records.slots[s.slots[v]].arrival == s.input.Records[v].Arrival
	}
	var words *themes.KeyWords
	if e.records.shape.kind == model.Texts && len(s.found) > 0 {
		words = themes.NewKeyWords(len(s.slots), func(v int32) string {
			if !isLive(v) {
				return ""
			}
			return e.records.Text(s.slots[v])
		})
	}
	for _, theme := range s.found {
		left := slices.DeleteFunc(slices.Clone(theme.Vertices), func(v int32) bool { return !isLive(v) || e.records.Given(s.slots[v]) != none })
		if 2*len(left) < len(theme.Vertices) {
			continue
		}
		t := Theme{Growth: theme.Growth, Score: theme.Score}
		if words != nil {
			t.Words = words.Of(left)
		}
		for rank, v := range left {
			t.IDs = append(t.IDs, e.records.id(s.slots[v]))
			if len(t.Typical) < typicalRecords && rank < 10*typicalRecords {
				record := e.inspect(s.slots[v])
				if record.Text == "" || !slices.ContainsFunc(t.Typical, func(r Record) bool { return r.Text == record.Text }) {
					t.Typical = append(t.Typical, record)
				}
			}
		}
		described = append(described, t)
	}
	return described
}

// newestRegion returns up to most slots, in rising order. Where there are more, half are
// the newest, and the others are given labels and the neighbours of the newest.
func (e Inspector) newestRegion(most int) []uint32 {
	r := &e.records
	if r.live <= most {
		return slices.Collect(r.all())
	}
	var region, labelled []uint32
	for span := uint64(most / 2); len(region) < most/2; span *= 2 {
		region, labelled = region[:0], labelled[:0]
		for slot := range r.all() {
			if r.slots[slot].arrival+span > r.arrivals {
				region = append(region, slot)
			} else if r.Given(slot) != none {
				labelled = append(labelled, slot)
			}
		}
	}
	slices.SortFunc(region, func(a, b uint32) int { return cmp.Compare(r.slots[b].arrival, r.slots[a].arrival) })
	region = region[:most/2]
	newest, inside := len(region), make([]bool, len(r.slots))
	for i, n := 0, min(len(labelled), most/16); i < n; i++ {
		region = append(region, labelled[i*len(labelled)/n])
	}
	for _, slot := range region {
		inside[slot] = true
	}
	for _, slot := range region[:newest] {
		for other := range e.graph.Neighbours(slot) {
			if !inside[other] && len(region) < most {
				region, inside[other] = append(region, other), true
			}
		}
		if len(region) == most {
			break
		}
	}
	slices.Sort(region)
	return region
}

func (e Inspector) themesInput(slots []uint32, most int) themes.Input {
	in := themes.Input{Records: make([]themes.Record, len(slots))}
	vertices, edges := make([]int32, len(e.records.slots)), 0 // plus one
	for v, slot := range slots {
		vertices[slot] = int32(v + 1)
	}
	for _, slot := range slots {
		for range e.graph.Neighbours(slot) {
			edges++
		}
	}
	// Of too many edges it keeps a sample, which is the same from both ends.
	stride := uint32(1 + edges/(most*edgesPerRecord))
	for v, slot := range slots {
		for other, weight := range e.graph.Neighbours(slot) {
			if vertices[other] > 0 && (slot+other)%stride == 0 {
				in.Edges = append(in.Edges, themes.Edge{To: vertices[other] - 1, Weight: weight})
			}
		}
		in.EndRow()
		r, sets := &e.records.slots[slot], e.records.classes.sets
		in.Records[v] = themes.Record{Arrival: r.arrival, Class: sets.first(r.given), Given: true}
		if sets.first(r.given) == none {
			in.Records[v] = themes.Record{Arrival: r.arrival, Class: sets.first(r.published.class), Novelty: e.model.Novelty(slot)}
		}
	}
	return in
}
