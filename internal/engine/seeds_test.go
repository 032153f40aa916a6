package engine

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/sink"
)

func unlabelled(events []ingest.Event) []ingest.Event {
	for i := range events {
		events[i].Label = ""
	}
	return events
}

// ticketStream has texts about invoices, then as many about parcels.
func ticketStream() (events []ingest.Event) {
	for i := range 80 {
		words := [][]string{{"invoice", "refund", "charge", "price"}, {"parcel", "courier", "late", "lost"}}[i/40]
		events = append(events, text(fmt.Sprint("r", i), fmt.Sprintf("my %s %s number%d", words[i%4], words[(i+1+i/4%3)%4], i%11), ""))
	}
	return events
}

func ticketConfig() Config {
	config := configFor(Anchored)
	config.Classes = []ListedClass{{Name: "Billing", Examples: []string{"a wrong invoice"}}, {Name: "shipping", Description: "A late parcel"}}
	return config
}

func expectHalves(t *testing.T, e *Engine, first, second string) {
	t.Helper()
	labels := slices.Collect(e.Labels())
	for i, change := range labels {
		if want := []string{first, second}[i/40]; change.Label != want || len(labels) != 80 {
			t.Fatalf("%s of %d records is %q, want %q", change.ID, len(labels), change.Label, want)
		}
	}
}

func TestClassesLabelFromTheirWords(t *testing.T) {
	e := start(t, ticketConfig())
	if e.Busy() {
		t.Error("an empty engine is busy")
	}
	changes := mustApply(t, e, ticketStream()...).Changes
	newFakeEncoder("", 0).settle(t, e)
	expectHalves(t, e, "Billing", "shipping")
	if slices.ContainsFunc(changes, func(c sink.Change) bool { return c.Source == sink.Given || !strings.HasPrefix(c.ID, "r") }) || e.Classes()[0].Given > 0 {
		t.Error("a seed record shows")
	}
	for event := range e.Stored().Events() {
		if event.Label != "" {
			t.Errorf("the stored events hold %+v", event)
		}
	}
}

func TestClassesLabelFromTheirMeaning(t *testing.T) {
	f := newFakeEncoder("a", 32)
	config := f.config()
	config.Classes = []ListedClass{{Name: "good"}, {Name: "bad"}}
	e := start(t, config)
	if f.settle(t, e, unlabelled(synonymStream(200))...); shareRight(e) < leastRight {
		t.Errorf("%v are right", shareRight(e))
	}
}

func TestGivenLabelsTakeOverFromADescription(t *testing.T) {
	config, f := configFor(Anchored), newFakeEncoder("", 0)
	config.Classes = []ListedClass{{Name: "a", Description: "invoice refund"}, {Name: "b", Description: "parcel courier"}}
	e := start(t, config)
	f.settle(t, e, ticketStream()...)
	expectHalves(t, e, "a", "b")
	var given, takenBack []ingest.Event
	for i := range 2 * descriptionLabels {
		id := fmt.Sprint("r", i/2+40*(i%2))
		given, takenBack = append(given, ingest.Event{Op: ingest.SetLabel, ID: id, Label: []string{"B", "A"}[i%2]}), append(takenBack, ingest.Event{Op: ingest.SetLabel, ID: id})
	}
	f.settle(t, e, given...)
	expectHalves(t, e, "b", "a")
	f.settle(t, e, takenBack...)
	expectHalves(t, e, "a", "b")
}

func TestTheListIsClosed(t *testing.T) {
	config := ticketConfig()
	config.Renames = map[string]string{"post": "SHIPPING"}
	e := start(t, config)
	rejected := e.Check([]ingest.Event{text("a", "x", " billing"), text("b", "x", "biling"), text("c", "x", "post"), {Op: ingest.SetLabel, ID: "a", Label: "other"}})
	if len(rejected) != 2 || rejected[0].Index != 1 || rejected[1].Index != 3 || !strings.Contains(rejected[0].Err.Error(), "--classes does not list") {
		t.Errorf("rejected %v", rejected)
	}
	if changes := mustApply(t, e, text("c", "x", "post")).Changes; changes[0].Label != "shipping" {
		t.Errorf("the list does not decide the spelling: %v", changes)
	}
	for want, change := range map[string]func(*Config){
		"twice":         func(c *Config) { c.Classes = append(c.Classes, ListedClass{Name: "BILLING"}) },
		"another name":  func(c *Config) { c.Renames = map[string]string{"billing": "shipping"} },
		"does not list": func(c *Config) { c.Renames = map[string]string{"x": "y"} },
		"--max-classes": func(c *Config) { c.MaxClasses = 1 },
	} {
		config := ticketConfig()
		if change(&config); config.Validate() == nil || !strings.Contains(config.Validate().Error(), want) {
			t.Errorf("got %v, want %q", config.Validate(), want)
		}
	}
}

func TestAStateFollowsItsList(t *testing.T) {
	f, store := newFakeEncoder("", 0), kv.Memory{}
	e := start(t, configFor(Anchored))
	f.settle(t, e, ticketStream()...)
	e = reload(t, e, ticketConfig(), store)
	f.settle(t, e)
	expectHalves(t, e, "Billing", "shipping")
	if e = reload(t, e, ticketConfig(), store); e.Busy() {
		t.Error("the same list makes work")
	}
	config := ticketConfig()
	config.Classes[1] = ListedClass{Name: "LostParcel"}
	e = reload(t, e, config, store)
	f.settle(t, e)
	expectHalves(t, e, "Billing", "LostParcel")
	e = reload(t, e, configFor(Anchored), store)
	f.settle(t, e)
	expectHalves(t, e, "", "")
}
