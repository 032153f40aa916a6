package sink

import (
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

const protobufSchema = `syntax = "proto3";
package dynlp.v1;

message Label {
  string id = 1;
  optional string label = 2;
  float confidence = 3;
  map<string, float> scores = 4;
  string source = 5;
  optional string previous = 6;
  uint64 version = 7;
}
`

var protobufScores = scoreWriter{entry: func(dst []byte, class string, score float32) []byte {
	entry := appendFloat(appendString(make([]byte, 0, 64), 1, class), 2, score)
	return protowire.AppendBytes(protowire.AppendTag(dst, 4, protowire.BytesType), entry)
}}

func appendProtobuf(dst []byte, c Change) []byte {
	dst = append(dst, 0) // Confluent's index of the first message in the schema
	dst = appendProtobufLabel(appendString(dst, 1, c.ID), &c, 2, 8, c.Label, c.Labels)
	dst = appendFloat(dst, 3, c.Confidence)
	dst = protobufScores.append(dst, &c)
	dst = appendProtobufLabel(appendString(dst, 5, string(c.source())), &c, 6, 9, c.Previous, c.PreviousLabels)
	return protowire.AppendVarint(protowire.AppendTag(dst, 7, protowire.VarintType), c.Version)
}

// appendString leaves out an empty string, which makes an optional field null.
func appendString(dst []byte, field protowire.Number, s string) []byte {
	if s == "" {
		return dst
	}
	return protowire.AppendString(protowire.AppendTag(dst, field, protowire.BytesType), s)
}

func appendFloat(dst []byte, field protowire.Number, x float32) []byte {
	return protowire.AppendFixed32(protowire.AppendTag(dst, field, protowire.Fixed32Type), math.Float32bits(x))
}
