package engine

import (
	"cmp"
	"time"

	"github.com/dynlp/dynlp/internal/base/kv"
)

const (
	// jumpKey holds a jump that awaits confirmation. The stream time itself is in the header.
	jumpKey = "e/jump"

	// An ordinary step is at most a twentieth of the retention, or three times the mean gap between records.
	stepDivisor, stepGaps = 20, 3
	// A longer one needs a tenth as many events as there are records, within these limits.
	quorumDivisor, leastQuorum, mostQuorum = 10, 3, 10_000
)

// streamClock is the time by which records expire, in Unix milliseconds. It follows the
// events' timestamps by ordinary steps. It makes a longer jump only once the events that
// lie beyond it outnumber the others by a quorum, so one producer's wrong clock cannot
// expire the records of the rest. It errs on the side of expiring late.
type streamClock struct {
	now int64
	// target is where the events beyond an ordinary step agree that time has come to,
	// and lead is by how many they outnumber the others.
	target, lead int64
	// stored says that jumpKey exists.
	stored bool
}

// observe takes an event's time, and reports whether that is too far ahead to be believed yet.
func (c *streamClock) observe(at int64, retention time.Duration, records int) (ahead bool) {
	// The clock runs without a retention too, so that one can be set later.
	span := cmp.Or(retention, 24*time.Hour).Milliseconds()
	step := max(span/stepDivisor, stepGaps*span/int64(max(1, records)))
	if c.now != 0 && at <= c.now+step {
		c.now, c.lead = max(c.now, at), max(0, c.lead-1)
		return false
	}
	if c.lead == 0 || at < c.target-step || c.target < at && at <= c.target+step {
		c.target = at
	}
	if c.lead++; c.lead < int64(min(max(leastQuorum, records/quorumDivisor), mostQuorum)) {
		return c.now != 0
	}
	c.now, c.lead = max(c.now, c.target), 0
	return false
}

func (c *streamClock) save(put kv.Put) {
	if c.lead > 0 {
		put([]byte(jumpKey), kv.AppendVarints(nil, c.target, c.lead))
	} else if c.stored {
		put([]byte(jumpKey), nil)
	}
	c.stored = c.lead > 0
}

func (c *streamClock) load(scan kv.Scan) error {
	return scan([]byte(jumpKey), func(_, value []byte) error {
		in := kv.NewReader(value)
		c.target, c.lead, c.stored = in.Varint(), in.Varint(), true
		return in.Err()
	})
}
