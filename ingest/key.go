package ingest

import (
	"context"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/dynlp/dynlp/internal/codec/confluent"
	"github.com/dynlp/dynlp/internal/codec/parse"
)

// decodeKey returns the key as a string, a number or a struct.
func (d *Decoder) decodeKey(ctx context.Context, from confluent.Origin, key []byte) (parse.Value, error) {
	if len(key) == 0 && (key == nil || from.SchemaHeader == nil) {
		return parse.Value{}, nil
	}
	if len(key) > d.limits.RecordBytes {
		return parse.Value{}, d.limits.TooLong()
	}
	text := parse.Value{Kind: parse.String, Text: string(key)}
	switch d.options.KeyFormat {
	case "string":
		return text, nil
	case "json":
		return d.jsonKey(key)
	case "integer":
		return integerKey(key)
	case "registry":
		return d.framed.Decode(ctx, from, key, "")
	case "uuid":
		if len(key) != len(uuid.UUID{}) {
			return text, fmt.Errorf("it has %d bytes, and --key-format uuid takes 16", len(key))
		}
		return parse.Value{Kind: parse.String, Text: uuid.UUID(key).String()}, nil
	}

	if from.SchemaHeader != nil {
		return d.framed.Decode(ctx, from, key, "")
	}
	if key[0] == '{' || key[0] == '"' {
		if v, err := d.jsonKey(key); err == nil {
			return v, nil
		}
	}
	if isPrintable(text.Text) {
		if len(key) == int(d.binaryKeyLength.Load()) && d.first("mixed keys") {
			d.say("the key %s is read as text, and others of its length as binary; if all are binary, pass --key-format integer or uuid", quoteKey(key))
		}
		return text, nil
	}
	if confluent.IsFramed(key) {
		if len(key) != 8 && len(key) != 16 {
			return d.framed.Decode(ctx, from, key, "")
		}
		// A long or a UUID may start like that by chance.
		framed, err := d.framed.IsKeyOf(ctx, key, from.Topic)
		if err != nil {
			return text, err
		}
		if framed {
			if v, err := d.framed.Decode(ctx, from, key, ""); err == nil {
				return v, nil
			}
		}
	}
	if d.binaryKeyLength.Load() == 0 {
		d.binaryKeyLength.Store(int32(len(key)))
	}
	if len(key) == 4 || len(key) == 8 || len(key) == 2 && key[0] < ' ' {
		return integerKey(key)
	}
	if len(key) != 16 && !isBinary(key) {
		return text, nil
	}
	return parse.Value{Kind: parse.Bytes, Text: text.Text}, nil
}

func (d *Decoder) jsonKey(key []byte) (parse.Value, error) {
	v, err := parse.ParseJSON(key, d.limits)
	payload, _ := unwrapConnect(&v)
	return *payload, err
}

// integerKey reads what Kafka's Short, Integer and Long serializers write.
func integerKey(key []byte) (parse.Value, error) {
	switch len(key) {
	case 2:
		return parse.Integer(int64(int16(binary.BigEndian.Uint16(key)))), nil
	case 4:
		return parse.Integer(int64(int32(binary.BigEndian.Uint32(key)))), nil
	case 8:
		return parse.Integer(int64(binary.BigEndian.Uint64(key))), nil
	}
	return parse.Value{}, fmt.Errorf("it has %d bytes, and --key-format integer takes 2, 4 or 8", len(key))
}

var escapeKeyPart = strings.NewReplacer(`\`, `\\`, `:`, `\:`)

// keyID returns the id that a key stands for. The values of a struct are joined by colons.
func (m *mapping) keyID(key *parse.Value) (string, error) {
	if key.Kind != parse.Object {
		return m.idOf(key)
	}
	var parts []string
	var err error
	walk(key, "", func(_ string, v *parse.Value) {
		part := v.Text
		if v.Kind != parse.Bool && err == nil {
			part, err = m.idOf(v)
		}
		parts = append(parts, part)
	})
	if len(parts) > 1 {
		for i, part := range parts {
			parts[i] = escapeKeyPart.Replace(part)
		}
	}
	if err != nil {
		return "", fmt.Errorf("the key: %w", err)
	}
	return m.checkedID(strings.Join(parts, ":"))
}

// quoteKey is for messages about a key that has no id.
func quoteKey(key []byte) string { return strconv.Quote(string(key[:min(len(key), 40)])) }
