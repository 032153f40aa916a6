package engine

import "strings"

// expiry follows event time, and knows which records and waiting labels are oldest.
type expiry struct {
	// clock is the latest event time that was believed.
	clock int64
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
func (x *expiry) observe(time, horizon int64) int64 {
	if time <= 0 {
		return 0
	}
	if horizon != 0 && time > horizon {
		return x.clock
	}
	x.clock = max(x.clock, time)
	return time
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
	if f.config.Retention <= 0 {
		return
	}
	cutoff := f.expiry.clock - f.config.Retention.Milliseconds()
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
		time := u.label.time
		if u.live {
			time = u.time
		}
		if time != 0 && time < cutoff {
			u.delete()
		}
	}
}
