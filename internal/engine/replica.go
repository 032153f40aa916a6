package engine

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/parallel"
)

// ErrReload says that a state has changed in a way that a replica cannot follow. A new one can.
var ErrReload = errors.New("the replica must be loaded anew")

// Replica holds the records, neighbours and scores of a saved state, and keeps in step with
// what another engine saves. Promoted, it is the engine that [Load] would return, far sooner.
// After an error, all that is left to do is to close it.
type Replica struct {
	engine *Engine
	// header is as stored, or nil for an empty state.
	header []byte
}

// NewReplica loads a saved state.
func NewReplica(config Config, scan kv.Scan) (*Replica, error) {
	e, err := loadHeader(config, scan)
	if err != nil {
		return nil, err
	}
	r := &Replica{engine: e}
	if r.header, err = readHeader(scan); err == nil {
		err = e.loadGraph(scan)
	}
	// Texts that could not be read look like a damaged state, which they are not.
	if err = cmp.Or(e.records.spilled.err(), err); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return r, nil
}

func readHeader(scan kv.Scan) (header []byte, err error) {
	err = scan([]byte(headerKey), func(_, value []byte) error {
		header = slices.Clone(value)
		return nil
	})
	return header, err
}

// Follow takes in what whole calls of Save have written since the last call.
// changes visits those keys alone, with nil for a deleted one.
func (r *Replica) Follow(changes kv.Scan) error {
	header, err := readHeader(changes)
	if err != nil || header == nil {
		return err
	}
	e := r.engine
	share := e.nearVectors.share
	if err := e.followHeader(changes, header); err != nil {
		return err
	}
	r.header = header
	written, err := e.followRecords(changes)
	if err != nil {
		return err
	}
	edges, err := e.content.follow(changes, written)
	if err != nil {
		return err
	}
	if edges, err = e.nearVectors.follow(changes, edges, share); err != nil {
		return err
	}
	e.spillSaved()
	e.records.sweepSets()
	return cmp.Or(e.records.spilled.err(), e.graph.Follow(changes, edges))
}

func (e *Engine) followHeader(changes kv.Scan, header []byte) error {
	r := &e.records
	version, kind, encoder := e.version, r.shape.kind, r.textVectors.encoder
	r.classes.names, r.classes.entries, r.counts, r.sources = names{byKey: map[string]int{}}, nil, nil, names{}
	if err := errors.Join(e.decodeHeader(header), e.loadEncoder(changes)); err != nil {
		return err
	}
	if e.version < version || r.shape.kind != kind || r.textVectors.encoder != encoder {
		return ErrReload
	}
	return nil
}

// followRecords returns the slots that have new content.
func (e *Engine) followRecords(changes kv.Scan) (written []uint32, err error) {
	r := &e.records
	if err := changes([]byte(labelPrefix), e.decodeLabel); err != nil {
		return nil, err
	}
	var replaced []uint32
	err = scanRecords(changes, func(slot uint32, id string, content []byte) {
		if r.IsLive(slot) && (r.id(slot) != id || !r.holds(slot, content)) {
			replaced = append(replaced, slot)
		}
	})
	if err = errors.Join(err, e.content.forget(replaced)); err != nil {
		return nil, err
	}
	for _, slot := range replaced {
		r.vacate(slot)
	}
	err = scanRecords(changes, func(slot uint32, id string, content []byte) {
		if id != "" && !r.IsLive(slot) {
			r.place(slot, id)
			r.index(slot)
			r.setContent(slot, content)
			written = append(written, slot)
		}
	})
	if err != nil {
		return nil, err
	}
	if err := r.details.Load(changes, e.decodeDetails); err != nil {
		return nil, err
	}
	return written, r.followVectors(changes)
}

// Promote turns the replica into an engine. scan must visit the whole state, of which the
// replica has missed no change. After an error the replica is closed.
func (r *Replica) Promote(scan kv.Scan) (*Engine, error) {
	e := r.engine
	header, err := readHeader(scan)
	if err == nil && !bytes.Equal(header, r.header) {
		err = ErrReload
	}
	if err == nil {
		err = errors.Join(e.loadCounts(scan), e.threshold.load(scan))
	}
	if err == nil {
		e.loadSeeds()
		parallel.Do(func() { err = e.model.Load(scan) }, func() { e.search.refresh.rebuild(&e.records) })
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

// Close frees what the replica holds.
func (r *Replica) Close() error { return r.engine.Close() }
