package pipeline

import (
	"encoding/binary"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
)

// outboxNote holds a commit's messages while the store has them and the cluster may not.
const outboxNote = "outbox"

// encodeOutbox leaves out partitions, which follow from the keys and the checkpoint.
func encodeOutbox(messages []kafka.Message) []byte {
	data := []byte{}
	for _, message := range messages {
		data = appendNullable(appendNullable(kv.AppendBytes(data, message.Topic), message.Key), message.Value)
		data = binary.AppendUvarint(data, uint64(len(message.Headers)))
		for _, header := range message.Headers {
			data = appendNullable(kv.AppendBytes(data, header.Key), header.Value)
		}
	}
	return data
}

func decodeOutbox(data []byte) (messages []kafka.Message, err error) {
	r := kv.NewReader(data)
	for r.Len() > 0 {
		message := kafka.Message{Topic: string(r.Bytes()), Key: readNullable(r), Value: readNullable(r)}
		for n := r.Uvarint(); n > 0 && r.Err() == nil; n-- {
			message.Headers = append(message.Headers, kafka.Header{Key: string(r.Bytes()), Value: readNullable(r)})
		}
		messages = append(messages, message)
	}
	return messages, r.Err()
}

func appendNullable(dst, value []byte) []byte {
	if value == nil {
		return append(dst, 0)
	}
	return append(binary.AppendUvarint(dst, uint64(len(value))+1), value...)
}

func readNullable(r *kv.Reader) []byte {
	if n := r.Uvarint(); n > 0 {
		return r.Take(int(n - 1))
	}
	return nil
}
