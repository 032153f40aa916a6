// Package trends reads each shard's estimates of the class shares over time, and
// combines them, for the console and the metrics. Reading changes no result, and
// takes a small part of an engine's time however often it is asked for.
package trends

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/engine"
)

// A class surges if its share is clear of its usual interval, and has risen by largeRise,
// or has doubled and risen by smallRise. deploy/monitoring/alerts.yaml has the same rule.
const largeRise, smallRise = 0.1, 0.02

// Shard is one shard's periods, oldest first.
type Shard struct {
	Number  int
	Periods []engine.Period
}

// Trend is the class shares of some shards over time. It is empty without an estimate.
type Trend struct {
	Periods []Period
	Classes []Class
}

// Period is a part of the stream with one mix of classes.
type Period struct {
	Records int
	// Shard's record with the arrival number From began it.
	Shard int
	From  uint64
}

// Share is an estimate with its 95% interval.
type Share struct {
	Estimate float64 `json:"estimate"`
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
}

// Class is one class over time.
type Class struct {
	Name string `json:"name"`
	// Shares has one for each period. Usual is that of the longest before the last, or of the only one.
	Shares  []Share `json:"shares"`
	Usual   Share   `json:"usual"`
	Surging bool    `json:"surging"`
}

// Present returns the share in the last period.
func (c Class) Present() Share { return c.Shares[len(c.Shares)-1] }

// cut is the start of a period, at a position from 0 for a shard's oldest record to 1 for its newest.
type cut struct {
	at float64
	Period
}

// Combine lays the shards side by side from their oldest records to their newest, and
// weighs each by its records. Shards learn from the same labels, so their errors
// go together: the interval is the mean of theirs, and no narrower.
func Combine(shards []Shard) (t Trend) {
	total := 0
	for _, s := range shards {
		total += s.records()
	}
	if total == 0 {
		return t
	}
	cuts, places := commonCuts(shards), map[string]int{}
	for i, c := range cuts {
		end := 1.0
		if i+1 < len(cuts) {
			end = cuts[i+1].at
		}
		c.Records = int(end*float64(total)+0.5) - int(c.at*float64(total)+0.5)
		t.Periods = append(t.Periods, c.Period)
		for _, s := range shards {
			p, weight := s.periodAt((c.at+end)/2), float64(s.records())/float64(total)
			for j, name := range p.Classes {
				key := engine.ClassKey(name)
				if _, found := places[key]; !found {
					places[key], t.Classes = len(t.Classes), append(t.Classes, Class{Name: name, Shares: make([]Share, len(cuts))})
				}
				share := &t.Classes[places[key]].Shares[i]
				*share = Share{share.Estimate + weight*p.Shares[j], share.Low + weight*p.Low[j], share.High + weight*p.High[j]}
			}
		}
	}
	t.findSurges()
	return t
}

// commonCuts returns the starts of all shards' periods. Shards find one change at slightly different places, which count as one.
func commonCuts(shards []Shard) (cuts []cut) {
	const nearby, nearbyOfRest = 0.02, 0.3
	var all []cut
	for _, s := range shards {
		passed, records := 0, s.records()
		for _, p := range s.Periods {
			all = append(all, cut{float64(passed) / float64(max(1, records)), Period{Shard: s.Number, From: p.From}})
			passed += p.Records
		}
	}
	slices.SortStableFunc(all, func(a, b cut) int { return cmp.Compare(a.at, b.at) })
	for _, c := range all {
		if len(cuts) > 0 {
			if last := cuts[len(cuts)-1]; c.Shard != last.Shard && c.at-last.at <= min(nearby, nearbyOfRest*(1-last.at)) {
				continue
			}
		}
		cuts = append(cuts, c)
	}
	return cuts
}

func (s Shard) records() (records int) {
	for _, p := range s.Periods {
		records += p.Records
	}
	return records
}

func (s Shard) periodAt(position float64) (p engine.Period) {
	left := position * float64(s.records())
	for _, p = range s.Periods {
		if left -= float64(p.Records); left < 0 {
			break
		}
	}
	return p
}

func (t *Trend) findSurges() {
	longest := 0
	for i, p := range t.Periods[:len(t.Periods)-1] {
		if p.Records > t.Periods[longest].Records {
			longest = i
		}
	}
	for i := range t.Classes {
		c := &t.Classes[i]
		c.Usual = c.Shares[longest]
		rise := c.Present().Estimate - c.Usual.Estimate
		c.Surging = c.Present().Low > c.Usual.High && rise >= min(largeRise, max(smallRise, c.Usual.Estimate))
	}
}
