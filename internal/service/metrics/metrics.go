// Package metrics turns a pipeline's windows and status into Prometheus metrics.
//
// Counters hold only what has been committed. A scrape never waits for the engine or the
// brokers. docs/operations.md lists every metric, and a released name is kept for good.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// Metrics is the handler of /metrics.
type Metrics struct {
	http.Handler
	gauges   *gauges
	registry *prometheus.Registry

	windows, events, changes, flips, deadLetters prometheus.Counter
	unfinished, right, wrong                     prometheus.Counter
	ahead                                        prometheus.Counter
	dropped                                      map[string]prometheus.Counter // by reason
	stages                                       *prometheus.HistogramVec
}

// Pipeline is what each scrape asks of a [pipeline.Pipeline].
type Pipeline interface {
	Status() pipeline.Status
	Repaired() int64
}

// New returns the metrics of p. Pass each of its windows to Observe.
func New(build string, p Pipeline) *Metrics {
	registry := prometheus.NewRegistry()
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	trials := with.NewCounterVec(prometheus.CounterOpts{
		Name: "dynlp_trials_total", Help: "Given labels, by whether the label predicted beforehand was right or wrong.",
	}, []string{"outcome"})
	m := &Metrics{
		Handler:     promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}),
		registry:    registry,
		gauges:      &gauges{build: build, status: p.Status, last: map[int]lastWindow{}},
		windows:     counter("dynlp_windows_total", "Windows committed."),
		events:      counter("dynlp_events_total", "Inserts, edits, labels and deletions applied."),
		changes:     counter("dynlp_changes_total", "Messages for the output topic, tombstones included."),
		flips:       counter("dynlp_flips_total", "Published labels that changed to another class or to null."),
		deadLetters: counter("dynlp_dead_letters_total", "Messages sent to the dead-letter topic."),
		unfinished:  counter("dynlp_unfinished_windows_total", "Windows in which a work limit cut the solver short."),
		right:       trials.WithLabelValues("right"),
		wrong:       trials.WithLabelValues("wrong"),
		stages: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "dynlp_stage_duration_seconds", Help: "Time per window in embed, knn, prior and propagate, and in the engine in total.",
			Buckets: prometheus.ExponentialBuckets(0.0005, 2.5, 13),
		}, []string{"stage"}),
	}
	with.NewCounterFunc(prometheus.CounterOpts{Name: "dynlp_repaired_values_total", Help: "Input values that were not valid UTF-8."},
		func() float64 { return float64(p.Repaired()) })
	m.ahead = counter("dynlp_timestamps_ahead_total", "Events dated too far ahead of the rest to move the time of --retention.")
	total := func(opts prometheus.CounterOpts, of func(pipeline.Totals) int64) {
		with.NewCounterFunc(opts, func() float64 { return float64(of(p.Status().Totals)) })
	}
	total(prometheus.CounterOpts{Name: "dynlp_republished_labels_total", Help: "Labels published again because the output was new, deleted or repartitioned."},
		func(t pipeline.Totals) int64 { return t.Republished })
	total(prometheus.CounterOpts{Name: "dynlp_changelog_repairs_total", Help: "Times that the changelog had lost its oldest records, and was repaired."},
		func(t pipeline.Totals) int64 { return t.ChangelogRepairs })
	total(droppedFor("gap"), func(t pipeline.Totals) int64 { return t.Skipped })
	total(droppedFor("stale_label"), func(t pipeline.Totals) int64 { return t.StaleLabels })
	m.dropped = map[string]prometheus.Counter{}
	for reason := range droppedBy(pipeline.Report{}) {
		m.dropped[reason] = with.NewCounter(droppedFor(reason))
	}
	registry.MustRegister(m.gauges, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func droppedFor(reason string) prometheus.CounterOpts {
	return prometheus.CounterOpts{
		Name: "dynlp_dropped_total", Help: "Records, labels and messages that were removed or passed over, by the reason.",
		ConstLabels: prometheus.Labels{"reason": reason},
	}
}

func droppedBy(report pipeline.Report) map[string]int {
	d := report.Dropped
	return map[string]int{
		"deleted": d.Deleted, "truncated": d.Truncated, "expired": d.Expired, "expired_on_arrival": d.Late,
		"label_expired": d.ExpiredLabels, "no_record": d.Orphans, "ignored": report.Ignored,
	}
}

// Observe takes a committed window. It is safe for concurrent use.
func (m *Metrics) Observe(report pipeline.Report) {
	stats := report.Stats
	m.windows.Inc()
	m.events.Add(float64(stats.Events))
	m.changes.Add(float64(len(report.Changes)))
	m.deadLetters.Add(float64(report.DeadLetters))
	m.ahead.Add(float64(report.Ahead))
	for reason, count := range droppedBy(report) {
		m.dropped[reason].Add(float64(count))
	}
	if stats.Unfinished {
		m.unfinished.Inc()
	}
	for _, change := range report.Changes {
		if engine.Flipped(change) {
			m.flips.Inc()
		}
	}
	for _, trial := range report.Predictions {
		if trial.Predicted == trial.Given {
			m.right.Inc()
		} else {
			m.wrong.Inc()
		}
	}
	for stage, took := range map[string]time.Duration{
		"embed": stats.Embed, "knn": stats.KNN, "prior": stats.Prior, "propagate": stats.Propagate, "total": stats.Total,
	} {
		m.stages.WithLabelValues(stage).Observe(took.Seconds())
	}
	m.gauges.remember(report)
}
