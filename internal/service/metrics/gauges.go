package metrics

import (
	"strconv"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	buildInfo    = describe("dynlp_build_info", "Always 1, with the version of the program.", "version")
	ready        = describe("dynlp_ready", "1 when /readyz succeeds.")
	role         = describe("dynlp_role", "Always 1, with the role of this instance.", "role")
	lag          = describe("dynlp_lag_messages", "Input messages not yet applied.", "shard")
	silence      = describe("dynlp_broker_silence_seconds", "Time since the brokers last said where the input ends. They are asked every 5 seconds.")
	heldBack     = describe("dynlp_held_back_messages", "Input messages that cannot be read until a producer ends its transaction.")
	heldFor      = describe("dynlp_held_back_seconds", "How long the oldest such transaction has been seen open.")
	live         = describe("dynlp_live_records", "Live records.", "shard")
	classRecords = describe("dynlp_class_records", "Live records by class, and by whether the label is given or inferred.", "shard", "class", "source")
	errorBound   = describe("dynlp_error_bound", "The proven limit on the error of any score. Absent under a solver that has none.", "shard")
	device       = describe("dynlp_device", "Always 1, with the device on which the solver last ran.", "shard", "device")
	waiting      = describe("dynlp_waiting_for_labels", "1 while too few classes are known to infer any label.", "shard")
)

type lastWindow struct {
	stats   engine.Stats
	classes []engine.Class
}

// gauges are made at each scrape, so that those of a shard vanish when it moves to another instance.
type gauges struct {
	build  string
	status func() pipeline.Status

	mu   sync.Mutex
	last map[int]lastWindow
}

func (g *gauges) remember(report pipeline.Report) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.last[report.Shard] = lastWindow{report.Stats, report.Classes}
}

func (g *gauges) recall(shard int) (lastWindow, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	last, ok := g.last[shard]
	return last, ok
}

func (g *gauges) Describe(descriptions chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{buildInfo, ready, role, silence, heldBack, heldFor, lag, live, classRecords, errorBound, device, waiting} {
		descriptions <- d
	}
}

func (g *gauges) Collect(metrics chan<- prometheus.Metric) {
	set := func(d *prometheus.Desc, value float64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
	}
	status := g.status()
	set(buildInfo, 1, g.build)
	set(ready, oneIf(status.Ready))
	set(role, 1, string(status.Role))
	set(silence, status.Silence.Seconds())
	set(heldBack, float64(status.HeldBack))
	set(heldFor, status.HeldFor.Seconds())
	for _, s := range status.Shards {
		if s.Role != pipeline.Active {
			continue
		}
		shard := strconv.Itoa(s.Shard)
		set(lag, float64(s.Lag), shard)
		set(live, float64(s.Live), shard)
		last, ok := g.recall(s.Shard)
		if !ok {
			continue
		}
		set(device, 1, shard, last.stats.Device)
		set(waiting, oneIf(last.stats.Waiting != ""), shard)
		if last.stats.Bound >= 0 {
			set(errorBound, last.stats.Bound, shard)
		}
		for _, class := range last.classes {
			name := strings.ToValidUTF8(class.Name, "\ufffd")
			set(classRecords, float64(class.Given), shard, name, "given")
			set(classRecords, float64(class.Inferred), shard, name, "inferred")
		}
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
