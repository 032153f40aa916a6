// Package consumer reads one shard's partitions and cuts them into windows of
// decoded events.
//
// Every committed message lands in exactly one window, as events or as a refusal,
// and in its partition's order. Offsets are skipped only where the user accepts
// the gap. In a replay the windows depend on the topics and the position alone.
// The package writes nothing: a window carries the position after it, and the
// pipeline commits the two together.
package consumer

import (
	"slices"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
)

// Message is a record with the partition that it came from.
type Message struct {
	Partition kafka.Partition
	*kafka.Record
}

// Refusal is a message that cannot be used, and why.
type Refusal struct {
	Message
	Reason error
	index  int
}

// Input is what was read for one window. It may hold no event at all,
// when only the position moved.
type Input struct {
	Events []ingest.Event
	// Remote are the given labels of other shards.
	Remote []ingest.Event
	// Refused is in order of reading.
	Refused []Refusal
	// Ignored counts the messages that were about no record.
	Ignored int
	// Position is where reading goes on after this window.
	Position Position
	// Lag counts the offsets that were left to read when the window closed.
	Lag int64

	messages []Message
	origins  []int // by event: its place in messages
}

// Refuse takes events out of the window. reasons is keyed by their place in Events.
func (w *Input) Refuse(reasons map[int]error) {
	kept := 0
	for i, origin := range w.origins {
		if reason, refused := reasons[i]; refused {
			w.Refused = append(w.Refused, Refusal{w.messages[origin], reason, origin})
			continue
		}
		w.Events[kept], w.origins[kept] = w.Events[i], origin
		kept++
	}
	w.Events, w.origins = w.Events[:kept], w.origins[:kept]
	slices.SortStableFunc(w.Refused, func(a, b Refusal) int { return a.index - b.index })
	w.Refused = slices.CompactFunc(w.Refused, func(a, b Refusal) bool { return a.index == b.index })
}

// EndBeforeRefusal cuts the window short of its first refused message, which it returns.
func (w *Input) EndBeforeRefusal() Refusal {
	first := w.Refused[0]
	for _, message := range slices.Backward(w.messages[first.index:]) {
		w.Position[message.Partition.Topic].Next[message.Partition.Index] = message.Offset
	}
	events, _ := slices.BinarySearch(w.origins, first.index)
	w.Events, w.origins = w.Events[:events], w.origins[:events]
	w.messages, w.Refused = w.messages[:first.index], nil
	return first
}

// Traces returns, by id, the trace headers of the last message that had any.
func (w *Input) Traces() map[string][]kafka.Header {
	traces := map[string][]kafka.Header{}
	for i, origin := range w.origins {
		var headers []kafka.Header
		for _, header := range w.messages[origin].Headers {
			if isTraceHeader(header.Key) {
				headers = append(headers, kafka.Header{Key: header.Key, Value: slices.Clone(header.Value)})
			}
		}
		if headers != nil {
			traces[w.Events[i].ID] = headers
		}
	}
	return traces
}

func isTraceHeader(name string) bool {
	switch name = strings.ToLower(name); name {
	case "traceparent", "tracestate", "baggage", "b3", "uber-trace-id", "sentry-trace", "x-amzn-trace-id", "x-cloud-trace-context":
		return true
	}
	return strings.HasPrefix(name, "x-b3-") || strings.HasPrefix(name, "x-datadog-")
}
