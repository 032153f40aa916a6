package solver

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/solve/graph"
)

const (
	storeVersion = 1
	headerKey    = "g/h"
	// hasWalk marks, in the state byte of a stored vertex, that a walk length follows.
	hasWalk = 0x80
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
		Version: storeVersion, Slots: uint32(g.Len()), Classes: uint32(g.Classes),
		Settings: s.options.settings(), Stale: s.stale, Bound: s.bound, Proof: s.proof,
	})
	if !bytes.Equal(encoded, s.store.header) {
		put([]byte(headerKey), encoded)
		s.store.header = encoded
	}
	s.store.scores.Save(put, s.encodeVertex)
	s.store.priors.Save(put, func(dst []byte, v uint32) []byte { return kv.AppendFloat32(dst, g.Prior(v)...) })
}

func (s *Solver) encodeVertex(dst []byte, v uint32) []byte {
	g := s.g
	switch state := g.States[v]; state {
	case graph.Absent:
		return dst
	case graph.Unreached:
		return append(dst, byte(state))
	case graph.Given:
		return binary.AppendUvarint(append(dst, byte(state)), uint64(g.Class(v)))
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
	var prior []float32
	err := s.store.priors.Load(scan, func(v uint32, value []byte) error {
		prior = prior[:0]
		r := kv.NewReader(value)
		for r.Len() > 0 {
			prior = append(prior, r.Float32())
		}
		if s.g.State(v) == graph.Absent || checkPrior(prior, s.g.Classes) != nil {
			return fmt.Errorf("%w: a prior does not fit the graph", kv.ErrDamaged)
		}
		s.g.SetPrior(v, prior)
		return r.Err()
	})
	if err != nil {
		return err
	}
	if err := s.check.window(s.g, Window{Classes: s.g.Classes, Edges: edges}); err != nil {
		return fmt.Errorf("%w: %w", kv.ErrDamaged, err)
	}
	s.g.SetEdges(edges)
	return nil
}

func (s *Solver) decodeHeader(value []byte) error {
	if len(value) > 0 && value[0] != storeVersion {
		return fmt.Errorf("the stored graph has format %d, and this build reads format %d: use the release that wrote it, or start from an empty state", value[0], storeVersion)
	}
	var h header
	if n, err := binary.Decode(value, binary.LittleEndian, &h); err != nil || n != len(value) {
		return fmt.Errorf("%w: the graph's header has %d bytes", kv.ErrDamaged, len(value))
	}
	s.store.header = bytes.Clone(value)
	s.g.Widen(int(h.Classes))
	s.g.Grow(int(h.Slots))
	if h.Settings == s.options.settings() {
		s.stale, s.bound, s.proof = h.Stale, h.Bound, h.Proof
	} else {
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
		class := r.Uvarint()
		if class >= uint64(g.Classes) {
			return fmt.Errorf("%w: the graph has only %d classes", kv.ErrDamaged, g.Classes)
		}
		g.Give(v, int(class))
	case graph.Free:
		g.SetState(v, state)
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
