package ingest

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// A change is a message with its envelopes taken off.
type change struct {
	// row is the record. For a deletion it is what is known of it, or nil.
	row *parse.Value
	// before is the record before an update, or nil.
	before *parse.Value
	kind   changeKind
	// captured says that row is a whole row of a database.
	captured bool
	// partial says that the image of the old row may hold placeholders.
	partial bool
	// columns holds the schemas of the row's columns, or is nil.
	columns *parse.Value
	source  string
}

type changeKind uint8

const (
	upsert changeKind = iota
	create
	remove
	truncate
	ignore
)

// unwrap takes off the wrapper of Kafka Connect and the envelope of Debezium, where v has them.
func (m *mapping) unwrap(v *parse.Value) (change, error) {
	payload, wrapped := unwrapConnect(v)
	c, err := m.unwrapPayload(payload, wrapped)
	if wrapped && c.partial {
		c.columns = columnsOf(v.Exact("schema"))
	}
	return c, err
}

func (m *mapping) unwrapPayload(v *parse.Value, wrapped bool) (change, error) {
	switch {
	case v.IsNull():
		return change{kind: remove}, nil
	case v.Kind == parse.String && wrapped:
		return change{row: textRow(v.Text)}, nil
	case v.Kind != parse.Object:
		return change{}, fmt.Errorf(`the record is %s, and must be an object such as {"id": "r1", "text": "…"}`, v.Kind)
	}
	if op := v.Exact("op"); op != nil && (v.Exact("after") != nil || v.Exact("before") != nil || v.Exact("source").Exact("connector") != nil) {
		return m.unwrapDebezium(v, op.Text)
	}
	// What Debezium's ExtractNewRecordState leaves.
	mark, op := v.Exact("__deleted"), v.TextOf("__op")
	if mark == nil && op == "" && m.options.Format != "debezium" {
		return change{row: v, captured: wrapped}, nil
	}
	deleted, err := isDeleted(mark)
	c := change{row: v, captured: true, partial: true}
	switch {
	case deleted || op == "d":
		c.kind = remove
	case op == "c":
		c.kind = create
	}
	return c, err
}

func textRow(text string) *parse.Value {
	return &parse.Value{Kind: parse.Object, Items: []parse.Value{{Name: "text", Kind: parse.String, Text: text}}}
}

func (m *mapping) unwrapDebezium(v *parse.Value, op string) (change, error) {
	c := change{captured: true, source: m.repair(tableName(v.Exact("source")))}
	connector := v.Exact("source").TextOf("connector")
	c.partial = connector == "" || connector == "postgresql"
	var images [2]*parse.Value
	for i, name := range []string{"before", "after"} {
		if image := v.Exact(name); !image.IsNull() {
			var err error
			if images[i], err = m.nested(image); err != nil { // MongoDB's are JSON in a string
				return c, err
			}
			if images[i].Kind != parse.Object {
				return c, fmt.Errorf("%q in a Debezium event is %s, and must be an object", name, images[i].Kind)
			}
		}
	}
	switch op {
	case "c", "r":
		c.kind, c.row = create, images[1]
	case "u":
		c.before, c.row = images[0], images[1]
	case "d":
		c.kind, c.row = remove, images[0]
	case "t":
		c.kind = truncate
	case "m": // a logical decoding message, which is about no row
		c.kind = ignore
	default:
		return c, fmt.Errorf("the Debezium operation %.20q is unknown", op)
	}
	switch {
	case c.row == nil && c.kind <= create:
		return c, errors.New(`the Debezium event has no "after": have the connector send whole rows`)
	case c.kind == truncate && c.source == "":
		return c, errors.New(`the Debezium truncate event names no table in "source"`)
	}
	return c, nil
}

func tableName(source *parse.Value) string {
	var parts []string
	for _, name := range []string{"name", "db", "schema", "table", "collection"} {
		if part := source.TextOf(name); part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ".")
}

// unwrapConnect returns the payload of {"schema", "payload"}, or else v.
func unwrapConnect(v *parse.Value) (payload *parse.Value, wrapped bool) {
	if len(v.Items) != 2 {
		return v, false
	}
	schema, payload := v.Exact("schema"), v.Exact("payload")
	if schema == nil || payload == nil || schema.Kind != parse.Object && schema.Kind != parse.Null {
		return v, false
	}
	decodeBinary(payload, schema)
	return payload, true
}

// decodeBinary decodes the bytes and decimals that Connect's JSON has in base64.
func decodeBinary(v, schema *parse.Value) {
	switch kind := schema.TextOf("type"); {
	case kind == "struct" && v.Kind == parse.Object:
		fields := schema.Exact("fields")
		// Connect writes the payload in the order of the schema.
		for i := 0; fields != nil && i < min(len(fields.Items), len(v.Items)); i++ {
			if fields.Items[i].TextOf("field") == v.Items[i].Name {
				decodeBinary(&v.Items[i], &fields.Items[i])
			}
		}
		if schema.TextOf("name") == "io.debezium.data.VariableScaleDecimal" {
			setDecimal(v, v.TextOf("value"), v.TextOf("scale"))
		}
	case kind == "bytes" && v.Kind == parse.String:
		raw, err := base64.StdEncoding.DecodeString(v.Text)
		if err != nil {
			return
		}
		v.Kind, v.Text = parse.Bytes, string(raw)
		if schema.TextOf("name") == "org.apache.kafka.connect.data.Decimal" {
			setDecimal(v, v.Text, schema.Exact("parameters").TextOf("scale"))
		}
	}
}

func setDecimal(v *parse.Value, unscaled, scale string) {
	if n, err := strconv.Atoi(scale); err == nil {
		name := v.Name
		*v = parse.Decimal([]byte(unscaled), n)
		v.Name = name
	}
}

// appendEvents appends what c means for the record with this id.
func (m *mapping) appendEvents(events []Event, c change, id string, isWhole func() bool) ([]Event, error) {
	if c.kind == remove {
		return append(events, Event{Op: Delete, ID: id, Source: c.source}), nil
	}
	var e Event
	var err error
	vectorless := c.captured && m.lacksVector(c.row)
	if vectorless {
		e.Op, e.ID = Amend, id
		_, err = m.readLabel(c.row, &e)
	} else {
		e, err = m.event(c.row, id, isWhole)
	}
	if err != nil {
		return events, err
	}
	renamed := false
	if c.before != nil && m.options.IDField != "" {
		// The connector splits a change of primary key in two, but not one of another column.
		old, _ := m.idOf(c.before.Find(m.id))
		if renamed = old != "" && old != id; renamed && e.Op != Amend {
			if err := m.checkOldID(c, c.before); err != nil {
				return events, err
			}
			events = append(events, Event{Op: Delete, ID: old, Source: c.source})
		}
	}
	// A new row may get its vector from a later update, which brings the label again.
	if e.Op == Amend && (c.kind == create && !vectorless || renamed) {
		return events, errors.New("the row has a new id, and the connector left out its content: set REPLICA IDENTITY FULL on the table, and update the row again")
	}
	e.Source = c.source
	return append(events, e), nil
}
