package model

import (
	"cmp"
	"slices"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
)

// revisePeriods looks for changes in the mix of classes, when that is due, and
// estimates the shares of the periods. It returns the slots that are judged differently now.
func (a *anchored) revisePeriods(recalibrated bool) []uint32 {
	p := &a.periods
	if due := p.pending >= max(32, min(512, a.data.Len()/32)) || p.idle && p.pending > 0; !due && !recalibrated {
		return nil
	}
	earlier := p.list
	p.list = nil
	if cuts := p.findCuts(a.data, earlier); len(cuts) > 0 {
		for _, from := range slices.Concat([]uint64{0}, cuts) {
			p.list = append(p.list, period{from: from})
		}
	}
	// Stated shares hold for the whole stream.
	for i := 0; i < len(p.list) && len(a.calibration.reference.Shares) > 0 && len(a.schedule.shares) == 0; i++ {
		from, to := p.list[i].from, end(p.list, i)
		last := index(earlier, from)
		known := len(earlier) > 0 && !recalibrated
		if known && earlier[last].from == from && end(earlier, last) == to && i+1 < len(p.list) {
			p.list[i].offsets = earlier[last].offsets
			continue
		}
		shares, _ := a.estimateShares(from, to)
		p.list[i].offsets = a.calibration.reference.Offsets(shares)
		// Each change makes every record of the period be judged again, so a slight one is not made.
		if old := periodAt(earlier, from+(min(to, from+2*leastRecords)-from)/2).offsets; known && alike(old, p.list[i].offsets) {
			p.list[i].offsets = old
		}
	}
	p.pending = 0
	a.countUnrepresented()
	return p.shifted(a.data, earlier)
}

func alike(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool { return max(x-y, y-x) < 0.1 })
}

// estimateShares returns the class shares of the records between two arrival
// numbers, and on how many records the estimate rests. It needs a rule.
func (a *anchored) estimateShares(from, to uint64) (shares []float64, records int) {
	const enough = 2048
	var slots []uint32
	for r := range a.periods.between(a.data, from, to) {
		if a.data.Given(r.slot) == None {
			slots = append(slots, r.slot)
		}
	}
	var rows []decide.Shortlist
	for i, slot := range slots {
		if !decide.Spread(i, len(slots), enough) {
			continue
		}
		o := a.opinionOf(slot)
		if row := a.probabilities(&o); row.N > 0 {
			// A class that came after the calibration has no probability.
			for j, class := range row.Classes[:row.N] {
				row.Classes[j] = min(class, int32(len(a.calibration.reference.Shares)-1))
			}
			rows = append(rows, row)
		}
	}
	return a.calibration.reference.Estimate(rows), len(rows)
}

// census counts the live records of a period, and the given labels among them.
type census struct{ records, labels int }

// unlabelledPeriods flags the periods that have far fewer given labels than their
// size would have them, or returns nil. The labels are no sample of those, so a fit
// must not learn its shares from them. Labels that come as a block, such as a file
// of examples, belong to no period.
func (a *anchored) unlabelledPeriods() (flags []bool, counts []census) {
	p := &a.periods
	if len(p.list) == 0 {
		return nil, nil
	}
	counts = make([]census, len(p.list))
	var all census
	inBlock, afterLabel := 0, false
	for i := range p.list {
		for r := range p.between(a.data, p.list[i].from, end(p.list, i)) {
			labelled := a.data.Given(r.slot) != None
			counts[i].records, counts[i].labels = counts[i].records+1, counts[i].labels+int(kv.Flag(labelled))
			inBlock, afterLabel = inBlock+int(kv.Flag(labelled && afterLabel)), labelled
		}
		all.records, all.labels = all.records+counts[i].records, all.labels+counts[i].labels
	}
	if 2*inBlock > all.labels {
		return nil, counts
	}
	const leastExpected = 6
	for _, c := range counts {
		expected := float64(all.labels) * float64(c.records) / float64(max(1, all.records))
		flags = append(flags, expected >= leastExpected && float64(c.labels) < expected/4)
	}
	return flags, counts
}

// represented returns a test of whether the given labels are a sample of a record's period.
func (a *anchored) represented() func(slot uint32) bool {
	flags, _ := a.unlabelledPeriods()
	return func(slot uint32) bool { return flags == nil || !flags[index(a.periods.list, a.data.Arrival(slot))] }
}

// countUnrepresented finds how many records have come since the labels stopped and the mix changed.
func (a *anchored) countUnrepresented() {
	p := &a.periods
	p.unrepresented = 0
	// Counting reads every record, and matters only while a refit is near.
	if _, near := a.due(true); !near {
		return
	}
	flags, counts := a.unlabelledPeriods()
	for i := len(flags) - 1; i >= 0 && flags[i]; i-- {
		p.unrepresented += counts[i].records
	}
}

func (a *anchored) Periods() (periods []Period) {
	if len(a.calibration.reference.Shares) == 0 {
		return nil
	}
	list, classes := a.periods.list, len(a.data.Classes())
	for i := range max(1, len(list)) {
		from, to := periodAt(list[i:], 0).from, end(list, i)
		next := Period{Shares: make([]float64, classes), Low: make([]float64, classes), High: make([]float64, classes)}
		given, labels := make([]float64, classes), 0.0
		for r := range a.periods.between(a.data, from, to) {
			next.From, next.To, next.Records = cmp.Or(next.From, r.number), r.number+1, next.Records+1
			if class := a.data.Given(r.slot); class != None {
				given[class], labels = given[class]+1, labels+1
			}
		}
		if next.Records == 0 {
			continue
		}
		shares, records := a.estimateShares(from, to)
		for class := range classes {
			var share, low, high float64
			if class < len(shares) && a.labels[class] > 0 {
				share = shares[class]
				low, high = a.calibration.reference.Interval(class, share, records, a.schedule.labels)
			}
			// The labelled records count as they are.
			whole := func(share float64) float64 {
				return (given[class] + share*(float64(next.Records)-labels)) / float64(next.Records)
			}
			next.Shares[class], next.Low[class], next.High[class] = whole(share), whole(low), whole(high)
		}
		periods = append(periods, next)
	}
	return periods
}
