package model

import "slices"

// schedule decides when the anchored model is fitted again. Every threshold is
// a share of what the last fit saw, so the cost per record stays level.
type schedule struct {
	// changed counts the records written or removed since the basis was learnt from records, or from all of them.
	changed, records int
	whole            bool
	// relabelled counts the changes of given labels since the prior was fitted to labels of the classes taught.
	relabelled, labels int
	taught             []int
	shares             []float64
	// corrections counts the published labels that were overruled or taken back since the window of the last fit.
	corrections, window int
	// moved counts the scores that changed since the last fit, in a stream of edges.
	moved   int
	ruleDue bool

	rescoring, rechoosing slotScan
}

// due reports whether to learn a new basis, and whether to fit a new prior.
// Under load they wait until the stream has doubled or tripled. An idle window
// has time to spare, and brings them close to what one batch would give.
func (a *anchored) due(idle bool) (relearn, refit bool) {
	s, live := &a.schedule, a.data.Len()
	if a.data.Kind() == Undecided {
		return false, false
	}
	// A fit learns little from a period without labels, and would unsettle the labels of the others.
	changed := s.changed - min(s.changed, a.periods.unrepresented)*7/8
	staleRecords := float64(changed) / float64(max(1, min(s.records, live)))
	staleLabels := float64(s.relabelled) / float64(max(1, s.labels))
	staleScores := float64(s.moved) / float64(max(1, live))
	recordLimit, labelLimit, scoreLimit := 1.0, 1.0, 0.5
	switch {
	case idle:
		recordLimit, labelLimit, scoreLimit = 0.05, 0.04, 0.05
		// Once the sample is full or the labels are many, a few more change little.
		if !s.whole {
			recordLimit = 0.33
		}
		if s.labels > 1000 {
			labelLimit = 0.2
		}
	case s.records > 4096 && s.labels > 32:
		recordLimit, labelLimit = 2, 2
	}
	// A person who corrects a label wants to see it take effect. A refit touches
	// every record, so the more there are, the more windows must share its cost.
	corrected := s.corrections > 0 && s.rescoring.left == 0 &&
		(idle && live <= 100_000 || int(a.data.Version())-s.window >= 5+live/2000)
	newClasses := a.classesDue(idle)
	refit = corrected || a.migrating() || newClasses || !slices.Equal(a.shares(), s.shares) ||
		staleRecords >= recordLimit || staleLabels >= labelLimit || staleScores >= scoreLimit
	// A new class is likely to bring words that the basis lacks.
	relearn = a.basis == nil || staleRecords >= recordLimit/2 || newClasses && s.changed > 0
	return relearn, refit
}

// classesDue reports whether a change in the set of classes calls for a fit. Among many, nearly every
// window brings a new one. So under load they wait until their number has doubled.
func (a *anchored) classesDue(idle bool) bool {
	const many = 32
	was, is := a.schedule.taught, a.taught()
	if idle || !a.batchesClasses || len(was) < many || len(is) >= 2*len(was) {
		return !slices.Equal(was, is)
	}
	return a.lacksAny(was)
}

// lacksAny reports whether one of some classes has lost its last given label.
func (a *anchored) lacksAny(classes []int) bool {
	return slices.ContainsFunc(classes, func(class int) bool { return a.labels[class] == 0 })
}

func (s *schedule) learnt(records int, whole bool) { s.changed, s.records, s.whole = 0, records, whole }

func (s *schedule) fitted(window int, taught, labels []int, shares []float64) {
	s.relabelled, s.labels, s.corrections, s.moved = 0, 0, 0, 0
	s.window, s.taught, s.shares, s.ruleDue = window, taught, shares, true
	for _, n := range labels {
		s.labels += n
	}
}

// scanQuota returns how many records get a new prior in one window. It is
// enough for a scan to end well before the next is due.
func scanQuota(c *Delta) int {
	if c.Idle && c.Drain {
		return 1 << 20
	}
	if c.Idle {
		return 8192
	}
	return 512 + len(c.Removed) + len(c.Added) + len(c.Edited) + len(c.Relabelled)
}

// slotScan passes over the slots below end once, a share in each window. Started
// again before it is through, it goes on from where it is, so that none starves.
type slotScan struct{ at, left, end int }

func (s *slotScan) start(r Data) {
	s.end = r.Extent()
	if s.left == 0 || s.at >= s.end {
		s.at = 0
	}
	s.left = s.end
}

// next passes up to quota slots, and returns the live ones.
func (s *slotScan) next(r Data, quota int) (slots []uint32) {
	for ; s.left > 0 && quota > 0; s.left, quota = s.left-1, quota-1 {
		if r.IsLive(uint32(s.at)) {
			slots = append(slots, uint32(s.at))
		}
		s.at = (s.at + 1) % s.end
	}
	return slots
}

// ahead reports whether the scan has yet to reach a slot.
func (s *slotScan) ahead(slot uint32) bool {
	return int(slot) < s.end && (int(slot)-s.at+s.end)%s.end < s.left
}
