package engine

import (
	"slices"

	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/propagate"
)

// data shows the engine to the model, as a [model.Data].
type data struct {
	*records
	engine *Engine
}

func (e *Engine) data() data { return data{&e.records, e} }

func (d data) Kind() model.Kind        { return d.shape.kind }
func (d data) Version() uint64         { return d.engine.version }
func (d data) Graph() *propagate.Graph { return d.engine.graph }
func (d data) Classes() []string       { return d.classes.list() }
func (d data) Len() int                { return d.live }

func (d data) IsRemote(slot uint32) bool { return d.slots[slot].remote }
func (d data) Published(slot uint32) int { return int(d.slots[slot].published.class) }

func (d data) FindClass(name string) (int, bool) { return d.classes.find(name) }

func (d data) HasGiven() bool {
	return slices.ContainsFunc(d.counts, func(c Class) bool { return c.Given > 0 })
}

func (d data) Arrival(slot uint32) uint64 {
	if int(slot) >= len(d.slots) {
		return 0
	}
	return d.slots[slot].arrival
}

func (d data) GivenSet(slot uint32) []int32 { return d.classes.sets.list(d.slots[slot].given) }
func (d data) GivenCount(class int) int     { return d.classes.entries[class].use.given }

func (d data) Overrules(slot uint32) bool {
	published := d.classes.sets.list(d.slots[slot].published.class)
	return published != nil && !sameClasses(published, d.GivenSet(slot))
}
