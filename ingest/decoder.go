package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/dynlp/dynlp/internal/codec/confluent"
	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/registry"
)

// A Decoder turns messages into events. It is safe for concurrent use, and what
// it makes of a message never depends on the messages before it.
type Decoder struct {
	*mapping
	framed *confluent.Decoder
	// watched are the fields that the user named and a record may lack.
	watched []watchedField
	// binaryKeyLength is that of the first binary key, for a warning about later ones.
	binaryKeyLength atomic.Int32
}

type watchedField struct {
	namedField
	// misses counts records without the field, until one has it.
	misses *atomic.Int64
}

// NewDecoder returns a Decoder. It does not contact the registry.
func NewDecoder(options Options) (*Decoder, error) {
	options, err := options.complete()
	if err != nil {
		return nil, err
	}
	switch options.Format {
	case "csv", "tsv":
		return nil, badOptions("--format %s is for files: topics take auto, json, text, avro, protobuf or debezium", options.Format)
	}
	if options.Registry.URL == "" && (options.Format == "avro" || options.Format == "protobuf" || options.KeyFormat == "registry") {
		return nil, badOptions("schemas are needed to read this format: give the registry's address with --schema-registry")
	}
	d := &Decoder{mapping: newMapping(&options, &notices{send: options.Notice, sendWarning: options.Warn})}
	var client *registry.Client
	if options.Registry.URL != "" {
		if client, err = registry.New(registry.Config(options.Registry), options.Notice); err != nil {
			return nil, optionsError{err}
		}
	}
	d.framed = confluent.NewDecoder(client, d.limits)
	for _, field := range d.namedFields() {
		if field.flag != "--id-field" {
			d.watched = append(d.watched, watchedField{field, new(atomic.Int64)})
		}
	}
	return d, nil
}

// Repaired counts the values so far that were not valid UTF-8.
func (d *Decoder) Repaired() int64 { return d.repaired.Load() }

// Decode returns the events in one message, with no Time. A nil value is a
// tombstone. Most messages hold one event; a change of id holds two, and a
// message about no record none. The events keep no part of key or value.
//
// If the message is at fault the error is a [*RecordError]. While the schema
// registry is out of reach Decode waits, until ctx ends.
func (d *Decoder) Decode(ctx context.Context, topic string, key, value []byte) ([]Event, error) {
	return d.DecodeWithHeaders(ctx, topic, key, value, func(string) []byte { return nil })
}

// DecodeWithHeaders is Decode for a message whose headers may name its schemas, as Confluent's
// serializers can be set to do. header returns the value of one of them, or nil.
func (d *Decoder) DecodeWithHeaders(ctx context.Context, topic string, key, value []byte, header func(name string) []byte) ([]Event, error) {
	events, err := d.decode(ctx, topic, key, value, header)
	if err == nil {
		return events, nil
	}
	var failed *confluent.Failure
	if errors.As(err, &failed) {
		return nil, failed.Err
	}
	return nil, &RecordError{Err: err}
}

func (d *Decoder) decode(ctx context.Context, topic string, key, value []byte, header func(string) []byte) ([]Event, error) {
	labelsOnly := slices.Contains(d.options.LabelTopics, topic)
	c, err := d.decodeValue(ctx, confluent.Origin{Topic: topic, SchemaHeader: header(confluent.ValueSchemaHeader)}, value, labelsOnly)
	switch {
	case err != nil || c.kind == ignore:
		return nil, err
	case c.kind == truncate:
		return []Event{{Op: Truncate, Source: c.source}}, nil
	}
	id, err := d.messageID(ctx, confluent.Origin{Topic: topic, IsKey: true, SchemaHeader: header(confluent.KeySchemaHeader)}, key, c, labelsOnly)
	switch {
	case err != nil || id == "":
		return nil, err
	case labelsOnly:
		events := []Event{{Op: SetLabel, ID: id, Source: c.source}}
		return events, d.labelAlone(c, &events[0])
	}
	events, err := d.appendEvents(nil, c, id, func() bool { return c.captured })
	if err == nil && events[len(events)-1].Op < SetLabel {
		err = d.checkNames(c.row)
	}
	return events, err
}

// schemaTypes are those that a Format insists on.
var schemaTypes = map[string]string{"avro": registry.Avro, "protobuf": registry.Protobuf, "json": registry.JSON}

func (d *Decoder) decodeValue(ctx context.Context, from confluent.Origin, value []byte, labelsOnly bool) (c change, err error) {
	if value == nil {
		return change{kind: remove}, nil
	}
	if len(value) > d.limits.RecordBytes {
		return c, d.limits.TooLong()
	}
	value = bytes.TrimPrefix(value, []byte("\ufeff"))
	kind := d.options.Format
	if labelsOnly {
		kind = "auto" // the console sends JSON there, whatever the input is in
	}
	var v parse.Value
	switch {
	case kind == "text":
		v = parse.Value{Kind: parse.String, Text: string(value)}
	case kind == "avro" || kind == "protobuf" || confluent.IsFramed(value) || from.SchemaHeader != nil:
		if v, err = d.framed.Decode(ctx, from, value, schemaTypes[kind]); v.Kind == parse.Bytes && !isBinary([]byte(v.Text)) {
			v.Kind = parse.String
		}
	case kind != "auto" || looksLikeJSON(value):
		if v, err = parse.ParseJSON(value, d.limits); err != nil && kind == "auto" {
			err = fmt.Errorf("%w (if the topic holds plain text, pass --format text)", err)
		}
	case isBinary(value):
		err = errors.New("the value is binary, without the framing of a schema registry: send JSON, text, or Avro or Protobuf through a registry")
	default:
		v = parse.Value{Kind: parse.String, Text: string(value)}
		if len(value) > 1 && value[0] == '"' {
			if quoted, err := parse.ParseJSON(value, d.limits); err == nil {
				v = quoted
			}
		}
	}
	switch {
	case err != nil:
		return c, err
	case labelsOnly && (v.Kind > parse.Null && v.Kind <= parse.String || d.options.MultiLabel && (v.Kind == parse.List || v.Kind == parse.Floats)):
		v.Name = d.label
		return change{row: &parse.Value{Kind: parse.Object, Items: []parse.Value{v}}}, nil
	case v.Kind == parse.String && len(d.texts) > 0 && d.options.Format != "text":
		return c, fmt.Errorf("the value is plain text, so it has no field %q: drop --text-field, or pass --format text", d.texts[0])
	case v.Kind == parse.String:
		row := textRow(v.Text)
		if len(d.texts) > 0 {
			row.Items[0].Name = d.texts[0]
		}
		return change{row: row}, nil
	}
	return d.unwrap(&v)
}

// looksLikeJSON tells a record, even a damaged one, from a text such as "[Spoilers] …".
func looksLikeJSON(value []byte) bool {
	value = bytes.TrimSpace(value)
	if len(value) > 0 && value[0] == '[' {
		inside := bytes.TrimSpace(value[1:])
		return len(inside) > 0 && (inside[0] == '{' || inside[0] == '[' || value[len(value)-1] == ']' && bytes.IndexByte([]byte(`"]-0123456789`), inside[0]) >= 0)
	}
	return len(value) > 0 && value[0] == '{' || string(value) == "null"
}

// isBinary reports whether b has control characters that no text has.
func isBinary(b []byte) bool {
	return slices.ContainsFunc(b[:min(len(b), 256)], func(c byte) bool { return c < ' ' && (c < '\t' || c > '\r') && c != 0x1b })
}

// messageID returns the id that a message is about, or nothing if it is to be passed over.
func (d *Decoder) messageID(ctx context.Context, from confluent.Origin, rawKey []byte, c change, labelsOnly bool) (string, error) {
	named := d.options.IDField != ""
	if named {
		id, err := d.idOf(c.row.Find(d.id))
		if id != "" && c.kind == remove && c.partial && len(rawKey) > 0 {
			if key, _ := d.decodeKey(ctx, from, rawKey); !d.keyHolds(&key, id) {
				err = d.checkOldID(c, c.row)
			}
		}
		if id != "" || err != nil {
			return id, err
		}
	}
	key, err := d.decodeKey(ctx, from, rawKey)
	// The console sends its labels under the id as text, whatever other keys are.
	if id := string(rawKey); labelsOnly && id != "" && (c.row.TextOf("id") == id || isDigits(id) || err != nil && isPrintable(id)) {
		return d.checkedID(id)
	}
	if err != nil {
		return "", fmt.Errorf("the key %s: %w", quoteKey(rawKey), err)
	}
	if named {
		if id, err := d.idOf(key.Find(d.id)); id != "" || err != nil {
			return id, err
		}
		switch {
		case c.row == nil && key.Kind == parse.Object && !c.captured:
			// Some other column is the key, and the event before this one named the record.
			if d.first("tombstone") {
				d.say("tombstones are passed over, because their keys do not have the field %q", d.id)
			}
			return "", nil
		case c.kind == remove && c.captured:
			return "", fmt.Errorf("the deleted row does not have its %q: set REPLICA IDENTITY FULL on the table, or drop --id-field to use the key", d.id)
		case c.row != nil && c.row.Find(d.id) != nil:
			return "", fmt.Errorf("the id field %q is empty", d.id)
		case c.row != nil && !labelsOnly:
			return "", noSuchField("--id-field", d.id, fieldNames(c.row, ""))
		}
	}
	id, err := d.keyID(&key)
	if id == "" && err == nil {
		id, err = d.idOf(c.row.Find("id"))
	}
	switch {
	case id != "" || err != nil:
		return id, err
	case c.row == nil:
		return "", errors.New("the deletion has no key, so it names no record")
	}
	return "", fmt.Errorf(`the message has no key and no "id": give it a key, or name one of %s with --id-field`, listNames(fieldNames(c.row, "")))
}

// keyHolds reports whether a key has the id field, or is the id.
func (d *Decoder) keyHolds(key *parse.Value, id string) bool {
	return key.Find(d.id) != nil || key.Kind != parse.Object && key.Text == id
}

// labelAlone gives e the label in a message of a labels topic, or nothing to take it back.
func (d *Decoder) labelAlone(c change, e *Event) error {
	if c.kind == remove {
		return nil
	}
	if deleted, err := isDeleted(c.row.Find("deleted")); deleted || err != nil {
		return err
	}
	found, err := d.readLabel(c.row, e)
	if plain := c.row.Find("label"); !found && plain != nil {
		return d.readField(plain, e)
	}
	if !found {
		return fmt.Errorf("a message in the labels topic needs the field %q, and this one has %s", d.label, listNames(fieldNames(c.row, "")))
	}
	return err
}

// checkNames catches a mistyped name of a field that a record may rightly lack.
func (d *Decoder) checkNames(row *parse.Value) error {
	const mostMisses = 1000
	for _, field := range d.watched {
		if row.Find(field.name) != nil {
			if field.misses.Load() >= 0 {
				field.misses.Store(-1 << 62)
			}
			continue
		}
		names := slices.DeleteFunc(fieldNames(row, ""), func(name string) bool { return slices.Contains(d.texts, name) })
		if nearName(field.name, names) != "" {
			return noSuchField(field.flag, field.name, fieldNames(row, ""))
		}
		if field.misses.Add(1) == mostMisses {
			d.say("in %d records so far, %v", mostMisses, noSuchField(field.flag, field.name, fieldNames(row, "")))
		}
	}
	return nil
}
