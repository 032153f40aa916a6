package labelshift

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dynlp/dynlp/internal/model/decide"
)

// Reference describes a classifier's probabilities on the records that it was calibrated for.
type Reference struct {
	// Shares has the share of each class among them.
	Shares []float64
	// Probabilities are raised to Power and multiplied by their class's factor, so that their mean is Shares.
	Power   float64
	Factors []float64
	// Skill is the share of the classes' variance that the probabilities explain, from 0 to 1.
	Skill float64
}

// NewReference sums up rows of probabilities, of records that have those shares. A
// power under 1 is for probabilities that may be too sure, which would understate a change.
func NewReference(rows []decide.Shortlist, shares []float64, power float64) Reference {
	const steps = 12
	r := Reference{Shares: shares, Power: power, Factors: slices.Repeat([]float64{1}, len(shares))}
	rows, n := r.softened(rows), float64(max(1, len(rows)))
	var squares float64
	for range steps {
		mass := make([]float64, len(shares))
		squares = 0
		for _, row := range rows {
			scaleRow(&row, r.Factors)
			for i, class := range row.Classes[:row.N] {
				if p := float64(row.Scores[i]); p > 0 {
					mass[class] += p / n
					squares += p * p / n
				}
			}
		}
		for class, share := range shares {
			r.Factors[class] *= (share + 1e-6) / (mass[class] + 1e-6)
		}
	}
	chance := floats.Dot(shares, shares)
	r.Skill = max(0, squares-chance) / max(1e-9, 1-chance)
	return r
}

func (r Reference) softened(rows []decide.Shortlist) []decide.Shortlist {
	rows = slices.Clone(rows)
	for i := range rows {
		for j, p := range rows[i].Scores[:rows[i].N] {
			rows[i].Scores[j] = float32(math.Pow(float64(p), r.Power))
		}
	}
	return rows
}

func scaleRow(row *decide.Shortlist, byClass []float64) {
	for j, class := range row.Classes[:row.N] {
		row.Scores[j] *= float32(byClass[class])
	}
	row.Normalise()
}

// Estimate returns the class shares among rows of probabilities, by the
// expectation-maximisation of Saerens, Latinne and Decaestecker (2002). A weak
// classifier cannot tell a change of shares from a change of subject, so its
// estimate stays near the reference.
func (r Reference) Estimate(rows []decide.Shortlist) []float64 {
	const steps, caution = 60, 2e-4
	rows = r.softened(rows)
	// The reference counts as this many records.
	weight := 2 + float64(len(rows))*caution/max(r.Skill*r.Skill, 1e-4)
	shares, mass, ratios := slices.Clone(r.Shares), make([]float64, len(r.Shares)), make([]float64, len(r.Shares))
	for range steps {
		for class, share := range r.Shares {
			mass[class], ratios[class] = weight*share, r.Factors[class]*shares[class]/max(share, 1e-9)
		}
		for i := range rows {
			row := rows[i]
			scaleRow(&row, ratios)
			for j, class := range row.Classes[:row.N] {
				if p := row.Scores[j]; p > 0 {
					mass[class] += float64(p)
				}
			}
		}
		floats.Scale(1/max(floats.Sum(mass), 1e-9), mass)
		moved := floats.Distance(mass, shares, math.Inf(1))
		if copy(shares, mass); moved < 3e-4 {
			break
		}
	}
	return shares
}

// Offsets returns what to add to each class's logit for records with those
// shares, or nil for nothing. A small change is left alone, since a change of
// subject explains it as well.
func (r Reference) Offsets(shares []float64) []float32 {
	const furthest = 4
	const small = 0.8
	// Only the differences between classes count, so they are measured from a typical one.
	logs, centre := make([]float64, len(shares)), 0.0
	for class, share := range shares {
		logs[class] = max(-furthest, min(furthest, math.Log((share+1e-4)/(r.Shares[class]+1e-4))))
		centre += float64(logs[class] * (share + r.Shares[class]) / 2)
	}
	largest := 0.0
	for class, l := range logs {
		if max(shares[class], r.Shares[class]) >= 0.02 {
			largest = max(largest, 2*math.Abs(l-centre))
		}
	}
	if largest <= small {
		return nil
	}
	offsets := make([]float32, len(logs))
	for class, l := range logs {
		offsets[class] = float32(l * (1 - small*small/(largest*largest)))
	}
	return offsets
}

// Interval returns about a 95% interval for a share that was estimated from that
// many records, by a classifier that was calibrated on that many given labels.
func (r Reference) Interval(class int, share float64, records, labels int) (low, high float64) {
	skill, usual := max(r.Skill, 0.01), r.Shares[class]
	// The records' own noise, the labels' doubt of the usual share, and their doubt of the distance from it.
	sampling := max(share*(1-share), usual*(1-usual)) / skill / float64(max(1, records))
	level := usual * (1 - usual) * (1 - skill) / float64(max(1, labels))
	distance := (share - usual) * (share - usual) * (1 - skill) / skill / max(1, float64(labels)*usual*(1-usual)) / 4
	margin := 1.96 * math.Sqrt(sampling+level+distance)
	return max(0, share-margin), min(1, share+margin)
}
