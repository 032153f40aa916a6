package console

import (
	"context"
	"math"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

const (
	keptChanges     = 20
	keptCorrections = 50
	keptFlips       = 5 // for each correction
	keptTrials      = 500
	// A label reaches most records through the model, which is fitted again in a
	// later window. So flips count toward it for aftermath, and through any empty
	// windows that follow, until another label is applied.
	aftermath = 10 * time.Second
)

// The states of a correction.
const (
	sent      = "sent"
	applied   = "applied"
	unchanged = "unchanged"
)

// change is a record's label as one window published it.
type change struct {
	ID             string    `json:"id"`
	Text           string    `json:"text"`
	Label          *string   `json:"label"`
	Previous       *string   `json:"previous"`
	Labels         *[]string `json:"labels,omitempty"`
	PreviousLabels *[]string `json:"previous_labels,omitempty"`
	Confidence     float32   `json:"confidence"`
	Source         string    `json:"source"`
	Version        uint64    `json:"version"`
}

// correction is a label given through this console, with the flips that followed it.
type correction struct {
	sentLabel
	Text    string   `json:"text"`
	State   string   `json:"state"`
	Flipped int      `json:"flipped"`
	Flips   []change `json:"flips"`
	// Records is the number of ids that got the label at once, of which ID is the first.
	Records int `json:"records"`
	ids     map[string]bool
}

type accuracy struct {
	Estimate *float64 `json:"estimate"`
	Low      float64  `json:"low"`
	High     float64  `json:"high"`
	Trials   int      `json:"trials"`
}

type recentActivity struct {
	Arrivals    []change     `json:"arrivals"`
	Flips       []change     `json:"flips"`
	Corrections []correction `json:"corrections"`
}

// activity remembers what the last windows did. Its lists have the newest first.
type activity struct {
	mu              sync.Mutex
	arrivals, flips []change
	corrections     []*correction
	hits            []bool
	// latest takes the flips until its aftermath ends.
	latest *correction
	ends   time.Time
}

func (a *activity) observe(now time.Time, result engine.Result) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, trial := range result.Predictions {
		// A person labels the doubtful and the wrong, which would drag the estimate down.
		chosen := slices.ContainsFunc(a.corrections, func(c *correction) bool { return c.ids[trial.ID] })
		if !chosen {
			a.hits = append(a.hits, trial.Predicted == trial.Given)
		}
	}
	a.hits = a.hits[max(0, len(a.hits)-keptTrials):]

	var arrivals, flips, inferredFlips []change
	flipped := 0
	for _, c := range slices.Backward(result.Changes) {
		switch {
		case engine.Flipped(c):
			flips = keep(flips, c, keptChanges)
			if c.Source != sink.Given {
				inferredFlips = keep(inferredFlips, c, keptFlips)
				flipped++
			}
		case !c.Deleted && !engine.HadLabel(c):
			arrivals = keep(arrivals, c, keptChanges)
		}
	}
	a.arrivals, a.flips = prepend(a.arrivals, keptChanges, arrivals...), prepend(a.flips, keptChanges, flips...)
	a.settle(now, result.Changes)
	if now.After(a.ends) && result.Stats.Events > 0 {
		a.latest = nil
	}
	if c := a.latest; c != nil {
		c.Flipped, c.Flips = c.Flipped+flipped, prepend(inferredFlips, keptFlips, c.Flips...)
	}
}

// settle marks the corrections that a window applied.
func (a *activity) settle(now time.Time, changes []sink.Change) {
	waiting := map[string]*correction{}
	for _, c := range a.corrections {
		if c.State == sent {
			waiting[c.ID] = c
		}
	}
	for _, published := range changes {
		if c := waiting[published.ID]; c != nil && (published.Deleted || c.heldBy(published)) {
			c.State, a.latest, a.ends = applied, c, now.Add(aftermath)
		}
	}
}

func (c *correction) heldBy(published sink.Change) bool {
	// Under --rename, the label that is published may be another than the one sent.
	return c.takesBack() || published.Source == sink.Given
}

// expect notes a label that is about to be sent. The effect on a record that
// is not here cannot be seen, so then it notes nothing.
func (a *activity) expect(ids []string, label givenLabel, before *engine.Record) *correction {
	if before == nil {
		return nil
	}
	c := &correction{sentLabel: sentLabel{ids[0], label}, Text: excerpt(before.Text), State: sent, Records: len(ids), ids: map[string]bool{}}
	for _, id := range ids {
		c.ids[id] = true
	}
	if given := before.Source == sink.Given; given && label.equals(before.Change) || !given && label.takesBack() {
		c.State = unchanged
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	overtaken := func(earlier *correction) bool { return earlier.ID == c.ID && earlier.State == sent }
	a.corrections = prepend(slices.DeleteFunc(a.corrections, overtaken), keptCorrections, c)
	return c
}

// underWay returns the labels that have been sent and not yet applied.
func (a *activity) underWay() (events []ingest.Event) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, c := range a.corrections {
		if c.State == sent && !c.takesBack() {
			events = append(events, c.event(c.ID))
		}
	}
	return events
}

func (a *activity) forget(c *correction) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.corrections = slices.DeleteFunc(a.corrections, func(other *correction) bool { return other == c })
}

// accuracy is the share of recent given labels that had been predicted, with Wilson's 95% interval.
func (a *activity) accuracy() accuracy {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.hits) == 0 {
		return accuracy{High: 1}
	}
	const z = 1.96
	n, right := float64(len(a.hits)), 0.0
	for _, hit := range a.hits {
		if hit {
			right++
		}
	}
	estimate := right / n
	centre, spread := (right+z*z/2)/(n+z*z), z/(n+z*z)*math.Sqrt(right*(1-estimate)+z*z/4)
	return accuracy{&estimate, max(0, centre-spread), min(1, centre+spread), len(a.hits)}
}

func (a *activity) snapshot() recentActivity {
	a.mu.Lock()
	defer a.mu.Unlock()
	return recentActivity{
		Arrivals: append([]change{}, a.arrivals...),
		Flips:    append([]change{}, a.flips...),
		Corrections: convert(a.corrections, func(c *correction) correction {
			copied := *c
			copied.Flips = append([]change{}, c.Flips...)
			return copied
		}),
	}
}

func (c *Console) recent(r *http.Request) (any, error) {
	recent := c.activity.snapshot()
	lists := [][]change{recent.Arrivals, recent.Flips}
	for _, correction := range recent.Corrections {
		lists = append(lists, correction.Flips)
	}
	// During a long window the lists go out without their texts, rather than late.
	ctx, cancel := context.WithTimeout(r.Context(), time.Second)
	defer cancel()
	_ = c.reader.each(ctx, func(e *engine.Engine) {
		for _, changes := range lists {
			for i := range changes {
				if found, ok := e.Inspect().Record(changes[i].ID); ok {
					changes[i].Text = excerpt(found.Text)
				}
			}
		}
	})
	return recent, nil
}

func keep(changes []change, c sink.Change, most int) []change {
	if len(changes) == most {
		return changes
	}
	return append(changes, change{
		ID: c.ID, Label: orNull(c.Label), Previous: orNull(c.Previous), Confidence: c.Confidence, Source: string(c.Source), Version: c.Version,
		Labels: listIf(c.MultiLabel, c.Labels), PreviousLabels: listIf(c.MultiLabel, c.PreviousLabels),
	})
}

func prepend[T any](older []T, most int, newer ...T) []T {
	all := slices.Concat(newer, older)
	return all[:min(most, len(all))]
}
