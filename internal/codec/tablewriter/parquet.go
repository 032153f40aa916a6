package tablewriter

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/parquet-go/parquet-go"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// newParquet starts a Parquet file, compressed with Snappy. Like pyarrow, it
// notes the Arrow schema there, since Parquet's has no time zones or durations.
func newParquet(w io.Writer, table Table) (Writer, error) {
	schema := table.schema()
	var note bytes.Buffer
	if err := ipc.NewWriter(&note, ipc.WithSchema(schema)).Close(); err != nil {
		return nil, err
	}
	options := []parquet.WriterOption{
		parquet.NewSchema("schema", parquetGroup(schema.Fields())), parquet.Compression(&parquet.Snappy),
		parquet.MaxRowsPerRowGroup(1 << 18), parquet.DataPageVersion(1), parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain),
		parquet.KeyValueMetadata(parse.ArrowSchemaKey, base64.StdEncoding.EncodeToString(note.Bytes())),
	}
	if table.Pandas != "" {
		options = append(options, parquet.KeyValueMetadata(parse.PandasKey, table.Pandas))
	}
	out := parquet.NewGenericWriter[any](w, options...)
	return &parquetWriter{out: out, columns: table.Columns, leaves: make([][]parquet.Value, len(out.Schema().Columns()))}, nil
}

func parquetGroup(fields []arrow.Field) parquet.Node {
	group := orderedGroup{Group: parquet.Group{}, place: map[string]int{}}
	for i, field := range fields {
		group.Group[field.Name], group.place[field.Name] = parquet.Optional(parquetNode(field.Type)), i
	}
	return group
}

// An orderedGroup keeps its columns in order, where a Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	place map[string]int
}

func (g orderedGroup) Fields() []parquet.Field {
	fields := g.Group.Fields()
	slices.SortFunc(fields, func(a, b parquet.Field) int { return g.place[a.Name()] - g.place[b.Name()] })
	return fields
}

// Parquet has no unit of seconds, so those are stored as milliseconds.
var parquetUnits = [...]parquet.TimeUnit{
	arrow.Second: parquet.Millisecond, arrow.Millisecond: parquet.Millisecond, arrow.Microsecond: parquet.Microsecond, arrow.Nanosecond: parquet.Nanosecond,
}

func parquetNode(t arrow.DataType) parquet.Node {
	switch t := t.(type) {
	case *arrow.StringType:
		return parquet.String()
	case *arrow.BinaryType:
		return parquet.Leaf(parquet.ByteArrayType)
	case *arrow.BooleanType:
		return parquet.Leaf(parquet.BooleanType)
	case *arrow.Float32Type:
		return parquet.Leaf(parquet.FloatType)
	case *arrow.Float64Type:
		return parquet.Leaf(parquet.DoubleType)
	case *arrow.Decimal128Type:
		return parquet.Decimal(int(t.Scale), int(t.Precision), parquet.FixedLenByteArrayType(16))
	case *arrow.Date32Type:
		return parquet.Date()
	case *arrow.Time32Type:
		return parquet.TimeAdjusted(parquetUnits[t.Unit], false)
	case *arrow.Time64Type:
		return parquet.TimeAdjusted(parquetUnits[t.Unit], false)
	case *arrow.TimestampType:
		return parquet.TimestampAdjusted(parquetUnits[t.Unit], t.TimeZone != "")
	case *arrow.MapType:
		return parquet.Map(parquetNode(t.KeyType()), parquet.Optional(parquetNode(t.ItemType())))
	case *arrow.ListType:
		return parquet.List(parquet.Optional(parquetNode(t.Elem())))
	case *arrow.StructType:
		return parquetGroup(t.Fields())
	}
	if arrow.IsUnsignedInteger(t.ID()) {
		return parquet.Uint(t.(arrow.FixedWidthDataType).BitWidth())
	}
	return parquet.Int(t.(arrow.FixedWidthDataType).BitWidth())
}

type parquetWriter struct {
	out     *parquet.GenericWriter[any]
	columns []Column
	// leaves has the values of the row in hand for each leaf column.
	leaves [][]parquet.Value
	row    parquet.Row
	bytes  int
}

// levels say where a value stands, as in the Dremel paper. depth counts the lists around it.
type levels struct{ repetition, definition, depth int }

func (p *parquetWriter) Write(row []Cell) (err error) {
	for i, leaf := 0, 0; i < len(row); i++ {
		if leaf, err = p.optional(leaf, p.columns[i].Type, &row[i].Value, levels{}); err != nil {
			return fmt.Errorf("the column %q: %w", p.columns[i].Name, err)
		}
		p.bytes += sizeOf(&row[i].Value)
	}
	p.row = p.row[:0]
	for i, values := range p.leaves {
		p.row, p.leaves[i] = append(p.row, values...), values[:0]
	}
	if _, err := p.out.WriteRows([]parquet.Row{p.row}); err != nil || p.bytes < 2*batchBytes {
		return err
	}
	p.bytes = 0
	return p.out.Flush()
}

// optional stores v, which may be null, in the leaves from this one on, and returns the leaf after them.
func (p *parquetWriter) optional(leaf int, t arrow.DataType, v *parse.Value, at levels) (next int, err error) {
	if v.IsNull() {
		return p.absent(leaf, t, at), nil
	}
	at.definition++
	switch t := t.(type) {
	case *arrow.StructType:
		for i := 0; err == nil && i < t.NumFields(); i++ {
			leaf, err = p.optional(leaf, t.Field(i).Type, v.Exact(t.Field(i).Name), at)
		}
		return leaf, err
	case arrow.ListLikeType:
		if len(v.Items) == 0 {
			return p.absent(leaf, t, at), nil
		}
		at.definition, at.depth = at.definition+1, at.depth+1
		for i := 0; err == nil && i < len(v.Items); i++ {
			if entries, isMap := t.(*arrow.MapType); isMap {
				err = p.scalar(leaf, entries.KeyType(), keyOf(&v.Items[i]), at)
				var itemErr error
				next, itemErr = p.optional(leaf+1, entries.ItemType(), &v.Items[i], at)
				err = errors.Join(err, itemErr)
			} else {
				next, err = p.optional(leaf, t.Elem(), &v.Items[i], at)
			}
			at.repetition = at.depth
		}
		return next, err
	}
	return leaf + 1, p.scalar(leaf, t, v, at)
}

func (p *parquetWriter) absent(leaf int, t arrow.DataType, at levels) (next int) {
	if nested, ok := t.(arrow.NestedType); ok {
		for _, field := range nested.Fields() {
			leaf = p.absent(leaf, field.Type, at)
		}
		return leaf
	}
	p.leaves[leaf] = append(p.leaves[leaf], parquet.NullValue().Level(at.repetition, at.definition, leaf))
	return leaf + 1
}

func (p *parquetWriter) scalar(leaf int, t arrow.DataType, v *parse.Value, at levels) error {
	value, err := parquetValue(t, v)
	p.leaves[leaf] = append(p.leaves[leaf], value.Level(at.repetition, at.definition, leaf))
	return err
}

func parquetValue(t arrow.DataType, v *parse.Value) (parquet.Value, error) {
	switch t := t.(type) {
	case *arrow.StringType:
		return parquet.ByteArrayValue([]byte(v.Flat())), nil
	case *arrow.BinaryType:
		return parquet.ByteArrayValue([]byte(v.Text)), nil
	case *arrow.BooleanType:
		return parquet.BooleanValue(v.Text == "true"), nil
	case *arrow.Float32Type:
		x, err := strconv.ParseFloat(v.Text, 32)
		return parquet.FloatValue(float32(x)), err
	case *arrow.Float64Type:
		x, err := strconv.ParseFloat(v.Text, 64)
		return parquet.DoubleValue(x), err
	case *arrow.Decimal128Type:
		n, err := decimalOf(v, t)
		return parquet.FixedLenByteArrayValue(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(n.HighBits())), n.LowBits())), err
	case arrow.NestedType:
		return parquet.Value{}, fmt.Errorf("a map cannot have keys of %s", t)
	}
	n, err := integerOf(v, t)
	if timed, ok := t.(arrow.TemporalWithUnit); ok && timed.TimeUnit() == arrow.Second && t.ID() != arrow.DURATION {
		n *= 1000
	}
	if t.(arrow.FixedWidthDataType).BitWidth() <= 32 {
		return parquet.Int32Value(int32(n)), err
	}
	return parquet.Int64Value(n), err
}

func (p *parquetWriter) Close() error { return p.out.Close() }
