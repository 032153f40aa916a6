package upload

import (
	"fmt"
	"testing"

	"github.com/dynlp/dynlp/ingest"
)

func TestEachEventGoesToItsTopic(t *testing.T) {
	events := []ingest.Event{{ID: "a", Text: "t"}, {Op: ingest.SetLabel, ID: "a", Label: "x"}, {Op: ingest.Delete, ID: "a"}}
	for labels, topic := range map[string]string{"": "in", "given": "given"} {
		messages, counts := Options{Input: "in", Labels: labels}.encode(events)
		got := ""
		for _, m := range messages {
			got += fmt.Sprintf("%s %s %s;", m.Topic, m.Key, m.Value)
		}
		want := `in a {"id":"a","text":"t"};` + topic + ` a {"id":"a","label":"x"};in a ;`
		if got != want || counts != (Counts{1, 1, 1}) || messages[2].Value != nil {
			t.Errorf("got %s and %+v, want %s", got, counts, want)
		}
	}
}
