package sink

import (
	"encoding/binary"
	"math"
)

const avroSchema = `{"type": "record", "name": "Label", "namespace": "dynlp.v1", "fields": [
  {"name": "id", "type": "string"},
  {"name": "label", "type": ["null", "string"], "default": null},
  {"name": "confidence", "type": "float"},
  {"name": "scores", "type": {"type": "map", "values": "float"}},
  {"name": "source", "type": "string"},
  {"name": "previous", "type": ["null", "string"], "default": null},
  {"name": "version", "type": "long"}
]}`

var avroScores = scoreWriter{entry: func(dst []byte, class string, score float32) []byte {
	return appendAvroFloat(appendAvroString(dst, class), score)
}}

// appendAvro writes field by field, so that scores keep the order of their
// classes and a change always has the same bytes.
func appendAvro(dst []byte, c Change) []byte {
	dst = appendAvroLabel(appendAvroString(dst, c.ID), &c, c.Label, c.Labels)
	dst = appendAvroFloat(dst, c.Confidence)
	if len(c.Scores) > 0 {
		dst = binary.AppendVarint(dst, int64(len(c.Scores)))
	}
	dst = avroScores.append(dst, &c)
	dst = append(dst, 0) // the map's last block is empty
	dst = appendAvroLabel(appendAvroString(dst, string(c.source())), &c, c.Previous, c.PreviousLabels)
	return binary.AppendVarint(dst, int64(c.Version))
}

func appendAvroString(dst []byte, s string) []byte {
	return append(binary.AppendVarint(dst, int64(len(s))), s...)
}

// appendAvroNullable writes a union of null and string, in which an empty string is null.
func appendAvroNullable(dst []byte, s string) []byte {
	if s == "" {
		return binary.AppendVarint(dst, 0)
	}
	return appendAvroString(binary.AppendVarint(dst, 1), s)
}

func appendAvroFloat(dst []byte, x float32) []byte {
	return binary.LittleEndian.AppendUint32(dst, math.Float32bits(x))
}
