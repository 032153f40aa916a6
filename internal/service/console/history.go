package console

import (
	"cmp"
	"maps"
	"sync"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// The history starts with a point a second. When it is full it drops every other
// point, until it spans about a day; from then on the oldest points go.
const (
	maxPoints = 180
	maxStep   = 512 * time.Second
	// rateSpan is long enough to hold several windows, whose events come in lumps.
	rateSpan = 5 * time.Second
)

type point struct {
	Time    time.Time      `json:"time"`
	Rate    float64        `json:"rate"`
	Lag     int64          `json:"lag"`
	Live    int            `json:"live"`
	Classes map[string]int `json:"classes"`
	events  int64
	// arrivals has the number of records that each shard had taken in.
	arrivals map[int]uint64
}

type class struct {
	Name     string `json:"name"`
	Given    int    `json:"given"`
	Inferred int    `json:"inferred"`
}

// shardState is what a shard's last window left.
type shardState struct {
	classes         []engine.Class
	device, waiting string
}

// overview sums up the shards that are active here.
type overview struct {
	Version uint64  `json:"version"`
	Live    int     `json:"live"`
	Lag     int64   `json:"lag"`
	Device  string  `json:"device"`
	Waiting string  `json:"waiting"`
	Classes []class `json:"classes"`
}

// history follows the stream over time.
type history struct {
	mu       sync.Mutex
	shards   map[int]shardState
	events   int64
	arrivals map[int]uint64
	step     time.Duration
	points   []point
	// marks hold the count of events at each window of the last rateSpan, and at the one before.
	marks []point
}

func newHistory(now time.Time) *history {
	start := point{Time: now, Classes: map[string]int{}}
	return &history{shards: map[int]shardState{}, arrivals: map[int]uint64{}, step: time.Second, points: []point{start}, marks: []point{start}}
}

func (h *history) observe(now time.Time, report pipeline.Report, status pipeline.Status) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.advance(now, status)
	h.shards[report.Shard] = shardState{report.Classes, report.Stats.Device, report.Stats.Waiting}
	h.arrivals[report.Shard] = report.Stats.Arrivals
	h.events += int64(report.Stats.Events)
	h.marks = append(h.marks, point{Time: now, events: h.events})
	h.dropMarks(now)
}

// knows reports whether anything has been heard of a shard. After a restart
// nothing has, until its first window.
func (h *history) knows(shard int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	_, ok := h.shards[shard]
	return ok
}

func (h *history) introduce(shard int, classes []engine.Class) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if _, ok := h.shards[shard]; !ok {
		h.shards[shard] = shardState{classes: classes}
	}
}

func (h *history) read(now time.Time, status pipeline.Status) (o overview, rate float64, points []point) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.advance(now, status)
	h.dropMarks(now)
	first := h.marks[0]
	// A mark long before the span is the last window before a pause.
	span := min(max(now.Sub(first.Time), time.Second), 2*rateSpan)
	return h.overview(status), float64(h.events-first.events) / span.Seconds(), append([]point{}, h.points...)
}

func (h *history) dropMarks(now time.Time) {
	for len(h.marks) > 1 && now.Sub(h.marks[1].Time) >= rateSpan {
		h.marks = h.marks[1:]
	}
}

// advance adds the points that are due by now.
func (h *history) advance(now time.Time, status pipeline.Status) {
	for last := h.points[len(h.points)-1]; now.Sub(last.Time) >= h.step; last = h.points[len(h.points)-1] {
		o := h.overview(status)
		next := point{Time: last.Time.Add(h.step), Lag: o.Lag, Live: o.Live, Classes: map[string]int{}, events: h.events, arrivals: maps.Clone(h.arrivals)}
		for _, c := range o.Classes {
			next.Classes[c.Name] = c.Given + c.Inferred
		}
		from := h.points[max(0, len(h.points)-max(1, int(rateSpan/h.step)))]
		next.Rate = float64(next.events-from.events) / next.Time.Sub(from.Time).Seconds()
		if h.points = append(h.points, next); len(h.points) > maxPoints {
			h.thin()
		}
	}
}

func (h *history) thin() {
	if h.step >= maxStep {
		h.points = h.points[1:]
		return
	}
	for i := 2; i < len(h.points); i += 2 {
		h.points[i].Rate = (h.points[i-1].Rate + h.points[i].Rate) / 2
		h.points[i/2] = h.points[i]
	}
	h.points, h.step = h.points[:maxPoints/2+1], 2*h.step
}

func (h *history) overview(status pipeline.Status) overview {
	o := overview{Lag: status.Lag, Classes: []class{}}
	places := map[string]int{}
	for _, shard := range activeShards(status) {
		state := h.shards[shard.Shard]
		o.Version += shard.Version
		o.Live += shard.Live
		o.Device, o.Waiting = cmp.Or(o.Device, state.device), cmp.Or(o.Waiting, state.waiting)
		for _, c := range state.classes {
			key := engine.ClassKey(c.Name)
			if _, ok := places[key]; !ok {
				places[key] = len(o.Classes)
				o.Classes = append(o.Classes, class{Name: c.Name})
			}
			o.Classes[places[key]].Given += c.Given
			o.Classes[places[key]].Inferred += c.Inferred
		}
	}
	return o
}
