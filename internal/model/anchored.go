package model

import (
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// anchored ties each record to a classifier's opinion of it, and turns the
// propagated scores into calibrated probabilities with the right class shares.
// A stream of edges has nothing to classify, and gets only the second part.
//
// A refit makes a new classifier. A scan then gives each record its new prior;
// when that ends the calibration is fitted again, and a second scan applies it.
type anchored struct {
	data    Data
	options Options
	basis   *prior.Basis
	prior   *prior.Model
	// calibration has no rule from a change in the set of classes until the priors have caught up.
	calibration calibration
	typicality  typicality
	periods     periods

	schedule schedule
	// background is the fit that is under way beside the windows, or nil. It is not stored.
	background *fit
	// given mirrors the records' classes, plus one, so that a change can be counted.
	given    []int32
	labels   []int // by class, with the remote ones
	contents contents
	scorers  []prior.Scorer // by worker
	stored   storedModel
	// quota is how many slots each scan may pass in this window.
	quota        int
	sharesWarned bool
	// batchesClasses lets a new class wait for its fit.
	batchesClasses bool
}

func newAnchored(data Data, options Options) *anchored {
	return &anchored{data: data, options: options, typicality: newTypicality(), contents: newContents(data, options), scorers: make([]prior.Scorer, parallel.Workers())}
}

func (a *anchored) Pull() float64 { return 1 }

func (a *anchored) Forget(slots []uint32) {
	a.contents.forget(slots)
	if a.background != nil {
		for _, slot := range slots {
			a.background.forgotten.Add(slot)
		}
	}
}

func (a *anchored) Learn(delta *Delta) (priors arrowbatch.Sparse) {
	a.count(delta)
	a.periods.follow(a.data, delta)
	a.typicality.forget(delta.Removed)
	a.quota = scanQuota(delta)
	a.refitIfDue(&priors, delta)
	if a.data.Kind() == Edges {
		return priors
	}

	// A record with a given label keeps the prior made without it, which the rule is calibrated on.
	slots := slices.DeleteFunc(slices.Concat(delta.Relabelled, a.schedule.rescoring.next(a.data, a.quota)), func(slot uint32) bool {
		return a.data.Given(slot) != None && a.prior != nil
	})
	if a.prior != nil {
		slots = slices.Concat(slots, delta.Added, delta.Edited)
	}
	slices.Sort(slots)
	slots = slices.DeleteFunc(slices.Compact(slots), func(slot uint32) bool { return slotset.Contains(priors.Slots, slot) })
	a.appendPriors(&priors, slots)
	return priors
}

// count notes a window's changes in the schedule and in the labels by class.
func (a *anchored) count(c *Delta) {
	if c.NewEncoder {
		// That is more than any schedule lets pass without a new basis.
		a.schedule.changed += 4 * a.data.Len()
	}
	a.schedule.changed += len(c.Removed) + len(c.Added) + len(c.Edited)
	for _, slot := range slices.Concat(c.Removed, c.Relabelled) {
		if a.mirror(slot) {
			a.schedule.relabelled++
		}
	}
	for _, slot := range c.Relabelled {
		if published := a.data.Published(slot); published != None && published != a.data.Given(slot) {
			a.schedule.corrections++
		}
	}
	for _, slot := range c.Edited {
		if a.data.Given(slot) != None {
			a.schedule.relabelled++
		}
	}
}

// mirror copies a slot's given class, and reports whether that changed it.
func (a *anchored) mirror(slot uint32) bool {
	a.given, a.labels = slotset.Extend(a.given, int(slot)+1), slotset.Extend(a.labels, len(a.data.Classes()))
	was, is := int(a.given[slot])-1, a.data.Given(slot)
	if was != None {
		a.labels[was]--
	}
	if is != None {
		a.labels[is]++
	}
	a.given[slot] = int32(is + 1)
	return was != is
}

// taught returns the classes that have a given label.
func (a *anchored) taught() []int { return taughtBy(a.labels) }

func taughtBy(counts []int) (classes []int) {
	for class, n := range counts {
		if n > 0 {
			classes = append(classes, class)
		}
	}
	return classes
}

// migrating reports whether the priors are still those of the classifier of format 1.
func (a *anchored) migrating() bool { return a.basis == nil && a.stored.outdated() }

// appendPriors scores slots with the present prior. Without one it takes their priors away.
func (a *anchored) appendPriors(priors *arrowbatch.Sparse, slots []uint32) {
	const grain = 64
	for chunk := range slices.Chunk(slots, 64*grain) {
		predictions := make([]prior.Prediction, len(chunk))
		if a.prior != nil {
			records := a.contents.records(chunk)
			parallel.ForWorkers(len(a.scorers), len(chunk), grain, func(worker, lo, hi int) {
				for i := lo; i < hi; i++ {
					predictions[i] = a.scorers[worker].Predict(a.prior, records[i])
				}
			})
		}
		for i, slot := range chunk {
			a.setPrior(priors, slot, &predictions[i])
		}
	}
}

func (a *anchored) setPrior(priors *arrowbatch.Sparse, slot uint32, p *prior.Prediction) {
	priors.Slots = append(priors.Slots, slot)
	priors.Terms.Append(arrowbatch.Cast[uint32](p.Classes[:p.N])...)
	priors.Weights.Append(p.Scores[:p.N]...)
	a.typicality.set(slot, p.Typicality)
	a.periods.rescored = append(a.periods.rescored, slot)
}

func (a *anchored) Calibrate(moved []uint32) []uint32 {
	s := &a.schedule
	if a.data.Kind() == Edges {
		s.moved += len(moved)
	}
	a.periods.readVotes(a.data)
	recalibrated := s.ruleDue && s.rescoring.left == 0
	if recalibrated {
		a.calibration, s.ruleDue = a.fitCalibration(), false
		s.rechoosing.start(a.data)
	}
	shifted := a.revisePeriods(recalibrated)
	// Choosing a label costs far less than making a prior.
	return append(shifted, s.rechoosing.next(a.data, 4*(a.quota+len(moved)))...)
}

// shares returns the stated share of each class, or nil.
func (a *anchored) shares() (shares []float64) {
	for name, share := range a.options.Shares {
		if class, known := a.data.FindClass(name); known {
			shares = slotset.Extend(shares, class+1)
			shares[class] = max(shares[class], share)
		}
	}
	return shares
}

func (a *anchored) Waiting() string {
	switch taught := a.schedule.taught; len(taught) {
	case 0:
		return "no record has a given label yet; labels follow once two classes have one"
	case 1:
		return fmt.Sprintf("only the class %.80q has a given label so far; labels follow once a second class has one", a.data.Classes()[taught[0]])
	}
	return ""
}

func (a *anchored) Busy() bool {
	_, refit := a.due(true)
	if a.background != nil {
		refit = a.background.isDone()
	}
	return refit || a.periods.pending > 0 || a.schedule.rescoring.left > 0 || a.schedule.rechoosing.left > 0
}

func (a *anchored) Refit() { a.schedule.relabelled += a.schedule.labels + 1 }
