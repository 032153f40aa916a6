package encoder

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestServerGetsEachTextOnce(t *testing.T) {
	sent := make(chan []string, 10)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Input []string }
		_ = json.NewDecoder(r.Body).Decode(&request)
		sent <- request.Input
		items := strings.Repeat(`,{"embedding": [3, 4]}`, len(request.Input))
		fmt.Fprintf(w, `{"model": "served", "data": [%s]}`, items[1:])
	}))
	defer server.Close()
	open := func(options Options) Encoder {
		e, err := Open(t.Context(), options)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { e.Close() })
		<-sent
		return e
	}

	e := open(Options{Source: server.URL + "/v1?key=s3cret", Prefix: "q: "})
	if got := fmt.Sprint(mustEncode(t, e, "a", " ", "b", "a")); got != "[[0.6 0.8] [0 0] [0.6 0.8] [0.6 0.8]]" {
		t.Error(got)
	}
	if got := fmt.Sprintf("%q", <-sent); got != `["q: a" "q: b"]` {
		t.Error(got)
	}
	if want := server.URL + "/v1 (2 dimensions, model served)"; e.String() != want {
		t.Errorf("got %s, want %s", e, want)
	}
	if moved := open(Options{Source: server.URL + "/moved", Prefix: "q: ", Token: "new"}); moved.ID() != e.ID() {
		t.Error("the address or the token changed the ID")
	}
	if other := open(Options{Source: server.URL, Prefix: "q: ", Model: "other"}); other.ID() == e.ID() {
		t.Error("another model has the same ID")
	}
}

func TestOpenRefusesWrongOptions(t *testing.T) {
	for want, options := range map[string]Options{
		"or a folder (no such file": {Source: "./absent"},
		"this is a file":            {Source: "encoder.go"},
		"are for a server":          {Source: t.TempDir(), Model: "small"},
		"the URL is malformed":      {Source: "http://"},
		"ONNX Runtime":              {Source: t.TempDir(), Runtime: "absent.so"},
	} {
		if _, err := Open(t.Context(), options); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
