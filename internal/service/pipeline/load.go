package pipeline

import "time"

// busyShare is the part of a window's length, as a divisor, from which labelling it counts as load.
const busyShare = 10

// load tells a stream that has time to spare from one that is between two heavy
// windows. Refresh work that began in such a gap would hold the next one up.
type load struct {
	ended time.Time
	took  time.Duration
}

// note takes the times at which the engine began and ended a window of events.
func (l *load) note(began, ended time.Time) { l.ended, l.took = ended, ended.Sub(began) }

// untilSlack returns how long to hold optional work back, if no window comes first.
func (l *load) untilSlack(window time.Duration) time.Duration {
	if l.took*busyShare < window {
		return 0
	}
	return time.Until(l.ended.Add(window + window/2))
}
