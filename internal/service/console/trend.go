package console

import (
	"cmp"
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

// trend follows the stream over time.
type trend struct {
	mu     sync.Mutex
	shards map[int]shardState
	events int64
	step   time.Duration
	points []point
	// marks hold the count of events at each window of the last rateSpan, and at the one before.
	marks []point
}

func newTrend(now time.Time) *trend {
	start := point{Time: now, Classes: map[string]int{}}
	return &trend{shards: map[int]shardState{}, step: time.Second, points: []point{start}, marks: []point{start}}
}

func (t *trend) observe(now time.Time, report pipeline.Report, status pipeline.Status) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.advance(now, status)
	t.shards[report.Shard] = shardState{report.Classes, report.Stats.Device, report.Stats.Waiting}
	t.events += int64(report.Stats.Events)
	t.marks = append(t.marks, point{Time: now, events: t.events})
	t.dropMarks(now)
}

// knows reports whether anything has been heard of a shard. After a restart
// nothing has, until its first window.
func (t *trend) knows(shard int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, ok := t.shards[shard]
	return ok
}

func (t *trend) introduce(shard int, classes []engine.Class) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, ok := t.shards[shard]; !ok {
		t.shards[shard] = shardState{classes: classes}
	}
}

func (t *trend) read(now time.Time, status pipeline.Status) (o overview, rate float64, history []point) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.advance(now, status)
	t.dropMarks(now)
	first := t.marks[0]
	// A mark long before the span is the last window before a pause.
	span := min(max(now.Sub(first.Time), time.Second), 2*rateSpan)
	return t.overview(status), float64(t.events-first.events) / span.Seconds(), append([]point{}, t.points...)
}

func (t *trend) dropMarks(now time.Time) {
	for len(t.marks) > 1 && now.Sub(t.marks[1].Time) >= rateSpan {
		t.marks = t.marks[1:]
	}
}

// advance adds the points that are due by now.
func (t *trend) advance(now time.Time, status pipeline.Status) {
	for last := t.points[len(t.points)-1]; now.Sub(last.Time) >= t.step; last = t.points[len(t.points)-1] {
		o := t.overview(status)
		next := point{Time: last.Time.Add(t.step), Lag: o.Lag, Live: o.Live, Classes: map[string]int{}, events: t.events}
		for _, c := range o.Classes {
			next.Classes[c.Name] = c.Given + c.Inferred
		}
		from := t.points[max(0, len(t.points)-max(1, int(rateSpan/t.step)))]
		next.Rate = float64(next.events-from.events) / next.Time.Sub(from.Time).Seconds()
		if t.points = append(t.points, next); len(t.points) > maxPoints {
			t.thin()
		}
	}
}

func (t *trend) thin() {
	if t.step >= maxStep {
		t.points = t.points[1:]
		return
	}
	for i := 2; i < len(t.points); i += 2 {
		t.points[i].Rate = (t.points[i-1].Rate + t.points[i].Rate) / 2
		t.points[i/2] = t.points[i]
	}
	t.points, t.step = t.points[:maxPoints/2+1], 2*t.step
}

func (t *trend) overview(status pipeline.Status) overview {
	o := overview{Lag: status.Lag, Classes: []class{}}
	places := map[string]int{}
	for _, shard := range activeShards(status) {
		state := t.shards[shard.Shard]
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
