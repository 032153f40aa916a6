package ingest

import "testing"

func TestATextBesideAVector(t *testing.T) {
	for _, c := range []struct {
		value, vectorField string
		textFields         []string
		text               string
		keeps              bool
	}{
		{value: `"text": "a"`, text: "a"},
		{value: `"text": "a"`, vectorField: "vector"},
		{value: `"t": "a", "u": "b"`, vectorField: "vector", textFields: []string{"t", "u"}, text: "a\nb"},
		{value: `"text": {"not": "a text"}`},
		{value: `"text": "__debezium_unavailable_value"`, keeps: true},
	} {
		options := DefaultOptions()
		options.VectorField, options.TextFields = c.vectorField, c.textFields
		decoder, err := NewDecoder(options)
		if err != nil {
			t.Fatal(err)
		}
		events, err := decoder.Decode(t.Context(), "in", nil, []byte(`{"id": "r", "vector": [1, 2], `+c.value+"}"))
		if err != nil || events[0].Op != PutVector || len(events[0].Vector) != 2 || events[0].Text != c.text || events[0].KeepsText != c.keeps {
			t.Errorf("%+v: got %+v, %v", c, events, err)
		}
	}
}
