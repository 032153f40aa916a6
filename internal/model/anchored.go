package model

import (
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/internal/model/prior"
)

// anchored ties each record to a classifier's opinion of it, and turns the
// propagated scores into calibrated probabilities with the right class shares.
// A stream of edges has nothing to classify, and gets only the second part.
//
// A refit makes a new classifier. A scan then gives each record its new prior;
// when that ends the rule is fitted again, and a second scan applies it.
type anchored struct {
	data    Data
	options Options
	basis   *prior.Basis
	prior   *prior.Model
	// rule is nil from a change in the set of classes until the priors have caught up.
	rule *decide.Rule

	schedule schedule
	// given mirrors the records' classes, plus one, so that a change can be counted.
	given    []int32
	labels   []int // by class, with the remote ones
	contents contents
	scorers  []prior.Scorer // by worker
	stored   storedModel
	// quota is how many slots each scan may pass in this window.
	quota        int
	sharesWarned bool
}

func newAnchored(data Data, options Options) *anchored {
	return &anchored{data: data, options: options, contents: contents{data: data}, scorers: make([]prior.Scorer, parallel.Workers())}
}

func (a *anchored) Pull() float64 { return 1 }

func (a *anchored) Forget(slots []uint32) { a.contents.forget(slots) }

func (a *anchored) Learn(c *Delta) arrowbatch.Dense {
	a.count(c)
	a.quota = scanQuota(c)
	var priors arrowbatch.Dense
	if relearn, refit := a.due(c.Idle); refit {
		priors = a.refit(relearn)
	}
	if a.data.Kind() == Edges {
		return priors
	}

	// A record with a given label keeps the prior made without it, which the rule is calibrated on.
	r := a.data
	slots := slices.DeleteFunc(slices.Concat(c.Relabelled, a.schedule.rescoring.next(r, a.quota)), func(slot uint32) bool {
		return r.Given(slot) != None && a.prior != nil
	})
	if a.prior != nil {
		slots = slices.Concat(slots, c.Added, c.Edited)
	}
	slices.Sort(slots)
	slots = slices.DeleteFunc(slices.Compact(slots), func(slot uint32) bool { return slotset.Contains(priors.Slots, slot) })
	a.appendPriors(&priors, slots)
	return priors
}

// count notes a window's changes in the schedule and in the labels by class.
func (a *anchored) count(c *Delta) {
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
func (a *anchored) taught() (classes []int) {
	for class, n := range a.labels {
		if n > 0 {
			classes = append(classes, class)
		}
	}
	return classes
}

// refit makes a new prior, in a new basis if asked. It returns the held-out priors of the labelled records.
func (a *anchored) refit(relearn bool) (held arrowbatch.Dense) {
	e, s, taught := a.data, &a.schedule, a.taught()
	if !slices.Equal(taught, s.taught) {
		a.rule = nil
		s.rechoosing.start(e)
	}
	s.fitted(int(e.Version()), taught, a.labels, a.shares())
	if e.Kind() == Edges {
		s.learnt(e.Len(), true)
		return held
	}

	slots := a.sample()
	var sample *prior.Sample
	if records := a.contents.records(slots); relearn {
		sample = prior.Learn(records, len(taught))
		a.basis, a.stored.basis.changed = sample.Basis(), true
		s.learnt(e.Len(), len(slots) == e.Len())
	} else {
		sample = a.basis.Place(records)
	}
	labels := prior.Labels{Classes: len(e.Classes()), Shares: s.shares}
	for _, slot := range slots {
		labels.Given = append(labels.Given, e.Given(slot))
	}
	model, opinions := sample.Fit(labels)
	if model != nil || a.prior != nil {
		a.prior, a.stored.prior.changed = model, true
		s.rescoring.start(e)
	}
	for i, opinion := range opinions {
		if opinion != nil {
			held.Slots = append(held.Slots, slots[i])
			held.Vectors.Append(opinion...)
		}
	}
	return held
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

// appendPriors scores slots with the present prior. Without one it takes their priors away.
func (a *anchored) appendPriors(priors *arrowbatch.Dense, slots []uint32) {
	const grain = 64
	priors.Slots = append(priors.Slots, slots...)
	if a.prior == nil {
		for range slots {
			priors.Vectors.Append()
		}
		return
	}
	for chunk := range slices.Chunk(slots, 64*grain) {
		records, classes := a.contents.records(chunk), a.prior.Classes()
		space, scores := make([]float32, len(chunk)*classes), make([][]float32, len(chunk))
		parallel.ForWorkers(len(a.scorers), len(chunk), grain, func(worker, lo, hi int) {
			for i := lo; i < hi; i++ {
				scores[i] = a.scorers[worker].AppendPrior(space[i*classes:][:0], a.prior, records[i])
			}
		})
		for _, row := range scores {
			priors.Vectors.Append(row...)
		}
	}
}

func (a *anchored) Calibrate(moved []uint32) []uint32 {
	s, r := &a.schedule, a.data
	if a.data.Kind() == Edges {
		s.moved += len(moved)
	}
	if s.ruleDue && s.rescoring.left == 0 {
		a.rule, s.ruleDue = a.fitRule(), false
		s.rechoosing.start(r)
	}
	// Choosing a label costs far less than making a prior.
	return s.rechoosing.next(r, 4*(a.quota+len(moved)))
}

// judge returns the probabilities of a record with that prior, among neighbours of that mean score, or nil.
func (a *anchored) judge(prior, around []float32) []float32 {
	scores := a.blend(prior, around)
	if len(scores) > 0 {
		a.calibrate(scores)
	}
	return scores
}

// classify returns the prior of a record, or nothing.
func (a *anchored) classify(record prior.Record) []float32 {
	if a.prior == nil {
		return nil
	}
	return a.scorers[0].AppendPrior(nil, a.prior, record)
}

// blend returns the score that the solver would give a prior among neighbours of a mean score. Either may be empty.
func (a *anchored) blend(prior, around []float32) []float32 {
	if len(prior)+len(around) == 0 {
		return nil
	}
	weight := float32(a.Pull() / (1 + a.Pull()))
	if len(prior) == 0 {
		weight = 0
	} else if len(around) == 0 {
		weight = 1
	}
	scores := make([]float32, len(a.data.Classes()))
	for class, p := range prior {
		scores[class] = weight * p
	}
	for class, p := range around {
		scores[class] += float32((1 - weight) * p)
	}
	return scores
}

func (a *anchored) Adjust(slot uint32, scores []float32) {
	// A first label waits for its prior, or it would often flip a few windows later.
	if a.schedule.rescoring.ahead(slot) && a.data.Published(slot) == None &&
		len(a.data.Graph().Prior(scores[:0:0], slot)) == 0 {
		clear(scores)
		return
	}
	a.calibrate(scores)
}

// calibrate turns the graph's scores into probabilities.
func (a *anchored) calibrate(scores []float32) {
	if a.rule != nil {
		a.evidence(scores)
		a.rule.Apply(scores)
	}
}

func (a *anchored) Choose(scores []float32, held int) int {
	if len(a.schedule.taught) < 2 || len(scores) == 0 || slices.Max(scores) == 0 {
		return None
	}
	return decide.Choose(scores, held)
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
	return refit || a.schedule.rescoring.left > 0 || a.schedule.rechoosing.left > 0
}

func (a *anchored) Refit() { a.schedule.relabelled += a.schedule.labels + 1 }

func (a *anchored) ScoreNew(slot uint32, around []float32) []float32 {
	return a.judge(a.classify(a.contents.records([]uint32{slot})[0]), around)
}

func (a *anchored) ScoreText(text string, around []float32) []float32 {
	return a.judge(a.classify(prior.Record{Terms: new(prior.Splitter).AppendTerms(nil, text)}), around)
}

func (a *anchored) ScoreHeldOut(slot uint32) []float32 {
	return a.judge(a.data.Graph().Prior(nil, slot), aroundWithout(a.data, slot, a.Pull()))
}

func (a *anchored) Words(text string) (words []Word) {
	if a.prior == nil {
		return nil
	}
	for _, w := range a.prior.Words(text) {
		words = append(words, Word{w.Text, a.data.Classes()[w.Class], w.Weight})
	}
	return words
}
