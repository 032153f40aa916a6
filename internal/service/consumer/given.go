package consumer

import (
	"fmt"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
)

const (
	// The second format is for --multi-label: it has a count and that many labels in place of one.
	givenFormat, givenSetFormat = 1, 2
	// givenTextBytes keeps a shared record within a message. The start of a text teaches enough.
	givenTextBytes = 256 << 10
)

// GivenMessage returns the message by which a shard tells the others of a given label.
// It leaves out edges, which cannot cross shards, and cuts a text to fit messageBytes.
func (l Layout) GivenMessage(shard int, event ingest.Event, messageBytes int) kafka.Message {
	message := kafka.Message{Topic: l.Given, Partition: int32(shard), Pinned: true, Key: []byte(event.ID)}
	if event.Op == ingest.Delete {
		return message
	}
	if room := min(givenTextBytes, messageBytes/4); len(event.Text) > room {
		event.Text = strings.ToValidUTF8(event.Text[:room], "")
	}
	value := kv.AppendBytes([]byte{givenFormat, byte(event.Op)}, event.Label)
	if event.Labels != nil {
		value = kv.AppendVarints([]byte{givenSetFormat, byte(event.Op)}, int64(len(event.Labels)))
		for _, label := range event.Labels {
			value = kv.AppendBytes(value, label)
		}
	}
	message.Value = kv.AppendFloat32(kv.AppendBytes(value, event.Text), event.Vector...)
	return message
}

// IsGivenRecord reports whether a record could be one that GivenMessage made.
func IsGivenRecord(record kafka.Record) bool {
	_, err := decodeGiven(Message{Record: &record})
	return err == nil
}

func decodeGiven(message Message) (ingest.Event, error) {
	event := ingest.Event{Op: ingest.Delete, ID: string(message.Key)}
	if message.Value == nil {
		return event, nil
	}
	r := kv.NewReader(message.Value)
	if head := r.Take(2); head != nil && (head[0] == givenFormat || head[0] == givenSetFormat) && isPut(ingest.Op(head[1])) {
		event.Op = ingest.Op(head[1])
		if head[0] == givenFormat {
			event.Label = string(r.Bytes())
		} else {
			event.Labels = []string{}
			for n := r.Varint(); n > 0 && r.Err() == nil; n-- {
				event.Labels = append(event.Labels, string(r.Bytes()))
			}
		}
		event.Text = string(r.Bytes())
		for r.Len() > 0 {
			event.Vector = append(event.Vector, r.Float32())
		}
		if r.Err() == nil {
			return event, nil
		}
	}
	return event, fmt.Errorf("%s offset %d was not written by this version of dynlp: run the same version in every instance, and let nothing else write to that topic",
		message.Partition, message.Offset)
}
