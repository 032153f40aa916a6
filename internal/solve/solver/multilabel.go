package solver

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

// This file holds what differs in a multi-label graph. Its equations are the
// same, column by column, so the methods and the back ends need not know.

// mostSparseLabels is the most classes that a given vertex has in a sparse graph.
// The others' lists then have room for as many, and for their nearest rivals.
const mostSparseLabels = topk.K - 2

// crowds reports whether a batch gives a vertex more classes than sparse scores can follow.
func crowds(w Batch) bool {
	for i := range w.Fixed.Vertices {
		labels := 0
		for _, score := range w.Fixed.at(i) {
			if score > 0.5 {
				labels++
			}
		}
		if labels > mostSparseLabels {
			return true
		}
	}
	return false
}

func (s *Solver) fix(v uint32, scores []float32) {
	if len(scores) == 0 {
		if s.g.States[v] == graph.Given {
			s.g.SetState(v, graph.Free)
			s.suspects.Add(v)
			s.givenChanged(v)
		}
	} else if s.g.Fix(v, scores) {
		s.givenChanged(v)
	}
}

// labels checks that a batch gives its labels in the form of its graph.
func (c *checker) labels(w Batch) error {
	switch {
	case !c.g.MultiLabel && len(w.Fixed.Vertices) > 0:
		return errors.New("fixed scores need Options.MultiLabel: give a class in Given")
	case c.g.MultiLabel && len(w.Given) > 0:
		return errors.New("a multi-label graph takes its labels in Fixed, not in Given")
	case w.Fixed.Classes != nil:
		return errors.New("fixed scores cannot name their classes: list them from class 0 up")
	}
	for i, v := range w.Fixed.Vertices {
		if !c.live(v) {
			return fmt.Errorf("vertex %d cannot take fixed scores: it is not in the graph", v)
		}
		if err := c.prior(w.Fixed.at(i), nil, w.Classes); err != nil {
			return fmt.Errorf("the list of fixed scores of vertex %d %w", v, err)
		}
	}
	return nil
}

func checkProbabilities(values []float32) error {
	if len(values) > 0 && slices.Max(values) > 1 {
		return fmt.Errorf("has the share %v: each must be 1 or less", slices.Max(values))
	}
	return nil
}

// encodeFixed appends the scores of a given vertex that are not 0, each behind its class.
func (s *Solver) encodeFixed(dst []byte, v uint32) []byte {
	if s.g.Sparse != nil {
		return s.g.Sparse.Scores[v].Append(dst)
	}
	for class, score := range s.g.Score(v)[:s.g.Classes] {
		if score != 0 {
			dst = kv.AppendFloat32(kv.AppendVarints(dst, int64(class)), float32(score))
		}
	}
	return dst
}

func (s *Solver) decodeFixed(v uint32, r *kv.Reader) (err error) {
	g := s.g
	if g.Fix(v, nil); g.Sparse != nil {
		g.Sparse.Scores[v].List, err = topk.Read(r, g.Classes)
		return err
	}
	for r.Len() > 0 {
		class := r.Varint()
		if class < 0 || class >= int64(g.Classes) {
			return fmt.Errorf("%w: the graph has only %d classes", kv.ErrDamaged, g.Classes)
		}
		g.Score(v)[class] = float64(r.Float32())
	}
	return nil
}
