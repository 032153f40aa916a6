package keep

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
)

// A columnType is the type that the files declare for a column. Where they
// declare none, or disagree, it is the one that holds every value unchanged.
type columnType struct {
	declared   arrow.DataType
	undeclared bool
	seen       inference
}

func (c *columnType) add(field *parse.Field) {
	switch {
	case field.Type == nil:
		c.undeclared = c.undeclared || !field.IsNull()
	case c.declared == nil:
		c.declared = field.Type
	case c.declared != field.Type && !arrow.TypeEqual(c.declared, field.Type):
		c.undeclared = true
	}
	c.seen.add(&field.Value)
}

func (c *columnType) settle() arrow.DataType {
	if c.declared != nil && !c.undeclared {
		return c.declared
	}
	return c.seen.settle()
}

// An inference narrows down the type of some values. Text holds any of them, so it is what remains.
type inference struct {
	// kinds has a bit for each parse.Kind.
	kinds                            uint16
	notInt64, notUint64, notFloat64  bool
	instants, localTimes, nanosecond bool

	element *inference
	names   []string
	fields  []*inference
}

// mostFields is the most that a struct has. Objects with more names are maps, such as edges, and are written as JSON.
const mostFields = 256

func (t *inference) add(v *parse.Value) {
	if v.Kind == parse.Null {
		return
	}
	t.kinds |= 1 << v.Kind
	switch v.Kind {
	case parse.Number:
		t.addNumber(v.Text)
	case parse.Date, parse.Time, parse.Timestamp:
		text, instant := strings.CutSuffix(v.Text, "Z")
		_, fraction, _ := strings.Cut(text, ".")
		t.instants, t.localTimes, t.nanosecond = t.instants || instant, t.localTimes || !instant, t.nanosecond || len(fraction) > 6
	case parse.List:
		if t.element == nil {
			t.element = new(inference)
		}
		for i := range v.Items {
			t.element.add(&v.Items[i])
		}
	case parse.Object:
		for i := 0; i < len(v.Items) && len(t.names) <= mostFields; i++ {
			at := slices.Index(t.names, v.Items[i].Name)
			if at < 0 {
				at, t.names, t.fields = len(t.names), append(t.names, v.Items[i].Name), append(t.fields, new(inference))
			}
			t.fields[at].add(&v.Items[i])
		}
	}
}

func (t *inference) addNumber(text string) {
	x, err := strconv.ParseFloat(text, 64)
	if strings.Trim(text, "-0123456789") != "" {
		t.notInt64, t.notUint64 = true, true
		t.notFloat64 = t.notFloat64 || err != nil || tablewriter.SignificantDigits(text) > 17
		return
	}
	_, signed := strconv.ParseInt(text, 10, 64)
	_, unsigned := strconv.ParseUint(text, 10, 64)
	t.notInt64, t.notUint64 = t.notInt64 || signed != nil, t.notUint64 || unsigned != nil
	t.notFloat64 = t.notFloat64 || err != nil || math.Abs(x) >= 1<<53
}

func (t *inference) settle() arrow.DataType {
	unit := arrow.Microsecond
	if t.nanosecond {
		unit = arrow.Nanosecond
	}
	switch t.kinds {
	case 1 << parse.Bool:
		return arrow.FixedWidthTypes.Boolean
	case 1 << parse.Bytes:
		return arrow.BinaryTypes.Binary
	case 1 << parse.Number:
		switch {
		case !t.notInt64:
			return arrow.PrimitiveTypes.Int64
		case !t.notUint64:
			return arrow.PrimitiveTypes.Uint64
		case !t.notFloat64:
			return arrow.PrimitiveTypes.Float64
		}
	case 1 << parse.Date:
		return arrow.FixedWidthTypes.Date32
	case 1 << parse.Time:
		return &arrow.Time64Type{Unit: unit}
	case 1 << parse.Timestamp, 1<<parse.Timestamp | 1<<parse.Date:
		if !t.instants {
			return &arrow.TimestampType{Unit: unit}
		} else if !t.localTimes {
			return &arrow.TimestampType{Unit: unit, TimeZone: "UTC"}
		}
	case 1 << parse.List:
		return arrow.ListOf(t.element.settle())
	case 1 << parse.Object:
		if len(t.names) > 0 && len(t.names) <= mostFields {
			fields := make([]arrow.Field, len(t.names))
			for i, name := range t.names {
				fields[i] = arrow.Field{Name: name, Type: t.fields[i].settle(), Nullable: true}
			}
			return arrow.StructOf(fields...)
		}
	}
	return tablewriter.TextType
}
