package sink

import (
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/confluent"
	"github.com/dynlp/dynlp/internal/codec/registry"
	"github.com/dynlp/dynlp/internal/codec/registry/registrytest"
)

var (
	twoLabels = Change{
		ID: "r2", MultiLabel: true, Labels: []string{"good", "bad"}, PreviousLabels: []string{},
		Confidence: 0.5, Classes: classes, Scores: []float32{0.5, 0.75}, Version: 17,
	}
	noEvidence = Change{ID: "r0", MultiLabel: true, PreviousLabels: []string{"bad"}, Version: 1}
)

func TestSetsInJSON(t *testing.T) {
	for want, c := range map[string]Change{
		`{"id":"r2","labels":["good","bad"],"confidence":0.5,"scores":{"bad":0.5,"good":0.75},"source":"inferred","previous":[],"version":17}`: twoLabels,
		`{"id":"r0","labels":null,"confidence":0,"scores":{},"source":"inferred","previous":["bad"],"version":1}`:                              noEvidence,
		`{"id":"r1","labels":[],"confidence":1,"scores":{},"source":"given","previous":null,"version":0}`:                                      {ID: "r1", MultiLabel: true, Labels: []string{}, Confidence: 1, Source: Given},
	} {
		if got := string(appendJSON(nil, c)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSetsDecodeUnderTheirSchemas(t *testing.T) {
	server := registrytest.Start(t)
	client, err := registry.New(registry.Config{URL: server.URL}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		format string
		change Change
		want   []string
	}{
		{"avro", twoLabels, []string{`"labels":["good","bad"]`, `"previous":[]`, `"good":0.75`, `"version":17`}},
		{"avro", noEvidence, []string{`"labels":null`, `"previous":["bad"]`}},
		{"protobuf", twoLabels, []string{`"labels":["good","bad"]`, `"labels_null":false`, `"previous_null":false`, `"good":0.75`}},
		{"protobuf", noEvidence, []string{`"labels_null":true`, `"previous":["bad"]`}},
	} {
		e, err := NewEncoder(t.Context(), EncoderOptions{Format: c.format, Topic: c.format, MultiLabel: true, Registry: ingest.Registry{URL: server.URL}})
		if err != nil {
			t.Fatal(err)
		}
		v, err := confluent.NewDecoder(client, limits).Decode(t.Context(), confluent.Origin{Topic: c.format}, e.Encode(c.change), strings.ToUpper(c.format))
		for _, part := range c.want {
			if got := string(v.AppendJSON(nil)); err != nil || !strings.Contains(got, part) {
				t.Errorf("%s: %s lacks %s: %v", c.format, got, part, err)
			}
		}
	}
}
