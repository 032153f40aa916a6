package sink

import (
	"encoding/binary"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
)

// This file holds the messages for records with any number of labels.

const avroSetSchema = `{"type": "record", "name": "Labels", "namespace": "dynlp.v1", "fields": [
  {"name": "id", "type": "string"},
  {"name": "labels", "type": ["null", {"type": "array", "items": "string"}], "default": null},
  {"name": "confidence", "type": "float"},
  {"name": "scores", "type": {"type": "map", "values": "float"}},
  {"name": "source", "type": "string"},
  {"name": "previous", "type": ["null", {"type": "array", "items": "string"}], "default": null},
  {"name": "version", "type": "long"}
]}`

// A repeated field cannot be null, so two flags tell null from an empty list.
const protobufSetSchema = `syntax = "proto3";
package dynlp.v1;

message Labels {
  string id = 1;
  repeated string labels = 2;
  float confidence = 3;
  map<string, float> scores = 4;
  string source = 5;
  repeated string previous = 6;
  uint64 version = 7;
  bool labels_null = 8;
  bool previous_null = 9;
}
`

// appendJSONLabel appends the field of a change's label, behind a comma.
func appendJSONLabel(dst []byte, c *Change) []byte {
	if c.MultiLabel {
		return jsonwriter.Strings(append(dst, `,"labels":`...), c.Labels)
	}
	return jsonwriter.Nullable(append(dst, `,"label":`...), c.Label)
}

func appendJSONPrevious(dst []byte, c *Change) []byte {
	if dst = append(dst, `,"previous":`...); c.MultiLabel {
		return jsonwriter.Strings(dst, c.PreviousLabels)
	}
	return jsonwriter.Nullable(dst, c.Previous)
}

// appendAvroLabel writes a label in the form that a change has.
func appendAvroLabel(dst []byte, c *Change, label string, labels []string) []byte {
	if !c.MultiLabel {
		return appendAvroNullable(dst, label)
	}
	if labels == nil {
		return binary.AppendVarint(dst, 0)
	}
	if dst = binary.AppendVarint(dst, 1); len(labels) > 0 {
		dst = binary.AppendVarint(dst, int64(len(labels)))
	}
	for _, label := range labels {
		dst = appendAvroString(dst, label)
	}
	return append(dst, 0) // the array's last block is empty
}

// appendProtobufLabel writes a label in the form that a change has. null is the field of a list's flag.
func appendProtobufLabel(dst []byte, c *Change, field, null protowire.Number, label string, labels []string) []byte {
	if !c.MultiLabel {
		return appendString(dst, field, label)
	}
	if labels == nil {
		return protowire.AppendVarint(protowire.AppendTag(dst, null, protowire.VarintType), 1)
	}
	for _, label := range labels {
		dst = appendString(dst, field, label)
	}
	return dst
}
