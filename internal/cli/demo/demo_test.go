package demo

import (
	"reflect"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func TestTheSampleIsAlwaysTheSame(t *testing.T) {
	if a, b := newSample(nil), newSample(nil); !reflect.DeepEqual(append(a.calm(200), a.wave(50, lostParcels)...), append(b.calm(200), b.wave(50, lostParcels)...)) {
		t.Error("two samples differ")
	}
}

func TestTheStreamHasWavesThatBringAProblem(t *testing.T) {
	stream := endless{sample: newSample(nil), oldest: 1}
	count := func(ticks int) (negatives, problems, labelled float64) {
		all := 0.0
		for range ticks {
			for _, event := range stream.next() {
				if all++; event.Label != "" {
					labelled++
				}
				switch stream.truth[event.ID] {
				case negative:
					negatives++
				case "":
					problems++
				}
			}
		}
		return negatives / all, problems / all, labelled / all
	}
	for range 2 {
		if negatives, problems, labelled := count(calmTicks); negatives > 0.45 || problems > 0 || labelled < 0.015 {
			t.Errorf("in a calm, %.2f are negative, %.2f about a problem and %.2f labelled", negatives, problems, labelled)
		}
		if negatives, problems, labelled := count(waveTicks); negatives < 0.65 || problems < 0.09 || labelled > 0 {
			t.Errorf("in a wave, %.2f are negative, %.2f about a problem and %.2f labelled", negatives, problems, labelled)
		}
	}
}

func TestTheStreamKeepsALimitedNumberOfRecords(t *testing.T) {
	stream, live := endless{sample: newSample(nil), oldest: 1}, map[string]bool{}
	for stream.reviews.written < mostLive+500 {
		for _, event := range stream.next() {
			if live[event.ID] = true; event.Op == ingest.Delete {
				delete(live, event.ID)
			}
		}
	}
	if len(live) != mostLive || len(stream.truth) != mostLive {
		t.Errorf("%d records are live, and %d remembered", len(live), len(stream.truth))
	}
}

func TestAMessageIsOneLineThatATerminalDoesNotObey(t *testing.T) {
	var out strings.Builder
	printer := Printer{Out: &out, Width: 70}
	printer.show(message{ID: "r1", Label: positive, Previous: negative, Confidence: 0.9}, "\x1b[2Jtwo\nlines "+strings.Repeat("and more ", 20))
	line := strings.TrimSuffix(out.String(), "\n")
	if !strings.Contains(line, "negative → positive  0.90") || strings.ContainsAny(line, "\x1b\n") || len([]rune(line)) > 70 {
		t.Errorf("got %q", line)
	}
}
