package engine

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
)

const (
	minute = int64(60_000)
	day    = 24 * 60 * minute
	epoch  = 20_000 * day
)

func retaining(retention int64) Config {
	config := configFor(Harmonic)
	config.Retention = time.Duration(retention) * time.Millisecond
	return config
}

// spaced returns n records from a time on, a gap apart.
func spaced(prefix string, n int, from, gap int64) (events []ingest.Event) {
	for i := range n {
		events = append(events, ingest.Event{ID: fmt.Sprint(prefix, i), Time: from + int64(i)*gap})
	}
	return events
}

func TestRetentionFollowsEventTime(t *testing.T) {
	e := start(t, retaining(100))
	put := func(id string, time int64) ingest.Event { return ingest.Event{ID: id, Time: time} }
	mustApply(t, e, put("old", 10), put("renewed", 10), ingest.Event{Op: ingest.SetLabel, ID: "awaited", Label: "a", Time: 10})
	mustApply(t, e, put("renewed", 100))
	result := mustApply(t, e, put("new", 150), put("late", 20))
	if want := (Dropped{Expired: 1, Late: 1, LateTime: 20, ExpiredLabels: 1}); result.Dropped != want {
		t.Errorf("dropped %+v, want %+v", result.Dropped, want)
	}
	mustApply(t, e, put("awaited", 150))
	expectLabels(t, e, "renewed: new: awaited:")
}

func TestAWrongClockDoesNotMoveTimeForTheRest(t *testing.T) {
	history, wrong := spaced("r", 300, epoch, 60*minute), spaced("w", 20, epoch+400*day, 1)
	var mixed []ingest.Event
	for i, event := range history {
		if mixed = append(mixed, event); i%3 == 2 {
			mixed = append(mixed, spaced(fmt.Sprint("w", i, "-"), 1, epoch+400*day, 0)...)
		}
	}
	for name, windows := range map[string][][]ingest.Event{
		"first": {wrong[:1], history}, "amid": {history[:150], wrong[:1], history[150:]}, "a burst at the end": {history, wrong}, "one in four": {mixed},
	} {
		e, sent := start(t, retaining(30*day)), 0
		for _, window := range windows {
			mustApply(t, e, window...)
			sent += len(window)
		}
		if e.Live() != sent {
			t.Errorf("%s: %d of %d records are left", name, e.Live(), sent)
		}
	}
}

func TestTimeStopsAtThePresent(t *testing.T) {
	e := start(t, retaining(30*minute))
	mustApply(t, e, spaced("r", 300, epoch, 1)...)
	if _, err := e.Apply(Window{Events: spaced("w", 1000, epoch+50*minute, 1), Horizon: epoch + minute}); err != nil || e.Live() != 1300 {
		t.Errorf("%d records are left: %v", e.Live(), err)
	}
}

func TestTimeJumpsOnceEnoughEventsAgreeEvenAcrossRestarts(t *testing.T) {
	config, saved := retaining(30*minute), kv.Memory{}
	e := start(t, config)
	mustApply(t, e, spaced("r", 100, epoch, 1)...)
	ahead := 0
	for _, event := range spaced("n", 15, epoch+day, 1) {
		e.Save(saved.Put)
		var err error
		if e, err = Load(config, saved.Scan); err != nil {
			t.Fatal(err)
		}
		ahead += mustApply(t, e, event).Ahead
	}
	if e.Live() != 15 || ahead < 9 {
		t.Errorf("%d records are left, after %d were ahead", e.Live(), ahead)
	}
}

func TestASteadyStreamExpiresOnTime(t *testing.T) {
	for _, gap := range []int64{minute, 7 * minute, 25 * minute} {
		e := start(t, retaining(60*minute))
		for _, event := range spaced("r", 200, epoch, gap) {
			mustApply(t, e, event)
		}
		if want := int(60*minute/gap) + 1; e.Live() != want {
			t.Errorf("with a gap of %d ms, %d records are left, want %d", gap, e.Live(), want)
		}
	}
}

func TestAnEditNeverDeletes(t *testing.T) {
	e := start(t, retaining(30*minute))
	mustApply(t, e, append(spaced("r", 3, epoch, 1), ingest.Event{ID: "undated"})...)
	const seconds = epoch / 1000
	mustApply(t, e, ingest.Event{ID: "r0", Text: "kettle", Time: seconds}, ingest.Event{Op: ingest.Amend, ID: "r1", Label: "a", Time: seconds},
		ingest.Event{Op: ingest.SetLabel, ID: "r2", Label: "b", Time: seconds}, ingest.Event{ID: "undated", Time: seconds})
	expectLabels(t, e, "r0: r1:a r2:b undated:")
}

func TestStoredEventsMakeTheSameRecordsUnderOtherSettings(t *testing.T) {
	config, saved := retaining(0), kv.Memory{}
	e := start(t, config)
	events := []ingest.Event{
		{ID: "b", Text: "kettle", Label: "x", Source: "table", Time: epoch}, {ID: "a", Text: "toaster", Time: epoch + 9*minute},
		{Op: ingest.SetLabel, ID: "awaited", Label: "y", Time: epoch}, {Op: ingest.SetLabel, ID: "b", Label: "y"},
	}
	if _, err := e.Apply(Window{Events: events, Remote: []ingest.Event{{ID: "far", Text: "lamp", Label: "x"}}}); err != nil {
		t.Fatal(err)
	}
	e.Save(saved.Put)
	config.K, config.Retention = config.K+1, time.Minute
	stored, err := LoadStored(config, saved.Scan)
	if err != nil {
		t.Fatal(err)
	}
	var got []ingest.Event
	for event, remote := range stored.Events() {
		if remote != (event.ID == "far") {
			t.Errorf("%s is remote: %v", event.ID, remote)
		} else if !remote {
			got = append(got, event)
		}
	}
	if !reflect.DeepEqual(got, events) || stored.Expired(0) != 1 {
		t.Errorf("got %+v, of which %d have expired", got, stored.Expired(0))
	}
}
