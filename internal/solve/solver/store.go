package solver

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/topk"
)

const (
	// A header of format 2 is one of format 1 and a byte of flags. It is written
	// only where a flag is set.
	storeVersion   = 2
	flagSparse     = 1
	flagMultiLabel = 2
	flagCrowded    = 4

	headerKey = "g/h"
	// hasWalk marks, in the state byte of a stored vertex, that a walk length follows.
	hasWalk = 0x80
	// In a sparse graph that is the detour, as a float32.
	// isNarrow marks there that the values are float32, which holds them exactly.
	isNarrow = 0x40
)

// store tracks what Save has to write.
type store struct {
	scores, priors *kv.Table
	header         []byte
}

func newStore() store { return store{scores: kv.NewTable("g/s"), priors: kv.NewTable("g/p")} }

// header is stored as its fields in order, little-endian.
type header struct {
	Version        uint8
	Slots, Classes uint32
	Settings       settings
	Stale          bool
	Bound          float64
	Proof          proof
}

// settings are those that the scores depend on.
type settings struct {
	Method                        [16]byte
	Tolerance, Delta, Gamma, Pull float64
}

func (o *Options) settings() settings {
	s := settings{Tolerance: o.Tolerance, Delta: o.Delta, Gamma: o.Gamma, Pull: o.Pull}
	copy(s.Method[:], o.Method)
	return s
}

// Save writes what changed since the last Save, but for the edges.
func (s *Solver) Save(put kv.Put) {
	g := s.g
	// Append fails only on a type without a fixed size.
	encoded, _ := binary.Append(nil, binary.LittleEndian, header{
		Version: 1, Slots: uint32(g.Len()), Classes: uint32(g.Classes),
		Settings: s.options.settings(), Stale: s.stale, Bound: s.bound, Proof: s.proof,
	})
	if flags := s.flags(); flags != 0 {
		encoded = append(encoded, flags)
		encoded[0] = storeVersion
	}
	if !bytes.Equal(encoded, s.store.header) {
		put([]byte(headerKey), encoded)
		s.store.header = encoded
	}
	s.store.scores.Save(put, s.encodeVertex)
	s.store.priors.Save(put, s.encodePrior)
}

func (s *Solver) flags() (flags byte) {
	if s.g.Sparse != nil {
		flags |= flagSparse
	}
	if s.g.MultiLabel {
		flags |= flagMultiLabel
	}
	if s.crowded {
		flags |= flagCrowded
	}
	return flags
}

func (s *Solver) encodePrior(dst []byte, v uint32) []byte {
	if g := s.g; g.Sparse != nil && g.HasPrior[v] {
		return g.Sparse.Priors[v].Append(dst)
	}
	return kv.AppendFloat32(dst, s.g.Prior(v)...)
}

func (s *Solver) encodeVertex(dst []byte, v uint32) []byte {
	g := s.g
	switch state := g.States[v]; state {
	case graph.Absent:
		return dst
	case graph.Unreached:
		return append(dst, byte(state))
	case graph.Given:
		if g.MultiLabel {
			return s.encodeFixed(append(dst, byte(state)), v)
		}
		return binary.AppendUvarint(append(dst, byte(state)), uint64(g.Class(v)))
	}
	if g.Sparse != nil {
		scores := &g.Sparse.Scores[v]
		if scores.Detour == 0 {
			return scores.Append(append(dst, byte(graph.Free)))
		}
		return scores.Append(kv.AppendFloat32(append(dst, byte(graph.Free)|hasWalk), scores.Detour))
	}
	scores, form := g.Score(v), byte(graph.Free)
	if !slices.ContainsFunc(scores, func(x float64) bool { return float64(float32(x)) != x }) {
		form |= isNarrow
	}
	if g.Walks() {
		form |= hasWalk
	}
	dst = append(dst, form)
	for _, values := range [2][]float64{scores[g.Classes:], scores[:g.Classes]} {
		for _, x := range values {
			if form&isNarrow != 0 {
				dst = kv.AppendFloat32(dst, float32(x))
			} else {
				dst = kv.AppendFloat64(dst, x)
			}
		}
	}
	return dst
}

// Load fills a new solver from what Save wrote, and from all the edges. If the
// settings differ from the stored ones, the next Update solves the whole graph.
func (s *Solver) Load(scan kv.Scan, edges graph.Edges) error {
	if err := scan([]byte(headerKey), func(_, value []byte) error { return s.decodeHeader(value) }); err != nil {
		return err
	}
	if err := s.store.scores.Load(scan, s.decodeVertex); err != nil {
		return err
	}
	if err := s.store.priors.Load(scan, s.decodePrior); err != nil {
		return err
	}
	return s.loadEdges(edges)
}

// Follow takes in what another solver has saved since this one was loaded, and the edges that changed meanwhile.
func (s *Solver) Follow(changes kv.Scan, edges graph.Edges) error {
	if err := changes([]byte(headerKey), func(_, value []byte) error { return s.decodeHeader(value) }); err != nil {
		return err
	}
	g := s.g
	var gone []uint32
	err := s.store.scores.Follow(changes, func(v uint32, value []byte) error {
		if g.State(v) != graph.Absent {
			if g.SetState(v, graph.Absent); len(value) == 0 {
				gone = append(gone, v)
			}
		}
		if len(value) == 0 {
			return nil
		}
		return s.decodeVertex(v, value)
	})
	if err != nil {
		return err
	}
	g.Remove(gone)
	err = s.store.priors.Follow(changes, func(v uint32, value []byte) error {
		if len(value) > 0 {
			return s.decodePrior(v, value)
		}
		if int(v) < g.Len() {
			g.SetPrior(v, nil)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.loadEdges(edges)
}

func (s *Solver) loadEdges(edges graph.Edges) error {
	if err := s.check.window(s.g, Batch{Classes: s.g.Classes, Edges: edges}); err != nil {
		return fmt.Errorf("%w: %w", kv.ErrDamaged, err)
	}
	// Setting edges takes twice their size in scratch space.
	chunk := max(1<<20, len(edges.Source)/6+1)
	for lo := 0; lo < len(edges.Source); lo += chunk {
		hi := min(lo+chunk, len(edges.Source))
		s.g.SetEdges(graph.Edges{Source: edges.Source[lo:hi], Target: edges.Target[lo:hi], Weight: edges.Weight[lo:hi]})
	}
	return nil
}

func (s *Solver) decodeHeader(value []byte) error {
	if len(value) > 0 && (value[0] < 1 || value[0] > storeVersion) {
		return fmt.Errorf("the stored graph has format %d, and this build reads formats 1 to %d: use the release that wrote it, or start from an empty state", value[0], storeVersion)
	}
	var h header
	n, err := binary.Decode(value, binary.LittleEndian, &h)
	if err != nil || len(value) != n+int(h.Version-1) {
		return fmt.Errorf("%w: the graph's header has %d bytes", kv.ErrDamaged, len(value))
	}
	s.store.header = bytes.Clone(value)
	var flags byte
	if h.Version > 1 {
		flags = value[n]
	}
	if stored := flags&flagMultiLabel != 0; stored != s.g.MultiLabel {
		return fmt.Errorf("the stored graph was made with MultiLabel set to %t, which cannot change", stored)
	}
	s.crowded = flags&flagCrowded != 0
	if sparse := flags&flagSparse != 0; sparse && s.g.Sparse == nil {
		s.g.MakeSparse()
	} else if !sparse && s.g.Sparse != nil {
		s.g.MakeDense(s.options.Method == Auto)
	}
	s.g.Widen(int(h.Classes))
	s.g.Grow(int(h.Slots))
	if h.Settings == s.options.settings() {
		s.stale, s.bound, s.proof = h.Stale, h.Bound, h.Proof
	} else {
		s.proof = newProof(s.options.Pull)
		s.stale, s.proof.Holds, s.proof.Degree = true, false, h.Proof.Degree
	}
	return nil
}

func (s *Solver) decodeVertex(v uint32, value []byte) error {
	g, r := s.g, kv.NewReader(value[1:])
	if int(v) >= g.Len() {
		return fmt.Errorf("%w: the graph has only %d slots", kv.ErrDamaged, g.Len())
	}
	switch state := graph.State(value[0] &^ (hasWalk | isNarrow)); state {
	case graph.Unreached:
		g.SetState(v, state)
	case graph.Given:
		if g.MultiLabel {
			if err := s.decodeFixed(v, r); err != nil {
				return err
			}
			break
		}
		class := r.Uvarint()
		if class >= uint64(g.Classes) {
			return fmt.Errorf("%w: the graph has only %d classes", kv.ErrDamaged, g.Classes)
		}
		g.Give(v, int(class))
	case graph.Free:
		g.SetState(v, state)
		if g.Sparse != nil {
			scores := &g.Sparse.Scores[v]
			if value[0]&hasWalk != 0 {
				scores.Detour = r.Float32()
			}
			var err error
			if scores.List, err = topk.Read(r, g.Classes); err != nil {
				return err
			}
			break
		}
		read := func() float64 {
			if value[0]&isNarrow != 0 {
				return float64(r.Float32())
			}
			return r.Float64()
		}
		if value[0]&hasWalk != 0 {
			if walk := read(); g.Walks() {
				g.Score(v)[g.Classes] = walk
			}
		}
		for class := 0; class < g.Classes && r.Len() > 0; class++ {
			g.Score(v)[class] = read()
		}
	}
	if g.States[v] == graph.Absent || r.Len() > 0 {
		return fmt.Errorf("%w: a vertex of unknown form", kv.ErrDamaged)
	}
	return r.Err()
}

func (s *Solver) decodePrior(v uint32, value []byte) error {
	g, r := s.g, kv.NewReader(value)
	if g.State(v) == graph.Absent {
		return fmt.Errorf("%w: a prior without a vertex", kv.ErrDamaged)
	}
	if g.Sparse != nil {
		prior, err := topk.Read(r, g.Classes)
		if err == nil && r.Len() > 0 {
			return fmt.Errorf("%w: a prior of unknown form", kv.ErrDamaged)
		}
		g.SetSparsePrior(v, prior)
		return err
	}
	for s.prior = s.prior[:0]; r.Len() > 0; {
		s.prior = append(s.prior, r.Float32())
	}
	if s.check.prior(s.prior, nil, g.Classes) != nil {
		return fmt.Errorf("%w: a prior does not fit the graph", kv.ErrDamaged)
	}
	g.SetPrior(v, s.prior)
	return r.Err()
}
