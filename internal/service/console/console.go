// Package console serves what --http offers: the page, the JSON API under it,
// and the endpoints for operators.
package console

import (
	"context"
	"embed"
	"io/fs"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/internal/service/trends"
)

//go:embed web openapi.yaml
var assets embed.FS

// Pipeline is what the console needs of a [pipeline.Pipeline].
type Pipeline interface {
	Status() pipeline.Status
	Inspect(ctx context.Context, shard int, f func(*engine.Engine)) error
	Locate(ctx context.Context, id string) (pipeline.Holder, error)
	SendLabels(ctx context.Context, ids []string, label string) error
	SendLabelSets(ctx context.Context, ids, labels []string) error
}

// Config says what to serve, and to whom.
type Config struct {
	Access Access
	// Pprof adds Go's profiles, which are guarded like the API.
	Pprof   bool
	Metrics http.Handler
	// Trends may be shared with the metrics. If it is nil, the console has its own.
	Trends *trends.Reader
	// Build is the version of the program.
	Build string
	// CanLabel says that there is a labels topic.
	CanLabel bool
	// MultiLabel says that a record has any number of labels.
	MultiLabel bool
	// Encode gives the vector of a text to classify. It may be nil.
	Encode func(ctx context.Context, text string) ([]float32, error)
	Now    func() time.Time
}

// Console is the handler of --http.
type Console struct {
	http.Handler
	config   Config
	pipeline Pipeline
	reader   *reader
	history  *history
	activity *activity
	themes   *themeFinder
}

// New returns a console for p. Pass each of p's windows to Observe.
func New(config Config, p Pipeline) *Console {
	if config.Trends == nil {
		config.Trends = trends.NewReader(p)
	}
	c := &Console{config: config, pipeline: p, reader: newReader(p), history: newHistory(config.Now()), activity: &activity{}}
	c.themes = newThemeFinder(c.reader, config.Now)

	private := http.NewServeMux()
	for pattern, handler := range c.endpoints() {
		private.Handle(pattern, handler)
	}
	private.HandleFunc("GET /api/v1/openapi.yaml", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8") // Browsers show this rather than save it.
		http.ServeFileFS(w, r, assets, "openapi.yaml")
	})
	web, _ := fs.Sub(assets, "web") // Fails only for an invalid name.
	private.Handle("GET /{$}", http.FileServerFS(web))
	private.Handle("GET /{file}", http.FileServerFS(web))
	if config.Pprof {
		// The command line is left out: it may hold a password.
		private.HandleFunc("GET /debug/pprof/", pprof.Index)
		private.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		private.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}

	all := http.NewServeMux()
	all.Handle("/", config.Access.guard(private))
	all.Handle("GET /metrics", config.Access.guardProbe(config.Metrics))
	all.Handle("GET /healthz", config.Access.guardProbe(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		plain(w, http.StatusOK, "ok")
	})))
	all.Handle("GET /readyz", config.Access.guardProbe(http.HandlerFunc(c.ready)))
	c.Handler = withSafeHeaders(all)
	return c
}

func (c *Console) endpoints() map[string]endpoint {
	return map[string]endpoint{
		"GET /api/v1/status":         c.status,
		"GET /api/v1/activity":       c.recent,
		"GET /api/v1/lookup":         c.lookup,
		"GET /api/v1/explain":        c.explain,
		"GET /api/v1/queue":          c.queue,
		"GET /api/v1/contradictions": c.contradictions,
		"GET /api/v1/trends":         c.trends,
		"GET /api/v1/themes":         c.listThemes,
		"POST /api/v1/labels":        c.labelMany,
		"POST /api/v1/label":         c.label,
		"POST /api/v1/classify":      c.classify,
	}
}

// Observe takes a committed window. It is safe for concurrent use.
func (c *Console) Observe(report pipeline.Report) {
	now := c.config.Now()
	c.history.observe(now, report, c.pipeline.Status())
	c.activity.observe(now, report.Result)
}

func (c *Console) ready(w http.ResponseWriter, _ *http.Request) {
	status, code := c.pipeline.Status(), http.StatusOK
	if !status.Ready {
		code = http.StatusServiceUnavailable
	}
	plain(w, code, string(status.Role))
}

func plain(w http.ResponseWriter, code int, line string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(code)
	_, _ = w.Write([]byte(line + "\n")) // A client that has gone needs no answer.
}

// NewServer returns a server with limits on the size and time of requests.
func NewServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler:           handler,
		MaxHeaderBytes:    32 << 10,
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       patience + 5*time.Second,
		WriteTimeout:      patience + 20*time.Second,
		IdleTimeout:       time.Minute,
	}
}
