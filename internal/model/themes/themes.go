// Package themes finds the groups of alike records that fit no class.
//
// [Find] takes four steps. It weighs how badly each record fits, by how far it
// lies from the given labels in the neighbour graph and by the model's opinion.
// It splits the worst fitting into communities. It keeps the core of each, and
// ranks those by size and growth. Without labels nothing fits, and the themes
// are the communities of the whole graph.
//
// The package reads its input alone and changes none of it. The same input gives
// the same themes, in time proportional to its edges.
package themes

import (
	"cmp"
	"math"
	"slices"
)

const (
	mostThemes = 100
	// A theme has at least a hundredth of the records, within these limits.
	smallestSize, sufficientSize = 4, 30
	// The newest fifth of the records is recent.
	recentShare = 0.2
	// The resolution is 1 with this many classes, and grows with this power of their number.
	classesAtUnitResolution, resolutionPower = 18, 0.6
	// A member must be this likely to stay in its theme, against the median member.
	coreCutoff = 0.8
)

// Input is a graph of records, such as the newest of a stream.
type Input struct {
	Graph
	// Records has one for each vertex.
	Records []Record
}

// Record is what is known of a vertex.
type Record struct {
	// Arrival orders the records in time.
	Arrival uint64
	// Class is the given or inferred one, or negative. Only records without a given one join themes.
	Class int32
	Given bool
	// Novelty is the chance, by the model, that the record fits no class.
	Novelty float32
}

// Theme is a group of alike records that fit no class.
type Theme struct {
	// Vertices are its records, the most typical first.
	Vertices []int32
	// Growth is its share of the recent records over its share of all: 1 if it is steady, and 5 at most.
	Growth float64
	// Score ranks it, against other themes of the same stream.
	Score float64
}

// Find returns the themes, best first.
func Find(in Input) (themes []Theme) {
	classes := in.classes()
	misfit, threshold := in.misfit(classes)
	var candidates []int32
	for v, r := range in.Records {
		if !r.Given && misfit[v] > threshold {
			candidates = append(candidates, int32(v))
		}
	}
	least, recent := min(max(len(in.Records)/100, smallestSize), sufficientSize), in.recentFrom()
	for _, community := range communities(in.Subgraph(candidates), resolution(classes)) {
		if len(community) < least {
			continue
		}
		for i, v := range community {
			community[i] = candidates[v]
		}
		theme := Theme{Vertices: in.core(community)}
		if len(theme.Vertices) < least {
			continue
		}
		for _, v := range theme.Vertices {
			theme.Score += math.Sqrt(float64(misfit[v] - threshold))
		}
		theme.Growth = in.growth(theme.Vertices, recent)
		theme.Score *= math.Sqrt(max(1, theme.Growth))
		themes = append(themes, theme)
	}
	slices.SortStableFunc(themes, func(a, b Theme) int { return cmp.Compare(b.Score, a.Score) })
	return themes[:min(len(themes), mostThemes)]
}

// resolution makes themes about as fine as the user's own classes.
func resolution(classes map[int32]classSize) float64 {
	if len(classes) == 0 {
		return 1
	}
	return math.Pow(float64(len(classes))/classesAtUnitResolution, resolutionPower)
}

// core returns the members from which a short random walk mostly stays in the
// community, the surest first. The others are as near to records outside it.
func (in Input) core(members []int32) []int32 {
	const steps = 3
	inside, stays, next := in.Subgraph(members), slices.Repeat([]float32{1}, len(members)), make([]float32, len(members))
	for range steps {
		for i, v := range members {
			next[i] = inside.weightedSum(int32(i), stays) / in.degree(v)
		}
		stays, next = next, stays
	}
	// Of those that stay, the best connected are the most typical.
	cutoff := coreCutoff * quantile(stays, 0.5)
	var kept []int32
	for i := range int32(len(members)) {
		if next[i] = stays[i] * inside.degree(i); stays[i] >= cutoff {
			kept = append(kept, i)
		}
	}
	slices.SortStableFunc(kept, func(a, b int32) int { return cmp.Compare(next[b], next[a]) })
	for i, member := range kept {
		kept[i] = members[member]
	}
	return kept
}

// recentFrom returns the arrival from which a record is recent.
func (in Input) recentFrom() uint64 {
	var arrivals []uint64
	for _, r := range in.Records {
		if !r.Given {
			arrivals = append(arrivals, r.Arrival)
		}
	}
	return quantile(arrivals, 1-recentShare)
}

func (in Input) growth(members []int32, recentFrom uint64) float64 {
	const steadyRecords = 3 // added to both sides, so that chance moves a small theme little
	recent := 0.0
	for _, v := range members {
		if in.Records[v].Arrival >= recentFrom {
			recent++
		}
	}
	return (recent + steadyRecords) / (recentShare*float64(len(members)) + steadyRecords)
}

// quantile returns the value that has that share of the others below it, or 0 if there is none.
func quantile[T cmp.Ordered](values []T, share float64) (value T) {
	if len(values) == 0 {
		return value
	}
	values = slices.Clone(values)
	slices.Sort(values)
	return values[int(share*float64(len(values)-1)+0.5)]
}
