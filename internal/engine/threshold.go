package engine

import (
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
)

const thresholdKey = "e/threshold"

// decision is what to publish for a record: a class or none, and whether none is for want of confidence.
type decision struct {
	class    int32
	withheld bool
	// set, unless it is nil, stands in place of class: a set that has no number yet.
	set []int32
}

// choose turns an inferred record's scores into its label, given the last one.
// No label under --min-confidence is ever published, so the whole margin against
// flapping lies above it: a label that was lost returns only well clear of it.
func (e *Engine) choose(scores []float32, last publication) decision {
	if len(scores) == 0 {
		return decision{class: none}
	}
	class, least := e.model.Choose(scores, int(last.class)), float32(e.config.MinConfidence)
	if class == none || !e.records.classes.isShown(int32(class)) {
		return decision{class: none}
	}
	if least == 0 {
		return decision{class: int32(class)}
	}
	lost := last.withheld && last.previous != none && !e.threshold.changed(e.config)
	if class == int(last.class) && scores[class] < least {
		class, lost = e.model.Choose(scores, none), true
	}
	if lost {
		least = clearOf(e.config.MinConfidence)
	}
	if scores[class] < least {
		return decision{class: none, withheld: true}
	}
	return decision{class: int32(class)}
}

// clearOf returns the confidence at which a withheld label returns. The gap, in
// odds, is that between flipping from one class to another and flipping back.
func clearOf(threshold float64) float32 {
	const lead = (1 + decide.Margin) / (1 - decide.Margin)
	raised := lead * lead * threshold
	return float32(raised / (raised + 1 - threshold))
}

// threshold is the --min-confidence under which the labels were published.
type threshold struct {
	value   float64
	unsaved bool
}

func (t threshold) changed(c Config) bool { return t.value != c.MinConfidence }

// followThreshold has every label chosen again if this run has another threshold than the last.
func (e *Engine) followThreshold() {
	if e.threshold.changed(e.config) {
		for slot := range e.records.all() {
			e.reconsidered.Add(slot)
		}
	}
}

func (t *threshold) adopt(c Config) {
	if t.changed(c) {
		*t = threshold{c.MinConfidence, true}
	}
}

func (t *threshold) save(put kv.Put) {
	if t.unsaved {
		put([]byte(thresholdKey), kv.AppendFloat64(nil, t.value))
		t.unsaved = false
	}
}

func (t *threshold) load(scan kv.Scan) error {
	return scan([]byte(thresholdKey), func(_, value []byte) error {
		in := kv.NewReader(value)
		t.value = in.Float64()
		return in.Err()
	})
}
