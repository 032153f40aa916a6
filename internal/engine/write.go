package engine

import (
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/sink"
)

// forget takes the content that is about to go out of all that counted it.
func (e *Engine) forget(updates []update) error {
	var slots, revectored []uint32
	for i := range updates {
		if u := &updates[i]; u.stored && (!u.live || u.rewritten) {
			slots = append(slots, u.slot)
		} else if u.stored && u.revectored {
			revectored = append(revectored, u.slot)
		}
	}
	slices.Sort(slots)
	e.model.Forget(slices.Sorted(slices.Values(append(revectored, slots...))))
	return e.content.forget(slots)
}

// write changes the records as the updates say. It adds tombstones and broadcasts to result.
func (e *Engine) write(updates []update, result *Result) (*model.Delta, error) {
	if err := e.forget(updates); err != nil {
		return nil, err
	}
	var c model.Delta
	for i := range updates {
		u := &updates[i]
		if e.records.labels.set(u.id, u.label) {
			e.watchLabel(u.id)
		}
		was := none
		if u.stored {
			was = e.records.Given(u.slot)
		}
		switch {
		case u.live:
			e.put(u, &c)
			is := e.records.Given(u.slot)
			if is != was {
				c.Relabelled = append(c.Relabelled, u.slot)
				e.noteLabelled(u.slot, i)
			}
			if e.broadcasts(u.slot) && (is != was || is != none && (u.rewritten || u.revectored && e.records.shape.dimension > 0)) {
				result.Broadcast = append(result.Broadcast, e.broadcastEvent(u.slot, is))
			}
		case u.stored:
			if e.broadcasts(u.slot) && was != none {
				result.Broadcast = append(result.Broadcast, e.broadcastEvent(u.slot, none))
			}
			if e.records.slots[u.slot].published.sent {
				result.Changes = append(result.Changes, sink.Change{ID: e.records.id(u.slot), Version: e.version, Deleted: true})
			}
			e.records.tally(u.slot, -1)
			e.records.remove(u.slot)
			c.Removed = append(c.Removed, u.slot)
		}
	}
	e.broadcastSpellings(result)
	for _, slots := range [][]uint32{c.Removed, c.Added, c.Edited, c.Relabelled} {
		slices.Sort(slots)
	}
	return &c, nil
}

func (e *Engine) put(u *update, c *model.Delta) {
	if !u.stored {
		u.slot = e.records.add(u.id)
		e.records.slots[u.slot].published.version = e.version
		c.Added = append(c.Added, u.slot)
	} else if u.rewritten {
		c.Edited = append(c.Edited, u.slot)
	}
	if u.rewritten {
		e.records.setContent(u.slot, u.content)
	}
	e.records.putVector(u)
	r := e.records.edit(u.slot)
	r.inline, r.given, r.source = u.inline, givenClass(u.label, u.inline), u.source
	if r.time != u.time {
		r.time = u.time
		e.watchRecord(u.slot)
	}
}

// broadcasts reports whether other shards learn from a record. A vertex's edges mean nothing to them.
func (e *Engine) broadcasts(slot uint32) bool {
	return e.config.Broadcast && e.records.shape.kind != model.Edges && !e.records.slots[slot].remote
}

// broadcastEvent returns the event that tells other shards of a record's class, or that it has none.
func (e *Engine) broadcastEvent(slot uint32, class int) ingest.Event {
	event := ingest.Event{ID: e.records.id(slot)}
	event.Label, event.Labels = e.records.classes.spell(int32(class))
	if class == none {
		event.Op = ingest.Delete
	} else {
		e.content.decode(slot, &event)
	}
	return event
}
