package engine

import (
	"cmp"
	"strings"
)

// ordinarySkew is how many milliseconds a producer's clock may be ahead of ours without remark.
const ordinarySkew = 60_000

// expiry follows event time, and knows which records and waiting labels are oldest.
type expiry struct {
	clock streamClock
	// The queues keep entries that later events overtook; expire skips them.
	records heap[timed[uint32]]
	labels  heap[timed[string]]
}

type timed[T uint32 | string] struct {
	time int64
	of   T
}

func (t timed[T]) before(other timed[T]) bool {
	return t.time < other.time || t.time == other.time && t.of < other.of
}

// observe moves the clock on, and returns the time from which the event ages.
func (f *folder) observe(time int64) int64 {
	if time <= 0 {
		return 0
	}
	ahead := f.horizon != 0 && time > f.horizon+ordinarySkew
	if f.horizon != 0 {
		time = min(time, f.horizon)
	}
	if (f.expiry.clock.observe(time, f.config.Retention, f.Live()+len(f.updates)) || ahead) && f.config.Retention > 0 {
		f.result.Ahead++
	}
	return time
}

// cutoff returns the time before which records are past the retention, or 0.
func (e *Engine) cutoff(horizon int64) int64 {
	now := e.expiry.clock.now
	if e.config.Retention <= 0 || now == 0 {
		return 0
	}
	return min(now, cmp.Or(horizon, now)) - e.config.Retention.Milliseconds()
}

func isExpired(time, cutoff int64) bool { return time != 0 && time < cutoff }

// renewed returns the time from which a record or a label ages after an edit. An edit
// never makes it older, so one with a wrong timestamp cannot delete it.
func (f *folder) renewed(was, edit int64) int64 {
	if edit != 0 && (edit < was || was == 0 && isExpired(edit, f.cutoff(f.horizon))) {
		return was
	}
	return edit
}

func (e *Engine) watchRecord(slot uint32) {
	if time := e.records.slots[slot].time; e.config.Retention > 0 && time != 0 {
		e.expiry.records.less = timed[uint32].before
		e.expiry.records.push(timed[uint32]{time, slot})
	}
}

func (e *Engine) watchLabel(id string) {
	if time := e.records.labels.of(id).time; e.config.Retention > 0 && time != 0 {
		e.expiry.labels.less = timed[string].before
		e.expiry.labels.push(timed[string]{time, strings.Clone(id)})
	}
}

// expire deletes the records that are past the retention, and the labels past
// it that still wait for a record.
func (f *folder) expire() {
	cutoff := f.cutoff(f.horizon)
	if cutoff <= 0 {
		return
	}
	for queue := &f.expiry.records; queue.len() > 0 && queue.top().time < cutoff; {
		if old := queue.pop(); f.records.IsLive(old.of) && f.records.slots[old.of].time == old.time {
			f.update(f.records.id(old.of))
		}
	}
	for queue := &f.expiry.labels; queue.len() > 0 && queue.top().time < cutoff; {
		old := queue.pop()
		if _, live := f.records.find(old.of); !live && f.records.labels.of(old.of).time == old.time {
			f.update(old.of)
		}
	}
	for i := range f.updates {
		u := &f.updates[i]
		switch dropped := &f.result.Dropped; {
		case u.live && isExpired(u.time, cutoff) && u.stored:
			dropped.Expired++
			u.delete()
		case u.live && isExpired(u.time, cutoff):
			dropped.Late, dropped.LateTime = dropped.Late+1, u.time
			// A label that waits for this id has its own time.
			waiting := u.label
			u.delete()
			u.label = waiting
		}
		if !u.live && isExpired(u.label.time, cutoff) {
			f.result.Dropped.ExpiredLabels++
			u.label = noLabel
		}
	}
}
