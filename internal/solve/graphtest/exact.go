package graphtest

import (
	"math"
	"math/big"
)

// Exact returns the scores of every vertex that has any, by Gaussian
// elimination on a dense matrix. Where the weights span more than float64 can
// solve for, it works with 256 bits.
func (m *Model) Exact() map[uint32][]float64 {
	scores := map[uint32][]float64{}
	for v, class := range m.Given {
		scores[v] = make([]float64, m.Classes)
		scores[v][class] = 1
	}
	unknown := m.unknowns()
	var solution [][]float64
	if m.weightSpan() > 1e4 {
		solution = solve(m, unknown, wide{})
	} else {
		solution = solve(m, unknown, plain{})
	}
	for i, v := range unknown {
		scores[v] = solution[i]
	}
	return scores
}

// unknowns lists the vertices without a given label that have a label or a prior in reach.
func (m *Model) unknowns() (unknown []uint32) {
	reached := map[uint32]bool{}
	var visit func(v uint32)
	visit = func(v uint32) {
		if !reached[v] {
			reached[v] = true
			for u := range m.Edges[v] {
				visit(u)
			}
		}
	}
	for v := range m.Given {
		visit(v)
	}
	for v := range m.Priors {
		visit(v)
	}
	for _, v := range m.Vertices() {
		if _, given := m.Given[v]; reached[v] && !given {
			unknown = append(unknown, v)
		}
	}
	return unknown
}

func (m *Model) weightSpan() float64 {
	lightest, heaviest := math.Inf(1), 0.0
	for _, weight := range m.AllEdges().Weight {
		lightest, heaviest = min(lightest, float64(weight)), max(heaviest, float64(weight))
	}
	return heaviest / lightest
}

// arithmetic takes the zero value of N for 0.
type arithmetic[N comparable] interface {
	from(float64) N
	// addProduct returns sum + a·b.
	addProduct(sum, a, b N) N
	quotient(a, b N) N
	float(N) float64
}

func solve[N comparable](m *Model, unknown []uint32, a arithmetic[N]) [][]float64 {
	rows := equations(m, unknown, a)
	var zero N
	for k, pivot := range rows {
		for i, row := range rows {
			if i == k || row[k] == zero {
				continue
			}
			factor := a.addProduct(zero, a.from(-1), a.quotient(row[k], pivot[k]))
			for j := k + 1; j < len(row); j++ {
				if pivot[j] != zero {
					row[j] = a.addProduct(row[j], factor, pivot[j])
				}
			}
		}
	}
	solution := make([][]float64, len(rows))
	for i, row := range rows {
		solution[i] = make([]float64, m.Classes)
		for class, value := range row[len(rows):] {
			if value != zero {
				solution[i][class] = a.float(a.quotient(value, row[i]))
			}
		}
	}
	return solution
}

// equations returns the matrix with the right-hand sides appended to its rows.
func equations[N comparable](m *Model, unknown []uint32, a arithmetic[N]) [][]N {
	n, place := len(unknown), map[uint32]int{}
	for i, v := range unknown {
		place[v] = i
	}
	rows := make([][]N, n)
	for i, v := range unknown {
		row, one := make([]N, n+m.Classes), a.from(1)
		for u, weight := range m.Edges[v] {
			row[i] = a.addProduct(row[i], one, a.from(float64(weight)))
			if class, given := m.Given[u]; given {
				row[n+class] = a.addProduct(row[n+class], one, a.from(float64(weight)))
			} else {
				row[place[u]] = a.from(-float64(weight))
			}
		}
		if prior := m.Priors[v]; prior != nil {
			var zero N
			pull := one
			if row[i] != zero {
				pull = a.addProduct(zero, a.from(m.Pull), row[i])
			}
			row[i] = a.addProduct(row[i], one, pull)
			for class, share := range prior {
				row[n+class] = a.addProduct(row[n+class], pull, a.from(float64(share)))
			}
		}
		rows[i] = row
	}
	return rows
}

type plain struct{}

func (plain) from(x float64) float64               { return x }
func (plain) addProduct(sum, a, b float64) float64 { return sum + a*b }
func (plain) quotient(a, b float64) float64        { return a / b }
func (plain) float(x float64) float64              { return x }

type wide struct{}

func (wide) from(x float64) *big.Float           { return new(big.Float).SetPrec(256).SetFloat64(x) }
func (wide) quotient(a, b *big.Float) *big.Float { return new(big.Float).Quo(a, b) }

func (wide) addProduct(sum, a, b *big.Float) *big.Float {
	product := new(big.Float).Mul(a, b)
	if sum == nil {
		return product
	}
	return product.Add(product, sum)
}

func (wide) float(x *big.Float) float64 {
	value, _ := x.Float64()
	return value
}
