package parse

import (
	"context"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
)

// A Field is one column of a row as the file has it, for writing it out again.
// Unlike the Value of a Row, it keeps blank cells, columns without a name, line
// ends, every digit of a list of numbers, and dates as dates.
type Field struct {
	Value
	// Type is what the file's schema declares, or nil.
	Type arrow.DataType
	// Format is how a workbook displays the cell.
	Format NumberFormat
}

// A NumberFormat is one of Excel's built-in formats, or has a Code of its own.
type NumberFormat struct {
	ID   int
	Code string
}

// The layouts of Text in a Date, a Time and a Timestamp. A Timestamp that is an
// instant is in UTC, with Z after it.
const (
	DateLayout      = "2006-01-02"
	TimeLayout      = "15:04:05.999999999"
	TimestampLayout = DateLayout + "T" + TimeLayout
)

// Time returns the moment that a Date, Time or Timestamp stands for. A Time lies on 1970-01-01.
func (v *Value) Time() (time.Time, error) {
	switch v.Kind {
	case Date:
		return time.Parse(DateLayout, v.Text)
	case Time:
		return time.Parse(TimestampLayout, "1970-01-01T"+v.Text)
	}
	return time.Parse(TimestampLayout, strings.TrimSuffix(v.Text, "Z"))
}

// temporal returns the value that n stands for in a column of type t. It stays a
// Number if t is no date or time, or if the layouts cannot spell it.
func temporal(n int64, t arrow.DataType) Value {
	var v Value
	var at time.Time
	switch t := t.(type) {
	case *arrow.Date32Type:
		at = time.Unix(n*24*60*60, 0).UTC()
		v = Value{Kind: Date, Text: at.Format(DateLayout)}
	case *arrow.TimestampType:
		at = arrow.Timestamp(n).ToTime(t.Unit)
		if v = (Value{Kind: Timestamp, Text: at.Format(TimestampLayout)}); t.TimeZone != "" {
			v.Text += "Z"
		}
	case *arrow.Time32Type, *arrow.Time64Type:
		if at = arrow.Timestamp(n).ToTime(t.(arrow.TemporalWithUnit).TimeUnit()); at.Format(DateLayout) == "1970-01-01" {
			v = Value{Kind: Time, Text: at.Format(TimeLayout)}
		}
	}
	if v.Kind == Null || at.Year() < 1 || at.Year() > 9999 {
		return Integer(n)
	}
	return v
}

// fieldsOf returns the fields of an object. types has one entry for each, or is nil.
func fieldsOf(object Value, types []arrow.DataType) []Field {
	if object.Kind != Object {
		return nil
	}
	fields := make([]Field, len(object.Items), len(object.Items)+3)
	for i, item := range object.Items {
		if fields[i].Value = item; types != nil {
			fields[i].Type = types[i]
		}
	}
	return fields
}

// A Trace watches the rows that an ingest.File reads. It travels in a context,
// as net/http's does, so that ingest need not export it.
type Trace struct {
	// File is called before the rows of each file of records. A file of labels alone is not traced.
	File func(name string, source *Source)
	// Row is called for each row but those of a header, with its Fields, which are
	// nil if it could not be parsed. The row became the record id, with a hash of its content; or it says something else
	// about id, and content is 0; or it was refused, and id is empty.
	Row func(fields []Field, id string, content uint64) error
}

type traceKey struct{}

// WithTrace returns a context that carries t.
func WithTrace(ctx context.Context, t *Trace) context.Context {
	return context.WithValue(ctx, traceKey{}, t)
}

// TraceOf returns the Trace in ctx, or nil.
func TraceOf(ctx context.Context) *Trace {
	t, _ := ctx.Value(traceKey{}).(*Trace)
	return t
}
