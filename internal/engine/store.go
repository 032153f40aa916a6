package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/propagate"
)

const (
	headerKey    = "e/header"
	recordPrefix = "e/r/" // + slot: id and content. One key each, so that a deleted text is gone at once
	detailPrefix = "e/d/"
	labelPrefix  = "e/l/" // + id
)

// Save writes the keyed records that changed since the last Save.
func (e *Engine) Save(put kv.Put) {
	put([]byte(headerKey), e.encodeHeader())
	e.expiry.clock.save(put)
	var key, value []byte
	for _, id := range slices.Sorted(maps.Keys(e.records.labels.changed)) {
		key = append(append(key[:0], labelPrefix...), id...)
		if l := e.records.labels.of(id); l == noLabel {
			put(key, nil)
		} else {
			put(key, kv.AppendVarints(e.records.classes.sets.append(value[:0], l.class), int64(l.source), l.time))
		}
	}
	e.records.labels.changed = map[string]struct{}{}
	r := &e.records
	for _, slot := range r.rewritten.Sorted() {
		key = binary.BigEndian.AppendUint32(append(key[:0], recordPrefix...), slot)
		if !r.IsLive(slot) {
			put(key, nil)
			continue
		}
		value = append(kv.AppendBytes(value[:0], r.bytes.Get(r.slots[slot].id)), r.content(slot)...)
		put(key, value)
	}
	e.spillSaved()
	r.details.Save(put, r.encodeDetails)
	r.saveMerges(put)
	e.threshold.save(put)
	e.saveVectors(put)
	e.search.index.Save(put)
	e.graph.Save(put)
	e.model.Save(put)
}

// Load returns the engine that was saved, or a new one if nothing was.
func Load(config Config, scan kv.Scan) (*Engine, error) {
	replica, err := NewReplica(config, scan)
	if err != nil {
		return nil, err
	}
	return replica.Promote(scan)
}

// loadGraph reads all that takes long: the records, their neighbours and their scores.
func (e *Engine) loadGraph(scan kv.Scan) error {
	if err := e.loadRecords(scan); err != nil {
		return err
	}
	// Much of what follows runs on one core. Only declared edges look ids up.
	var indexed sync.WaitGroup
	indexed.Go(e.records.indexAll)
	defer indexed.Wait()
	if e.records.shape.kind == model.Edges {
		indexed.Wait()
	}
	links, err := e.content.load(scan)
	if err != nil {
		return err
	}
	if links, err = e.nearVectors.load(scan, links); err != nil {
		return err
	}
	e.graph, err = propagate.Load(e.solver(), scan, links)
	return err
}

func (e *Engine) loadRecords(scan kv.Scan) error {
	r := &e.records
	if err := scan([]byte(labelPrefix), e.decodeLabel); err != nil {
		return err
	}
	held := 0
	err := scanRecords(scan, func(slot uint32, id string, content []byte) {
		r.place(slot, id)
		r.setContent(slot, content)
		if held += len(content); held > chunkBytes {
			e.spillSaved()
			held = 0
		}
	})
	if err != nil {
		return err
	}
	e.spillSaved()
	if err := r.details.Load(scan, e.decodeDetails); err != nil {
		return err
	}
	return r.loadVectors(scan)
}

// spillSaved treats the content that was set since its last call as saved.
func (e *Engine) spillSaved() {
	e.spill(e.records.rewritten.Sorted())
	e.records.rewritten.Clear()
}

// scanRecords visits the stored records. The id is empty for one that was deleted.
func scanRecords(scan kv.Scan, visit func(slot uint32, id string, content []byte)) error {
	return scan([]byte(recordPrefix), func(key, value []byte) error {
		if len(key) != len(recordPrefix)+4 {
			return fmt.Errorf("%w: stray key %q", kv.ErrDamaged, key)
		}
		slot, in := binary.BigEndian.Uint32(key[len(recordPrefix):]), kv.NewReader(value)
		if value == nil {
			visit(slot, "", nil)
			return nil
		}
		id := arrowbatch.String(in.Bytes())
		visit(slot, id, in.Take(in.Len()))
		return in.Err()
	})
}

func (e *Engine) decodeLabel(key, value []byte) error {
	r, id, in := &e.records, string(key[len(labelPrefix):]), kv.NewReader(value)
	if value == nil {
		delete(r.labels.byID, id)
		return nil
	}
	l := label{r.classes.sets.read(in), int32(in.Varint()), in.Varint()}
	r.labels.byID[id] = l
	return errors.Join(in.Err(), e.checkLabels(l.class))
}

// loadCounts ends a load of the records with what is counted over them all.
func (e *Engine) loadCounts(scan kv.Scan) error {
	r := &e.records
	for id := range r.labels.byID {
		e.watchLabel(id)
	}
	for slot := range uint32(len(r.slots)) {
		switch {
		case r.IsLive(slot):
			e.records.tally(slot, 1)
			e.watchRecord(slot)
		case r.slots[slot].id.Len() > 0:
			return fmt.Errorf("%w: record %q is there only in part", kv.ErrDamaged, r.id(slot))
		default:
			r.slots[slot] = freeSlot
			r.free.push(slot)
		}
	}
	return errors.Join(e.expiry.clock.load(scan), e.loadClasses(scan))
}

func (r *records) encodeDetails(dst []byte, slot uint32) []byte {
	if !r.IsLive(slot) {
		return dst
	}
	d, p := &r.slots[slot], &r.slots[slot].published
	sets := r.classes.sets
	dst = sets.append(kv.AppendVarints(dst, int64(d.arrival), int64(d.embedded), d.time, int64(d.source)), d.inline)
	dst = sets.append(sets.append(kv.AppendVarints(dst, int64(p.version)), p.class), p.previous)
	if dst = kv.AppendVarints(dst, kv.Flag(p.given), kv.Flag(p.sent)+kv.Flag(p.withheld)); sets != nil && d.given != none {
		dst = kv.AppendVarints(dst, int64(r.labelledAt[slot]))
	}
	return dst
}

func (e *Engine) decodeDetails(slot uint32, value []byte) error {
	if int(slot) >= len(e.records.slots) || e.records.slots[slot].id.Len() == 0 {
		return fmt.Errorf("%w: a record is missing", kv.ErrDamaged)
	}
	d, in, sets := &e.records.slots[slot], kv.NewReader(value), e.records.classes.sets
	d.arrival, d.embedded, d.time, d.source, d.inline = uint64(in.Varint()), uint64(in.Varint()), in.Varint(), int32(in.Varint()), sets.read(in)
	d.published = publication{version: uint64(in.Varint()), class: sets.read(in), previous: sets.read(in), given: in.Varint() != 0}
	sent := in.Varint() // 2 if the message withheld the label
	d.published.sent, d.published.withheld = sent > 0, sent > 1
	d.given = givenClass(e.records.labels.of(arrowbatch.String(e.records.bytes.Get(d.id))), d.inline)
	if sets != nil && d.given != none {
		e.records.setLabelledAt(slot, uint64(in.Varint()))
	}
	return errors.Join(in.Err(), e.checkLabels(d.inline, d.published.class, d.published.previous))
}

func (e *Engine) checkLabels(labels ...int32) error {
	t := &e.records.classes
	for _, label := range labels {
		if t.sets.any(label, func(class int32) bool { return class < 0 || int(class) >= t.len() }) {
			return fmt.Errorf("%w: a class is missing", kv.ErrDamaged)
		}
	}
	return nil
}

func (e *Engine) checkClasses(classes ...int32) error {
	if slices.Min(classes) < none || int(slices.Max(classes)) >= e.records.classes.len() {
		return fmt.Errorf("%w: a class is missing", kv.ErrDamaged)
	}
	return nil
}
