package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model/decide"
	"github.com/dynlp/dynlp/internal/model/labelshift"
)

// calibrationRecords is how many labelled records, and how many others, a calibration is fitted to.
const calibrationRecords = 4096

// calibration turns a record's prior and its neighbours' scores into probabilities.
type calibration struct {
	// graph is the neighbours' share of a record's score.
	graph float32
	rule  *decide.Rule
	// sharpness is the factor by which the rule's logits were tempered.
	sharpness float32
	// A record is as likely as not to fit no class where its typicality is at
	// midpoint. width is that of the logistic curve, or 0 for no such doubt.
	midpoint, width float32
	reference       labelshift.Reference
}

func (c *calibration) novelty(typicality float32) float32 {
	if c.width == 0 {
		return 0
	}
	// Some of the class's probability stays, so that the label does.
	const most = 0.9
	return float32(most / (1 + math.Exp(float64((typicality-c.midpoint)/c.width))))
}

// fitCalibration has no rule for lack of two classes.
func (a *anchored) fitCalibration() (c calibration) {
	if len(a.schedule.taught) < 2 {
		return c
	}
	a.warnOfUnknownShares()
	held, given, open := a.calibrationSample()
	if len(given) == 0 {
		return c
	}
	// Neighbours vouch for the label that they learnt from, so only cross-validation can weigh them.
	if c.graph = 0.5; a.prior != nil {
		c.graph = a.prior.Graph
	}
	e := decide.Evidence{Counts: make([]int, len(a.labels)), Given: given, Shares: a.schedule.shares}
	for _, class := range a.schedule.taught {
		e.Counts[class] = a.labels[class]
	}
	for i := range held {
		e.Held = append(e.Held, a.rawScores(&held[i], c.graph))
	}
	for i := range open {
		e.Open = append(e.Open, a.rawScores(&open[i], c.graph))
	}
	rule := decide.Fit(e)

	unseen, baseline := a.unseenShares()
	accuracy, even := a.expectedAccuracy(rule, e, agreement(open, len(a.labels))), 1/float64(len(a.schedule.taught))
	// The baseline doubt only orders the records. It must not lower their mean confidence.
	rule, sharpness := rule.Tempered(e.Rows(), even+(accuracy-even)/(1-baseline))
	c.rule, c.sharpness = rule, float32(sharpness)
	c.fitNovelty(open, unseen+baseline)
	for i := range e.Open {
		rule.Apply(&e.Open[i])
	}
	// A rule that had to be sharpened is surer than the held-out labels bear out.
	c.reference = labelshift.NewReference(e.Open, wonShares(e.Open, e.Counts), max(0.5, min(1, 0.7/sharpness)))
	return c
}

// wonShares returns the share of rows that each class wins. Each class that has a label counts one more.
func wonShares(rows []decide.Shortlist, labels []int) []float64 {
	shares := make([]float64, len(labels))
	for class, n := range labels {
		shares[class] = float64(min(1, n))
	}
	for i := range rows {
		if rows[i].N > 0 {
			class, _ := rows[i].Best()
			shares[class]++
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// calibrationSample returns labelled records as if they had no label, their classes, and others like them.
func (a *anchored) calibrationSample() (held []opinion, given []int, open []opinion) {
	perClass, represented := make([]int, len(a.labels)), a.represented()
	for slot := range scattered(a.data) {
		switch class := a.data.Given(slot); {
		case class == None && len(open) < calibrationRecords && represented(slot):
			if o := a.opinionOf(slot); o.own.N+o.around.N > 0 {
				o.typicality = a.typicality.among(a.data, slot)
				open = append(open, o)
			}
		case class != None && slices.Contains(a.schedule.taught, class) && (len(given) < calibrationRecords/2 || perClass[class] == 0):
			o := a.heldOut(slot)
			if o.own.N+o.around.N == 0 {
				if perClass[class] > 0 {
					continue
				}
				o.own = shortlistOf(a.data.Graph().TopScores, slot)
			}
			held, given = append(held, o), append(given, class)
			perClass[class]++
		}
	}
	return held, given, open
}

// trust rises from 0 toward 1 with the given labels of a class, and is one half at that many.
func (a *anchored) trust(half float64) float64 {
	labels := float64(a.schedule.labels) / float64(max(1, len(a.schedule.taught)))
	return labels / (labels + half)
}

// expectedAccuracy estimates how many of the open records the rule gets right.
//
// Self-training spreads a label to the records that then vouch for it, so the
// held-out scores flatter, and the more the fewer labels a class has. The
// regression's cross-validation errs the other way. The estimate lies between the
// two, and a handful of labels moves it only a little from a modest start.
func (a *anchored) expectedAccuracy(rule *decide.Rule, e decide.Evidence, agreement float64) (accuracy float64) {
	// Guessing the class with the most labels gets this many right.
	chance := float64(slices.Max(a.labels)) / float64(max(1, a.schedule.labels))
	chance = min(chance, 0.9)
	var listed, right float64
	for i, row := range e.Held {
		if rule.Apply(&row); row.Find(e.Given[i]) >= 0 {
			class, _ := row.Best()
			listed, right = listed+1, right+float64(kv.Flag(class == e.Given[i]))
		}
	}
	// The mean confidence is the better guide where people label only what is doubtful.
	accuracy = max(rule.Confidence(e.Rows())*listed, right) / float64(len(e.Held))
	if a.prior != nil {
		validated := float64(a.prior.Accuracy)
		accuracy = validated + float64(a.trust(40)*max(0, accuracy-validated))
	}
	const startWeight = 8
	startSkill := 0.05 + float64(0.85*agreement*agreement*agreement)
	if a.prior != nil {
		// An encoder makes more of a class's description than of one record.
		startSkill = min(0.9, startSkill+float64(0.2*a.prior.Described))
	}
	tested := float64(max(0, a.schedule.labels-len(a.schedule.taught)))
	return (float64(tested*accuracy) + startWeight*(chance+startSkill*(1-chance))) / (tested + startWeight)
}

// unseenShares returns the estimated share of records that fit no class, and the
// share that is doubted in any case.
func (a *anchored) unseenShares() (estimate, baseline float64) {
	if a.prior == nil {
		return 0, 0
	}
	// The estimate is about this much where there is no such class.
	const noise = 0.03
	return max(0, float64(a.prior.Unseen)-noise), noise
}

// fitNovelty places the curve so that the mean novelty of the open records is share.
func (c *calibration) fitNovelty(open []opinion, share float64) {
	if share == 0 {
		return
	}
	c.width = 0.35
	low, high := float32(-6), float32(3)
	for range 10 {
		c.midpoint = (low + high) / 2
		sum := float64(c.novelty(0))
		for i := range min(len(open), 1024) {
			sum += float64(c.novelty(open[i].typicality))
		}
		if sum < share*float64(min(len(open), 1024)+1) {
			low = c.midpoint
		} else {
			high = c.midpoint
		}
	}
}

func (a *anchored) warnOfUnknownShares() {
	if a.sharesWarned {
		return
	}
	a.sharesWarned = true
	for _, name := range slices.Sorted(maps.Keys(a.options.Shares)) {
		if _, known := a.data.FindClass(name); !known {
			a.options.Notice(fmt.Sprintf("--shares names the class %q, which no given label has so far; its share applies once one has. The classes are %q",
				name, a.data.Classes()))
		}
	}
}

// agreement returns Cohen's kappa between records' priors and their neighbours, or 0 for too few.
// It needs no label, and is high where the classes are clusters, which a few labels can name.
func agreement(open []opinion, classes int) float64 {
	const leastRecords = 50
	own, around := make([]float64, classes), make([]float64, classes)
	var same, all float64
	for i := range open {
		if o := &open[i]; o.own.N > 0 && o.around.N > 0 {
			a, _ := o.own.Best()
			b, _ := o.around.Best()
			own[a], around[b], same, all = own[a]+1, around[b]+1, same+float64(kv.Flag(a == b)), all+1
		}
	}
	if all < leastRecords {
		return 0
	}
	chance := floats.Dot(own, around) / (all * all)
	return max(0, same/all-chance) / max(1e-9, 1-chance)
}
