package confluent

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/registry"
	"github.com/dynlp/dynlp/internal/codec/registry/registrytest"
)

var limits = parse.Limits{RecordBytes: 1 << 20, Nesting: 32}

// show writes a value on one line, or the error in its place.
func show(v parse.Value, err error) string {
	switch {
	case err != nil:
		return "error: " + err.Error()
	case v.Kind == parse.Null:
		return "null"
	case v.Kind == parse.Floats:
		return fmt.Sprint(v.Floats)
	case v.Kind < parse.Floats:
		return v.Text
	}
	var items []string
	for _, item := range v.Items {
		items = append(items, strings.TrimPrefix(item.Name+"="+show(item, nil), "="))
	}
	return "{" + strings.Join(items, " ") + "}"
}

func newDecoder(t *testing.T, url string) *Decoder {
	t.Helper()
	client, err := registry.New(registry.Config{URL: url}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return NewDecoder(client, limits)
}

func oneField(record, field, kind string) string {
	return fmt.Sprintf(`{"type":"record","name":%q,"fields":[{"name":%q,"type":%q}]}`, record, field, kind)
}

func TestOneIDInTwoContexts(t *testing.T) {
	r := registrytest.Start(t)
	for context, field := range map[string]string{"": "here", ":.linked:": "there"} {
		r.Add(context+"part", registry.Schema{Text: oneField("Part", field, "string")})
	}
	whole := registry.Schema{Text: oneField("Whole", "part", "Part"), References: []registry.Reference{{Name: "Part", Subject: "part", Version: 1}}}
	local, linked := r.Add("local-value", whole), r.Add(":.linked:mirror-value", whole)
	onlyLinked := r.Add(":.linked:mirror-key", registry.Schema{Text: `"string"`})
	if local != linked {
		t.Fatalf("the ids %d and %d should be the same", local, linked)
	}
	d := newDecoder(t, r.URL)
	for _, c := range []struct {
		from Origin
		id   int32
		want string
	}{
		{Origin{Topic: "local"}, local, "{part={here=a}}"},
		{Origin{Topic: "mirror"}, linked, "{part={there=a}}"},
		{Origin{Topic: "mirror", IsKey: true}, onlyLinked, "a"},
		{Origin{Topic: "named-after-records"}, local, "{part={here=a}}"},
	} {
		if got := show(d.Decode(t.Context(), c.from, append(Header(c.id), "\x02a"...), "")); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.from, got, c.want)
		}
	}
	if is, err := d.IsKeyOf(t.Context(), Header(onlyLinked), "mirror"); !is || err != nil {
		t.Errorf("the linked key's schema was not recognised: %v", err)
	}
}

func TestOlderRegistry(t *testing.T) {
	r := registrytest.New()
	id := r.Add("shop.Review", registry.Schema{Text: `"string"`})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, q *http.Request) {
		switch {
		case q.URL.Query().Has("subject"):
			w.WriteHeader(http.StatusForbidden)
		case strings.Contains(q.URL.Path, "guids"):
			http.NotFound(w, q)
		default:
			r.ServeHTTP(w, q)
		}
	}))
	defer server.Close()
	d := newDecoder(t, server.URL)
	if got := show(d.Decode(t.Context(), Origin{Topic: "t"}, append(Header(id), "\x02a"...), "")); got != "a" {
		t.Errorf("with the topic's subject refused: %s", got)
	}
	_, err := d.Decode(t.Context(), Origin{Topic: "t", SchemaHeader: []byte("\x010123456789abcdef")}, []byte("\x02a"), "")
	if !errors.As(err, new(*Failure)) || !strings.Contains(err.Error(), "by GUID") {
		t.Errorf("without GUIDs: %v", err)
	}
}
