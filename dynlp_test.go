package dynlp

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func mustNew(t *testing.T, options Options) *Labeller {
	t.Helper()
	l, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func syntheticWindow(random *rand.Rand) (events []Event) {
	for range 60 {
		id := random.IntN(300)
		event := Event{ID: fmt.Sprint(id)}
		for range 6 {
			event.Text += fmt.Sprintf("w%dx%d ", random.IntN(30), id%3*random.IntN(2))
		}
		switch random.IntN(8) {
		case 0:
			event.Op = ingest.Delete
		case 1:
			event.Label = fmt.Sprint("class", id%3)
		}
		events = append(events, event)
	}
	return events
}

func TestSaveAndLoadChangeNothing(t *testing.T) {
	steady, restarted, random := mustNew(t, Options{}), mustNew(t, Options{}), rand.New(rand.NewPCG(1, 1))
	for window := range 8 {
		events := syntheticWindow(random)
		want, wantErr := steady.Apply(events)
		got, err := restarted.Apply(events)
		if err != nil || wantErr != nil || len(want) == 0 || !reflect.DeepEqual(got, want) {
			t.Fatalf("window %d: got %d changes and %v, want %d and %v", window, len(got), err, len(want), wantErr)
		}
		var file bytes.Buffer
		if err := restarted.Save(&file); err != nil {
			t.Fatal(err)
		}
		if window%2 == 1 {
			if restarted, err = Load(&file, Options{}); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestADamagedSnapshotIsRefused(t *testing.T) {
	l := mustNew(t, Options{})
	var file bytes.Buffer
	if _, err := l.Apply(syntheticWindow(rand.New(rand.NewPCG(1, 1)))); err != nil || l.Save(&file) != nil {
		t.Fatal(err)
	}
	flipped := slices.Clone(file.Bytes())
	flipped[len(flipped)/2] ^= 1
	for name, data := range map[string][]byte{"empty": nil, "cut short": file.Bytes()[:file.Len()-5], "one bit flipped": flipped} {
		if _, err := Load(bytes.NewReader(data), Options{}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestErrorsNameOptions(t *testing.T) {
	l := mustNew(t, Options{MaxClasses: 1})
	_, tooMany := l.Apply([]Event{{ID: "1", Label: "a"}, {ID: "2", Label: "b"}})
	var file bytes.Buffer
	if err := l.Save(&file); err != nil {
		t.Fatal(err)
	}
	_, otherK := Load(&file, Options{K: 5})
	_, negative := New(Options{Effort: -1})
	for want, err := range map[string]error{"Options.MaxClasses": tooMany, "Options.K=10": otherK, "Options.Effort": negative} {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "--") {
			t.Errorf("got %v, want an error that names %s and no flag", err, want)
		}
	}
}
