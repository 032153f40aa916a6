package themes

import (
	"math"
	"slices"
)

const (
	// Labels diffuse for mostSteps, or until the spread of their density is under evenEnough.
	mostSteps, evenEnough = 64, 0.55
	// The worst fitting candidateShare of the records may belong to a theme, and any
	// whose misfit is over clearMisfit, which next to no label reaches.
	candidateShare, clearMisfit = 0.25, 2.5
	// leastDensity stands for the labels that chance might have put anywhere.
	leastDensity = 0.05
	// The model's novelty is spread over noveltySteps, and its logarithm counts by noveltyWeight against that of the density.
	noveltySteps, noveltyWeight = 10, 0.5
)

// classSize counts a class's given labels, and its records with and without one.
type classSize struct{ given, records int }

// classes returns the sizes of the classes that have a given label.
func (in Input) classes() map[int32]classSize {
	sizes := map[int32]classSize{}
	for _, r := range in.Records {
		if r.Given {
			sizes[r.Class] = classSize{given: sizes[r.Class].given + 1}
		}
	}
	for _, r := range in.Records {
		if size, found := sizes[r.Class]; found {
			sizes[r.Class] = classSize{size.given, size.records + 1}
		}
	}
	return sizes
}

// misfit returns how badly each record fits the classes, on the scale of log odds,
// and the threshold above which one may belong to a theme.
func (in Input) misfit(classes map[int32]classSize) (misfit []float32, threshold float32) {
	n := len(in.Records)
	if len(classes) == 0 {
		return slices.Repeat([]float32{1}, n), 0
	}
	degrees := make([]float32, n)
	for v := range degrees {
		degrees[v] = in.degree(int32(v))
	}
	misfit = in.labelDensity(classes, degrees)
	novelty := in.relativeNovelty(degrees)
	var open []float32
	for v, density := range misfit {
		misfit[v] = float32(noveltyWeight*math.Log(float64(novelty[v])) - math.Log(float64(density)+leastDensity))
		if !in.Records[v].Given && degrees[v] > 0 {
			open = append(open, misfit[v])
		}
	}
	return misfit, min(quantile(open, 1-candidateShare), clearMisfit)
}

// relativeNovelty returns the novelty around each record, over the mean. Only the
// ratio counts, since the model is far surer of the order than of the level.
func (in Input) relativeNovelty(degrees []float32) []float32 {
	novelty, scratch, mean := make([]float32, len(degrees)), make([]float32, len(degrees)), 1e-9
	for v, r := range in.Records {
		novelty[v], mean = r.Novelty, mean+float64(r.Novelty)/float64(len(degrees))
	}
	for range noveltySteps {
		in.diffuse(novelty, degrees, scratch)
	}
	const floor = 0.2
	for v := range novelty {
		novelty[v] = float32(floor + (1-floor)*(float64(novelty[v])+1e-9)/mean)
	}
	return novelty
}

// labelDensity returns how many given labels lie around each record, over how many
// its class would lead one to expect. The labels diffuse along the edges until chance
// no longer makes the density very uneven, so the fewer they are, the further they reach.
func (in Input) labelDensity(classes map[int32]classSize, degrees []float32) []float32 {
	var rates []float32
	for _, size := range classes {
		rates = append(rates, size.rate())
	}
	// A class with many labels in one place, such as a theme that was named, does not lead one to expect as many all over.
	// One with few may be large, or may have taken in the records of an unknown class, so it counts for half.
	usual := quantile(rates, 0.49)
	n := len(in.Records)
	found, expected, scratch := make([]float32, n), make([]float32, n), make([]float32, n)
	for v, r := range in.Records {
		if expected[v] = usual; classes[r.Class].given > 0 {
			expected[v] = float32(math.Sqrt(float64(usual * min(usual, classes[r.Class].rate()))))
		}
		if r.Given {
			found[v] = 1
		}
	}
	for step := 0; step < mostSteps && spread(found, expected, degrees) > evenEnough; step++ {
		in.diffuse(found, degrees, scratch)
		in.diffuse(expected, degrees, scratch)
	}
	for v := range found {
		found[v] /= expected[v]
	}
	return found
}

func (s classSize) rate() float32 { return float32(s.given) / float32(s.records) }

// spread returns how far the density falls short of 1, as a root mean square over the records with edges.
func spread(found, expected, degrees []float32) float64 {
	var sum, count float64
	for v, degree := range degrees {
		if degree > 0 {
			short := float64(max(0, 1-found[v]/expected[v]))
			sum, count = sum+float64(short*short), count+1
		}
	}
	return math.Sqrt(2 * sum / max(1, count))
}
