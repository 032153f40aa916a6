package tablewriter

import (
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

const batchRows = 1 << 16

// Arrow is the format of Arrow IPC files, which is also Feather version 2.
func Arrow(w io.Writer, columns []Column) (Writer, error) {
	fields := make([]arrow.Field, len(columns))
	for i, column := range columns {
		kind := [...]arrow.DataType{Text: arrow.BinaryTypes.String, Float: arrow.PrimitiveTypes.Float32, Integer: arrow.PrimitiveTypes.Int64}[column.Type]
		fields[i] = arrow.Field{Name: column.Name, Type: kind, Nullable: true}
	}
	schema := arrow.NewSchema(fields, nil)
	out, err := ipc.NewFileWriter(&positionWriter{w: w}, ipc.WithSchema(schema))
	return &arrowWriter{out: out, batch: array.NewRecordBuilder(memory.DefaultAllocator, schema)}, err
}

type arrowWriter struct {
	out   *ipc.FileWriter
	batch *array.RecordBuilder
	rows  int
}

func (a *arrowWriter) Write(row []Cell) error {
	for i, cell := range row {
		if cell.Null {
			a.batch.Field(i).AppendNull()
			continue
		}
		switch column := a.batch.Field(i).(type) {
		case *array.StringBuilder:
			column.Append(cell.Text)
		case *array.Float32Builder:
			column.Append(cell.Float)
		case *array.Int64Builder:
			column.Append(cell.Integer)
		}
	}
	if a.rows++; a.rows < batchRows {
		return nil
	}
	return a.flush()
}

func (a *arrowWriter) flush() error {
	if a.rows == 0 {
		return nil
	}
	record := a.batch.NewRecord()
	defer record.Release()
	a.rows = 0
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
