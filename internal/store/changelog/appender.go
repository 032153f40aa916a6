package changelog

import (
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/state"
)

// Appender writes a log for the producer that has fenced all others.
type Appender struct {
	log *Log
	end int64
}

// NewAppender returns an appender to a log that now ends at end.
func (l *Log) NewAppender(end int64) *Appender { return &Appender{l, end} }

// Append adds a delta's records to the messages of one transaction, and notes in
// the delta where the log ends once that has committed.
func (a *Appender) Append(messages []kafka.Message, delta *state.Delta) []kafka.Message {
	before := len(messages)
	for key, stored := range delta.Records() {
		messages = append(messages, a.log.message(key, stored))
	}
	a.count(len(messages) - before).write(delta)
	return messages
}

// count works out offsets, where asking the broker could answer with a successor's
// writes. The position stops short of the commit marker, which is written a little later.
func (a *Appender) count(records int) Position {
	a.end += int64(records) + 1
	return Position{Topic: a.log.Topic.Name, ID: a.log.Topic.ID, Offset: a.end - 1, Whole: true, Fresh: time.Now()}
}
