package engine

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/slotset"
)

// try predicts the labels given in a window, before the model or the graph knows them.
func (e *Engine) try(c *change, edges arrow.Record) (trials []Trial, err error) {
	var arrivals slotset.Set
	for _, slot := range c.relabelled {
		if contains(c.added, slot) {
			arrivals.Add(slot)
		}
	}
	around, err := e.scoresAround(&arrivals, c.added, edges)
	if err != nil {
		return nil, err
	}
	for _, slot := range c.relabelled {
		r := &e.records.slots[slot]
		if r.given == none || r.borrowed || r.published.given {
			continue
		}
		predicted := int(r.published.class)
		if arrivals.Has(slot) {
			predicted = e.model.guess(slot, around[slot])
		}
		if predicted != none {
			trials = append(trials, Trial{e.records.id(slot), e.classes.name(int(r.given)), e.classes.name(predicted)})
		}
	}
	return trials, nil
}

// scoresAround returns, for new slots, the weighted mean score of their older neighbours.
func (e *Engine) scoresAround(slots *slotset.Set, added []uint32, edges arrow.Record) (map[uint32][]float32, error) {
	view, err := arrowbatch.ViewEdges(edges)
	if err != nil || slots.Len() == 0 {
		return nil, err
	}
	sums := map[uint32][]float32{}
	var scores []float32
	gain := func(slot, from uint32, weight float32) {
		if !slots.Has(slot) || weight == 0 || contains(added, from) {
			return
		}
		scores = e.graph.Scores(scores[:0], from)
		for class, score := range scores {
			sums[slot] = slotset.Extend(sums[slot], e.classes.len())
			sums[slot][class] += weight * score
		}
	}
	for i, weight := range view.Weights {
		gain(view.Sources[i], view.Targets[i], weight)
		gain(view.Targets[i], view.Sources[i], weight)
	}
	for slot, sum := range sums {
		sums[slot] = toShares(sum, 0)
	}
	return sums, nil
}
