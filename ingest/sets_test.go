package ingest_test

import (
	"reflect"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func TestSetsInMessages(t *testing.T) {
	d, err := ingest.NewDecoder(ingest.Options{MultiLabel: true, LabelTopics: []string{"labels"}})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		topic, value string
		op           ingest.Op
		want         []string
	}{
		{"in", `{"text": "t", "label": ["b", "a", "B"]}`, ingest.PutText, []string{"b", "a"}},
		{"in", `{"text": "t", "label": []}`, ingest.PutText, []string{}},
		{"in", `{"text": "t", "label": "a, b; c"}`, ingest.PutText, []string{"a, b", "c"}},
		{"in", `{"text": "t", "label": ""}`, ingest.PutText, nil},
		{"in", `{"text": "t"}`, ingest.PutText, nil},
		{"in", `{"label": []}`, ingest.SetLabel, []string{}},
		{"in", `{"label": null}`, ingest.SetLabel, nil},
		{"in", `{"op": "u", "source": {"table": "t"}, "after": {"text": "__debezium_unavailable_value", "label": ["a"]}}`, ingest.Amend, []string{"a"}},
		{"labels", `{"labels": ["a"]}`, ingest.SetLabel, []string{"a"}},
		{"labels", `["a", "b"]`, ingest.SetLabel, []string{"a", "b"}},
		{"labels", `[]`, ingest.SetLabel, []string{}},
		{"labels", `a|b`, ingest.SetLabel, []string{"a", "b"}},
	} {
		events, err := d.Decode(t.Context(), c.topic, []byte("k"), []byte(c.value))
		if err != nil || len(events) != 1 || events[0].Op != c.op || events[0].Label != "" || !reflect.DeepEqual(events[0].Labels, c.want) {
			t.Fatalf("%s: got %#v, %v", c.value, events, err)
		}
		if again, err := d.Decode(t.Context(), "in", []byte("k"), events[0].AppendJSON(nil)); err != nil || !reflect.DeepEqual(again, events) {
			t.Errorf("%s: its own message reads back as %#v, %v", c.value, again, err)
		}
	}
}
