package ingest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// Without REPLICA IDENTITY FULL, PostgreSQL leaves values out of its change events, and
// Debezium puts placeholders where they belong. This file tells those from real values.

// unavailableValue stands for a long text that an update left alone.
const unavailableValue = "__debezium_unavailable_value"

// isUnavailable reports whether v stands for a long vector, or long edges, that an update
// left alone: null for an array of floats, and otherwise unavailableValue in the column's type.
func isUnavailable(v *parse.Value) bool {
	if v == nil {
		return false
	}
	spelled := func(x float32, c byte) bool { return x == float32(c) }
	return v.Kind == parse.Null || v.Text == unavailableValue || slices.EqualFunc(v.Floats, []byte(unavailableValue), spelled) ||
		len(v.Items) == 1 && v.Items[0].Text == unavailableValue
}

// lacksVector reports whether a captured row has its vector or edges as a placeholder, and no other content.
func (m *mapping) lacksVector(row *parse.Value) bool {
	if deleted, err := isDeleted(row.Find("deleted")); deleted || err != nil {
		return false
	}
	if m.options.VectorField != "" {
		return isUnavailable(row.Find(m.vector))
	}
	vector, edges := row.Find(m.vector), row.Find("edges")
	if len(m.options.TextFields) > 0 || vector == nil && edges == nil {
		return false
	}
	text, err := m.findText(row)
	return (vector == nil || isUnavailable(vector)) && (edges == nil || isUnavailable(edges)) && !text.named && err == nil
}

// checkOldID refuses the id in the image of a row before a deletion or an update, if it may
// be a placeholder. Outside the key, such an image holds each column's default, else null or
// its type's zero. So the id counts only where the image shows that it is whole.
func (m *mapping) checkOldID(c change, old *parse.Value) error {
	if !c.partial {
		return nil
	}
	id, content := old.Find(m.id), m.contentFields(old)
	isReal := func(v *parse.Value) bool {
		return !v.IsNull() && (v.Text != "" || len(v.Floats)+len(v.Items) > 0) && !c.isDefault(v)
	}
	whole := len(content) == 0 || slices.ContainsFunc(content, isReal)
	switch {
	case c.columns != nil:
		whole = whole || !isZero(id) && !c.isDefault(id)
	case isZero(id):
		// Without a schema, a short text may be its column's default.
		whole = slices.ContainsFunc(content, func(v *parse.Value) bool { return isProse(v.Text) || len(v.Floats)+len(v.Items) > 0 })
	}
	if whole {
		return nil
	}
	return fmt.Errorf("the old row has %.40q for its %q, which is outside the key and may be a placeholder: "+
		"set REPLICA IDENTITY FULL on the table, or drop --id-field to use the key", id.Text, m.id)
}

// contentFields returns those of a row's fields that a record is made from.
func (m *mapping) contentFields(row *parse.Value) (fields []*parse.Value) {
	texts := m.texts
	if len(texts) == 0 && m.options.VectorField == "" {
		texts, _ = m.usualText(row) // A row that has to be read in full reports the error.
	}
	for _, name := range append([]string{m.vector, "edges", m.label}, texts...) {
		if field := row.Find(name); field != nil {
			fields = append(fields, field)
		}
	}
	return fields
}

// isDefault reports whether the schema gives v's value as the default of its column.
func (c change) isDefault(v *parse.Value) bool {
	return c.columns != nil && slices.ContainsFunc(c.columns.Items, func(column parse.Value) bool {
		given := column.Exact("default")
		return column.TextOf("field") == v.Name && given != nil && given.Text == v.Text
	})
}

// isZero reports whether v is the number 0 or the nil UUID.
func isZero(v *parse.Value) bool {
	x, err := strconv.ParseFloat(v.Text, 64)
	return err == nil && x == 0 || strings.Trim(v.Text, "0-") == ""
}

// columnsOf returns the schemas of a row's columns, from the schema of the row or of its envelope.
func columnsOf(schema *parse.Value) *parse.Value {
	fields := schema.Exact("fields")
	for i := 0; fields != nil && i < len(fields.Items); i++ {
		if field := &fields.Items[i]; field.TextOf("field") == "before" && field.TextOf("type") == "struct" {
			return field.Exact("fields")
		}
	}
	return fields
}
