package model

import (
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// backgroundRecords is the size of a stream from which a fit would hold its windows up.
const backgroundRecords = 20_000

// fit is one making of a prior, and of a basis if it relearns. Running it reads nothing else.
type fit struct {
	slots          []uint32
	records        []prior.Record
	labels         prior.Labels
	relearn, whole bool
	basis          *prior.Basis

	prior *prior.Model
	held  []prior.Prediction

	// began is the schedule, live the number of records and counts that of the labels by class, as they were at its start.
	began  schedule
	live   int
	counts []int
	// forgotten slots have lost their content since.
	forgotten slotset.Set
	done      chan struct{}
}

func (f *fit) run() {
	defer close(f.done)
	var sample *prior.Sample
	if f.relearn {
		sample = prior.Learn(f.records)
		f.basis = sample.Basis()
	} else {
		sample = f.basis.Place(f.records)
	}
	f.prior, f.held = sample.Fit(f.labels)
	f.records, f.labels.Neighbours = nil, nil
}

func (f *fit) isDone() bool {
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

// refitIfDue starts a fit, or adopts one. It appends the held-out priors of the labelled records.
func (a *anchored) refitIfDue(priors *arrowbatch.Sparse, delta *Delta) {
	s := &a.schedule
	// In these cases the present prior cannot serve meanwhile.
	urgent := a.prior == nil || delta.NewEncoder || a.classesDue(delta.Idle) || !slices.Equal(a.shares(), s.shares)
	if f := a.background; f != nil && !urgent && !a.lacksAny(taughtBy(f.counts)) {
		if delta.Drain || f.isDone() {
			<-f.done
			a.background = nil
			a.adopt(f, priors)
		}
		return
	}
	a.background = nil
	relearn, refit := a.due(delta.Idle)
	switch {
	case !refit:
	case a.data.Kind() == Edges:
		a.noteFitted(a.labels)
		s.learnt(a.data.Len(), true)
	case a.options.Background == nil || urgent || delta.Drain || a.data.Len() < backgroundRecords:
		f := a.newFit(delta, relearn)
		f.run()
		a.adopt(f, priors)
	default:
		a.background = a.newFit(delta, relearn)
		for i := range a.background.records {
			record := &a.background.records[i]
			record.Text, record.Terms = strings.Clone(record.Text), slices.Clone(record.Terms)
		}
		a.options.Background(a.background.run)
	}
}

func (a *anchored) newFit(delta *Delta, relearn bool) *fit {
	f := &fit{relearn: relearn, basis: a.basis, began: a.schedule, live: a.data.Len(), counts: slices.Clone(a.labels), done: make(chan struct{})}
	f.slots, f.records, f.whole = a.sample()
	f.labels = a.labelsOf(f.slots, delta)
	if f.labels.Shares = a.shares(); !f.whole {
		f.labels.Outside = 1 - float32(len(f.slots))/float32(f.live)
	}
	return f
}

func (a *anchored) noteFitted(counts []int) {
	s, taught := &a.schedule, taughtBy(counts)
	if !slices.Equal(taught, s.taught) {
		a.calibration = calibration{}
		s.rechoosing.start(a.data)
	}
	s.fitted(int(a.data.Version()), taught, counts, a.shares())
}

// adopt makes a finished fit the model. What has changed since it began counts toward the next.
func (a *anchored) adopt(f *fit, priors *arrowbatch.Sparse) {
	s, now, migrating := &a.schedule, a.schedule, a.migrating()
	a.noteFitted(f.counts)
	s.relabelled, s.corrections = now.relabelled-f.began.relabelled, now.corrections-f.began.corrections
	if f.relearn {
		a.basis, a.stored.basis.changed = f.basis, true
		s.learnt(f.live, f.whole)
		s.changed = now.changed - f.began.changed
	}
	if f.prior != nil || a.prior != nil || migrating {
		a.prior, a.stored.prior.changed = f.prior, true
		s.rescoring.start(a.data)
	}
	for i := range f.held {
		if slot := f.slots[i]; f.held[i].N > 0 && !f.forgotten.Has(slot) && a.data.Given(slot) == max(None, f.labels.Given[i]) {
			a.setPrior(priors, slot, &f.held[i])
		}
	}
}
