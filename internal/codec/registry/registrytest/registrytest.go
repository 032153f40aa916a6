// Package registrytest is a schema registry in memory, with the part of
// Confluent's REST API that the client uses.
package registrytest

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/uuid"

	"github.com/dynlp/dynlp/internal/codec/registry"
)

// Registry is an http.Handler.
type Registry struct {
	// URL is set by Start.
	URL      string
	Requests atomic.Int64
	// Outage is how many of the next requests fail with 503.
	Outage atomic.Int64
	// ReadOnly refuses new schemas with 403.
	ReadOnly atomic.Bool

	routes  http.ServeMux
	mu      sync.Mutex
	entries []entry
}

type entry struct {
	registry.Schema
	Subject string `json:"subject"`
	Version int    `json:"version"`
	ID      int32  `json:"id"`
}

// New returns an empty Registry.
func New() *Registry {
	r := &Registry{}
	r.route("GET /subjects", func(*http.Request) (int, any) { return http.StatusOK, []string{} })
	r.route("GET /schemas/ids/{id}", func(q *http.Request) (int, any) {
		return r.findID(q, func(e entry) any { return e.Schema })
	})
	r.route("GET /schemas/guids/{guid}", func(q *http.Request) (int, any) {
		return r.find(func(e entry) bool { return GUID(e.Schema).String() == q.PathValue("guid") }, func(e entry) any { return e })
	})
	r.route("GET /schemas/ids/{id}/versions", func(q *http.Request) (int, any) {
		return r.findID(q, func(e entry) any { return []entry{e} })
	})
	r.route("GET /subjects/{subject}/versions/{version}", func(q *http.Request) (int, any) {
		return r.find(func(e entry) bool {
			return e.Subject == q.PathValue("subject") && strconv.Itoa(e.Version) == q.PathValue("version")
		}, func(e entry) any { return e })
	})
	r.route("POST /subjects/{subject}", func(q *http.Request) (int, any) {
		s := posted(q)
		return r.find(func(e entry) bool { return e.Subject == q.PathValue("subject") && reflect.DeepEqual(e.Schema, s) }, func(e entry) any { return e })
	})
	r.route("POST /subjects/{subject}/versions", func(q *http.Request) (int, any) {
		if r.ReadOnly.Load() {
			return failure(40301, "User is denied operation Write on this server")
		}
		return http.StatusOK, map[string]int32{"id": r.Add(q.PathValue("subject"), posted(q))}
	})
	return r
}

// Start serves a new Registry on loopback until the test ends.
func Start(t testing.TB) *Registry {
	r := New()
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.URL = server.URL
	return r
}

// Add registers a schema, unless the subject has it, and returns its id.
// Each context, as in ":.linked:subject", counts its ids from 1.
func (r *Registry) Add(subject string, s registry.Schema) int32 {
	r.mu.Lock()
	defer r.mu.Unlock()
	added := entry{Schema: s, Subject: subject, Version: 1, ID: 1}
	context, _ := registry.SplitContext(subject)
	for _, e := range r.entries {
		if other, _ := registry.SplitContext(e.Subject); other == context {
			added.ID++
		}
		if e.Subject != subject {
			continue
		}
		if added.Version++; reflect.DeepEqual(e.Schema, s) {
			return e.ID
		}
	}
	r.entries = append(r.entries, added)
	return added.ID
}

func (r *Registry) ServeHTTP(w http.ResponseWriter, q *http.Request) {
	r.Requests.Add(1)
	if r.Outage.Load() > 0 {
		r.Outage.Add(-1)
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	r.routes.ServeHTTP(w, q)
}

func (r *Registry) route(pattern string, answer func(*http.Request) (status int, body any)) {
	r.routes.HandleFunc(pattern, func(w http.ResponseWriter, q *http.Request) {
		status, body := answer(q)
		w.Header().Set("Content-Type", "application/vnd.schemaregistry.v1+json")
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(body) // the client sees a failure
	})
}

// GUID returns the GUID that a Registry gives a schema.
func GUID(s registry.Schema) uuid.UUID { return uuid.NewSHA1(uuid.Nil, []byte(s.Text)) }

// findID looks as Confluent's registry does: under the subject in the default context, then under
// it in the others, then anywhere in the default context.
func (r *Registry) findID(q *http.Request, show func(entry) any) (status int, body any) {
	subject := q.URL.Query().Get("subject")
	for _, fits := range []func(context, name string) bool{
		func(context, name string) bool { return context == "" && name == subject },
		func(_, name string) bool { return name == subject },
		func(context, _ string) bool { return context == "" },
	} {
		status, body = r.find(func(e entry) bool {
			return strconv.Itoa(int(e.ID)) == q.PathValue("id") && fits(registry.SplitContext(e.Subject))
		}, show)
		if status == http.StatusOK {
			break
		}
	}
	return status, body
}

func (r *Registry) find(match func(entry) bool, show func(entry) any) (int, any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := slices.IndexFunc(r.entries, match); i >= 0 {
		return http.StatusOK, show(r.entries[i])
	}
	return failure(40403, "Schema not found")
}

func posted(q *http.Request) (s registry.Schema) {
	_ = json.NewDecoder(q.Body).Decode(&s) // an empty schema fails the test later
	return s
}

func failure(code int, message string) (int, any) {
	return code / 100, map[string]any{"error_code": code, "message": message}
}
