package tablewriter

import (
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

const batchRows = 1 << 16

// newArrow starts an Arrow IPC file, which is also Feather version 2.
func newArrow(w io.Writer, table Table) (Writer, error) {
	schema := table.schema()
	out, err := ipc.NewFileWriter(&positionWriter{w: w}, ipc.WithSchema(schema))
	return &arrowWriter{out: out, columns: table.Columns, batch: array.NewRecordBuilder(memory.DefaultAllocator, schema)}, err
}

type arrowWriter struct {
	out         *ipc.FileWriter
	columns     []Column
	batch       *array.RecordBuilder
	rows, bytes int
}

func (a *arrowWriter) Write(row []Cell) error {
	for i := range row {
		if err := appendArrow(a.batch.Field(i), a.columns[i].Type, &row[i].Value); err != nil {
			return fmt.Errorf("the column %q: %w", a.columns[i].Name, err)
		}
		a.bytes += sizeOf(&row[i].Value)
	}
	if a.rows++; a.rows < batchRows && a.bytes < batchBytes {
		return nil
	}
	return a.flush()
}

func appendArrow(builder array.Builder, t arrow.DataType, v *parse.Value) (err error) {
	if v.IsNull() {
		builder.AppendNull()
		return nil
	}
	switch b := builder.(type) {
	case *array.StringBuilder:
		b.Append(v.Flat())
	case *array.BinaryBuilder:
		b.AppendString(v.Text)
	case *array.BooleanBuilder:
		b.Append(v.Text == "true")
	case *array.Float32Builder:
		x, err := strconv.ParseFloat(v.Text, 32)
		b.Append(float32(x))
		return err
	case *array.Float64Builder:
		x, err := strconv.ParseFloat(v.Text, 64)
		b.Append(x)
		return err
	case *array.Decimal128Builder:
		n, err := decimalOf(v, t.(*arrow.Decimal128Type))
		b.Append(n)
		return err
	case *array.MapBuilder:
		b.Append(true)
		for i, t := 0, t.(*arrow.MapType); err == nil && i < len(v.Items); i++ {
			err = errors.Join(appendArrow(b.KeyBuilder(), t.KeyType(), keyOf(&v.Items[i])), appendArrow(b.ItemBuilder(), t.ItemType(), &v.Items[i]))
		}
	case *array.ListBuilder:
		b.Append(true)
		for i := 0; err == nil && i < len(v.Items); i++ {
			err = appendArrow(b.ValueBuilder(), t.(*arrow.ListType).Elem(), &v.Items[i])
		}
	case *array.StructBuilder:
		b.Append(true)
		for i, t := 0, t.(*arrow.StructType); err == nil && i < t.NumFields(); i++ {
			err = appendArrow(b.FieldBuilder(i), t.Field(i).Type, v.Exact(t.Field(i).Name))
		}
	default:
		n, err := integerOf(v, t)
		if err != nil {
			return err
		}
		return appendInteger(builder, n, v)
	}
	return err
}

func appendInteger(builder array.Builder, n int64, v *parse.Value) error {
	switch b := builder.(type) {
	case *array.Int64Builder:
		b.Append(n)
	case *array.Date32Builder:
		b.Append(arrow.Date32(n))
	case *array.Time32Builder:
		b.Append(arrow.Time32(n))
	case *array.Time64Builder:
		b.Append(arrow.Time64(n))
	case *array.TimestampBuilder:
		b.Append(arrow.Timestamp(n))
	case *array.DurationBuilder:
		b.Append(arrow.Duration(n))
	default:
		return builder.AppendValueFromString(v.Text)
	}
	return nil
}

func (a *arrowWriter) flush() error {
	if a.rows == 0 {
		return nil
	}
	record := a.batch.NewRecord()
	defer record.Release()
	a.rows, a.bytes = 0, 0
	return a.out.Write(record)
}

func (a *arrowWriter) Close() error {
	if err := a.flush(); err != nil {
		return err
	}
	return a.out.Close()
}

// A positionWriter lets the library, which seeks only to learn its position, write to a pipe.
type positionWriter struct {
	w        io.Writer
	position int64
}

func (p *positionWriter) Write(b []byte) (int, error) {
	n, err := p.w.Write(b)
	p.position += int64(n)
	return n, err
}

func (p *positionWriter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return p.position, nil
}
