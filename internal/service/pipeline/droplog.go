package pipeline

import (
	"sync"
	"time"

	"github.com/rs/zerolog"
)

const (
	// dropLogEvery keeps a stream of deletions from filling the log.
	dropLogEvery = 10 * time.Second
	// A time in seconds that is read as milliseconds falls in the first weeks of 1970.
	secondsAsMillis = 10_000_000_000
)

// dropLog says why records left the state, or never entered it. It writes at once
// after a quiet period, and otherwise adds up the windows until the next line is due.
type dropLog struct {
	log       zerolog.Logger
	retention time.Duration

	mu      sync.Mutex
	pending Report
	written time.Time
	timer   *time.Timer
}

func (d *dropLog) add(report *Report) {
	d.mu.Lock()
	defer d.mu.Unlock()
	sum, more := &d.pending.Dropped, report.Dropped
	sum.Deleted, sum.Truncated, sum.Expired = sum.Deleted+more.Deleted, sum.Truncated+more.Truncated, sum.Expired+more.Expired
	sum.Late, sum.ExpiredLabels = sum.Late+more.Late, sum.ExpiredLabels+more.ExpiredLabels
	d.pending.Ahead, d.pending.Ignored = d.pending.Ahead+report.Ahead, d.pending.Ignored+report.Ignored
	if more.Late > 0 {
		sum.LateTime = more.LateTime
	}
	if sum.Deleted+sum.Truncated+sum.Expired+sum.Late+sum.ExpiredLabels+d.pending.Ahead+d.pending.Ignored > 0 && d.timer == nil {
		d.timer = time.AfterFunc(dropLogEvery-time.Since(d.written), d.flush)
	}
}

func (d *dropLog) flush() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.timer == nil {
		return
	}
	d.timer.Stop()
	sum, ahead, ignored := d.pending.Dropped, d.pending.Ahead, d.pending.Ignored
	d.pending, d.written, d.timer = Report{}, time.Now(), nil

	line := func(level zerolog.Level, count int, format string, args ...any) {
		if count > 0 {
			d.log.WithLevel(level).Int("count", count).Msgf(format, args...)
		}
	}
	line(zerolog.InfoLevel, sum.Deleted, "removed records that the input deleted")
	line(zerolog.WarnLevel, sum.Truncated, "removed records or labels whose table was truncated")
	line(zerolog.InfoLevel, sum.Expired, "removed records that are older than --retention %s", d.retention)
	line(zerolog.InfoLevel, sum.ExpiredLabels, "removed labels whose record did not arrive within --retention %s", d.retention)
	line(zerolog.InfoLevel, ignored, "passed over messages that name no record, such as tombstones whose keys lack --id-field")
	cause := "a producer's clock may be behind, or old records are being sent again"
	if sum.LateTime < secondsAsMillis {
		cause = "a producer probably gives its timestamps in seconds, where Kafka takes milliseconds"
	}
	line(zerolog.WarnLevel, sum.Late, "dropped records that had already expired on arrival under --retention %s. The last is dated %s: %s",
		d.retention, time.UnixMilli(sum.LateTime).UTC().Format(time.RFC3339), cause)
	line(zerolog.WarnLevel, ahead, "some records are dated in the future, or far ahead of the rest. They are kept. The time of --retention "+
		"never passes the present, and jumps only once many records agree. Unless the stream has paused, a producer's clock is wrong")
}
