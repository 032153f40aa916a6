package pipeline

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/sink"
)

// VersionHeader carries a message's version, in decimal, so that tombstones have one too.
const VersionHeader = "version"

// The headers that a dead letter has beside its own.
const (
	TopicHeader     = "dynlp.topic"
	PartitionHeader = "dynlp.partition"
	OffsetHeader    = "dynlp.offset"
	ReasonHeader    = "dynlp.reason"
	// CutHeader gives the value's full length, on a letter that had to be cut to fit.
	CutHeader = "dynlp.cut"
)

const (
	reasonBytes = 1000
	// letterOverhead is room for those headers and the framing of a batch.
	letterOverhead = reasonBytes + 1000
)

// messages returns what the windows publish, in order.
func (t *task) messages(windows []applied) (messages []kafka.Message) {
	for _, w := range windows {
		messages = slices.Grow(messages, len(w.Changes))
		version := versionHeaders(w.Stats.Version)
		for _, change := range w.Changes {
			message := t.labelMessage(change, version)
			if trace := w.traces[change.ID]; trace != nil {
				message.Headers = slices.Concat(version, trace)
			}
			messages = append(messages, message)
		}
		for _, event := range w.Broadcast {
			messages = append(messages, t.p.layout.GivenMessage(t.number, event, t.topics.given.messageBytes()))
		}
		messages = append(messages, w.deadLetters...)
	}
	return messages
}

// labelMessage goes by the number of partitions in the checkpoint, so that the
// state knows where each label is even if partitions are added meanwhile.
func (t *task) labelMessage(change sink.Change, headers []kafka.Header) kafka.Message {
	key := []byte(change.ID)
	return kafka.Message{
		Topic: t.p.config.Output, Partition: kafka.PartitionFor(key, t.topics.output.Partitions), Pinned: true,
		Key: key, Value: t.p.encoder.Encode(change), Headers: headers,
	}
}

// Version reads the version header of an output message.
func Version(record kafka.Record) (version uint64, ok bool) {
	for _, header := range record.Headers {
		if header.Key == VersionHeader {
			version, err := strconv.ParseUint(string(header.Value), 10, 64)
			return version, err == nil
		}
	}
	return 0, false
}

func isLabel(record kafka.Record) bool {
	_, ok := Version(record)
	return ok
}

func isDeadLetter(record kafka.Record) bool {
	return slices.ContainsFunc(record.Headers, func(header kafka.Header) bool { return header.Key == ReasonHeader })
}

func versionHeaders(version uint64) []kafka.Header {
	return []kafka.Header{{Key: VersionHeader, Value: strconv.AppendUint(nil, version, 10)}}
}

// deadLetter keeps a message's key, value and headers, so that it can be sent again once corrected.
func (t *task) deadLetter(refusal consumer.Refusal) kafka.Message {
	letter := kafka.Message{Topic: t.p.config.DeadLetter, Key: refusal.Key, Value: refusal.Value, Headers: slices.Clone(refusal.Headers)}
	add := func(key, value string) {
		letter.Headers = append(letter.Headers, kafka.Header{Key: key, Value: []byte(value)})
	}
	room, size := max(0, t.topics.deadLetter.messageBytes()-letterOverhead), len(letter.Key)+len(letter.Value)
	for _, header := range letter.Headers {
		size += len(header.Key) + len(header.Value) + 10
	}
	if size > room {
		letter.Key, letter.Headers = letter.Key[:min(len(letter.Key), room/2)], nil
		letter.Value = letter.Value[:min(len(letter.Value), room-len(letter.Key))]
		add(CutHeader, strconv.Itoa(len(refusal.Value)))
	}
	reason := refusal.Reason.Error()
	add(TopicHeader, refusal.Partition.Topic)
	add(PartitionHeader, strconv.Itoa(int(refusal.Partition.Index)))
	add(OffsetHeader, strconv.FormatInt(refusal.Offset, 10))
	add(ReasonHeader, strings.ToValidUTF8(reason[:min(len(reason), reasonBytes)], ""))
	return letter
}
