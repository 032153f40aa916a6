package feed

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/dynlp/dynlp"
	"github.com/dynlp/dynlp/ingest"
)

// recorder notes its windows, and rejects the id "bad".
type recorder struct{ calls []string }

func (r *recorder) Check(events []dynlp.Event) map[int]error {
	rejected := map[int]error{}
	for i, e := range events {
		if e.ID == "bad" {
			rejected[i] = errors.New("unfit")
		}
	}
	return rejected
}

func (r *recorder) Apply(events []dynlp.Event) ([]dynlp.Label, error) {
	ids := ""
	for _, e := range events {
		ids += e.ID
	}
	r.calls = append(r.calls, ids)
	return nil, nil
}

func (r *recorder) Flush(context.Context) ([]dynlp.Label, error) {
	r.calls = append(r.calls, "flush")
	return nil, nil
}

func TestWindows(t *testing.T) {
	last := func() []ingest.Event { return []ingest.Event{{ID: "z"}} }
	for want, options := range map[string]Options{
		"[ab c d z flush] <nil>":    {Batch: 2, Last: last, Skip: func(error) {}},
		"[ab] a.csv, line 4: unfit": {Batch: 2, Last: last},
	} {
		file, err := ingest.OpenReader(t.Context(), "a.csv", strings.NewReader("id,text\na,t\nb,t\nbad,t\nc,t\nd,t\n"), ingest.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var r recorder
		err = Run(t.Context(), file, &r, options)
		if got := fmt.Sprint(r.calls, err); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
