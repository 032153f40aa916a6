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
	r.rewritten.Clear()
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
	e, err := loadHeader(config, scan)
	if err == nil {
		err = e.expiry.clock.load(scan)
	}
	if err != nil {
		return nil, err
	}
	if err := errors.Join(e.loadRecords(scan), e.threshold.load(scan)); err != nil {
		return nil, err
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
		return nil, err
	}
	if links, err = e.nearVectors.load(scan, links); err != nil {
		return nil, err
	}
	e.loadSeeds()
	if e.graph, err = propagate.Load(e.solver(), scan, links); err != nil {
		return nil, err
	}
	if err := e.model.Load(scan); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func (e *Engine) loadRecords(scan kv.Scan) error {
	r := &e.records
	err := scan([]byte(labelPrefix), func(key, value []byte) error {
		id, in := string(key[len(labelPrefix):]), kv.NewReader(value)
		l := label{r.classes.sets.read(in), int32(in.Varint()), in.Varint()}
		e.records.labels.byID[id] = l
		e.watchLabel(id)
		return errors.Join(in.Err(), e.checkLabels(l.class))
	})
	if err != nil {
		return err
	}
	err = scan([]byte(recordPrefix), func(key, value []byte) error {
		if len(key) != len(recordPrefix)+4 {
			return fmt.Errorf("%w: stray key %q", kv.ErrDamaged, key)
		}
		slot, in := binary.BigEndian.Uint32(key[len(recordPrefix):]), kv.NewReader(value)
		id := arrowbatch.String(in.Bytes())
		r.place(slot, id)
		r.slots[slot].given = e.records.labels.of(id).class
		r.setContent(slot, in.Take(in.Len()))
		return in.Err()
	})
	if err != nil {
		return err
	}
	r.rewritten.Clear()
	if err := r.details.Load(scan, e.decodeDetails); err != nil {
		return err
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
	return errors.Join(e.loadClasses(scan), r.loadVectors(scan))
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
	d.given = givenClass(label{class: d.given}, d.inline)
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
