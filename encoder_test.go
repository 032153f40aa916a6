package dynlp

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/encoder/encodertest"
)

func TestAnEncoderJoinsALoadedState(t *testing.T) {
	var events []Event
	for i := range 40 {
		events = append(events, Event{ID: fmt.Sprint(i), Text: encodertest.Synonym([]string{"good", "bad"}[i%2], i)})
	}
	l, fake := mustNew(t, Options{}), &encodertest.Fake{Name: "a", Size: 16}
	if _, err := l.Apply(events); err != nil {
		t.Fatal(err)
	}
	load := func(options Options) (*Labeller, error) {
		var saved bytes.Buffer
		if err := l.Save(&saved); err != nil {
			t.Fatal(err)
		}
		return Load(&saved, options)
	}
	encoder, err := OpenEncoder(t.Context(), fake.Serve(t), EncoderOptions{Wait: time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	defer encoder.Close()
	if l, err = load(Options{Encoder: encoder, Classes: []Class{{Name: "good"}, {Name: "bad"}}}); err != nil {
		t.Fatal(err)
	}

	fake.Down.Store(true)
	if _, err := l.Apply([]Event{{ID: "new", Text: "goodxnew"}}); err == nil {
		t.Error("a window went without its encoder")
	}
	fake.Down.Store(false)
	if _, err := l.Flush(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, event := range events {
		if label, _ := l.Label(event.ID); label.Label != encodertest.Meaning(event.Text) {
			t.Errorf("%q is labelled %q", event.Text, label.Label)
		}
	}
	if _, live := l.Label("new"); live {
		t.Error("the failed window was applied")
	}
	if _, err := load(Options{}); err == nil || !strings.Contains(err.Error(), "Options.DropVectors") {
		t.Errorf("without the encoder: %v", err)
	}
	if _, err := load(Options{DropVectors: true}); err != nil {
		t.Error(err)
	}
}
