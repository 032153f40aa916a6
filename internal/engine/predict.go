package engine

import (
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model"
)

// predict guesses the labels given in a window, before the model or the graph knows them.
func (e *Engine) predict(c *model.Delta) (predictions []Prediction) {
	var arrivals slotset.Set
	for _, slot := range c.Relabelled {
		if slotset.Contains(c.Added, slot) {
			arrivals.Add(slot)
		}
	}
	around := olderNeighbours(&arrivals, c.Added, c.Edges)
	for _, slot := range c.Relabelled {
		r := &e.records.slots[slot]
		if r.given == none || r.remote || r.published.given {
			continue
		}
		if e.multi != nil {
			predictions = e.predictSet(predictions, slot, arrivals.Has(slot), around[slot])
			continue
		}
		predicted := int(r.published.class)
		if arrivals.Has(slot) {
			predicted = e.model.Choose(e.records.classes.mask(e.model.ScoreNew(slot, model.MeanScore(e.data(), around[slot]))), none)
		}
		if predicted != none {
			predictions = append(predictions, Prediction{e.records.id(slot), e.records.classes.name(int(r.given)), e.records.classes.name(predicted)})
		}
	}
	return predictions
}

// olderNeighbours returns, for new slots, their edges to the records of earlier windows.
func olderNeighbours(slots *slotset.Set, added []uint32, view arrowbatch.Edges) map[uint32][]model.Link {
	if slots.Len() == 0 {
		return nil
	}
	links := map[uint32][]model.Link{}
	note := func(slot, other uint32, weight float32) {
		if slots.Has(slot) && weight != 0 && !slotset.Contains(added, other) {
			links[slot] = append(links[slot], model.Link{Slot: other, Weight: weight})
		}
	}
	for i, weight := range view.Weights {
		note(view.Sources[i], view.Targets[i], weight)
		note(view.Targets[i], view.Sources[i], weight)
	}
	return links
}
