package parse

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// arrowRows reads Arrow IPC, as a file or as a stream.
type arrowRows struct {
	*budget
	memory *boundedAllocator
	reader interface {
		Read() (arrow.Record, error)
		Schema() *arrow.Schema
	}
	// types are set if Fields are wanted, and verbatim while they are read.
	types    []arrow.DataType
	verbatim bool
	batch    arrow.Record
	at       int
	number   int64
	out      []Row
}

// A boundedAllocator stops a batch that would unpack past the limit before it
// does. Arrow's allocators can refuse only by panicking.
type boundedAllocator struct {
	memory.GoAllocator
	budget *budget
	total  int64
	err    error
}

func (a *boundedAllocator) Allocate(size int) []byte {
	a.total += int64(size)
	if a.err = a.budget.check(max(a.total-a.budget.packed, int64(size))); a.err != nil {
		panic(a.err)
	}
	return a.GoAllocator.Allocate(size)
}

func (a *boundedAllocator) Reallocate(size int, b []byte) []byte {
	grown := a.Allocate(size)
	copy(grown, b)
	return grown
}

func (s *Source) openArrow(file sizedFile, b *budget, options *Options) error {
	a := &arrowRows{budget: b, memory: &boundedAllocator{budget: b}}
	s.rows = a
	isFile, err := checkArrowSchema(file, b.limits)
	if err != nil {
		return err
	}
	return a.call(func() (err error) {
		whole := io.NewSectionReader(file, 0, file.Size())
		if isFile {
			a.reader, err = ipc.NewFileReader(whole, ipc.WithAllocator(a.memory))
		} else {
			a.reader, err = ipc.NewReader(whole, ipc.WithAllocator(a.memory))
		}
		if err == nil && options.Verbatim {
			a.types = columnTypes(a.reader.Schema())
			s.Pandas, _ = a.reader.Schema().Metadata().GetValue(PandasKey)
		}
		return err
	})
}

// call runs the library, and tells a limit from damage.
func (a *arrowRows) call(read func() error) error {
	err := guard("Arrow", func() error {
		err := read()
		if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a file cut short
			return damaged("Arrow", err)
		}
		return err
	})
	if a.memory.err != nil {
		return a.memory.err
	}
	return err
}

func (a *arrowRows) Read() (rows []Row, err error) {
	a.out, err = a.chunk(a.out, a.next)
	return a.out, err
}

func (a *arrowRows) next() (Row, error) {
	for a.batch == nil || a.at >= int(a.batch.NumRows()) {
		a.at = 0
		if err := a.call(func() (err error) {
			a.batch, err = a.reader.Read()
			return err
		}); err != nil {
			a.batch = nil
			return Row{}, err
		}
	}
	a.number++
	row := Row{Value: a.record(), Line: a.number}
	if a.types != nil && a.err == nil {
		a.verbatim = true
		a.again(func() { row.Fields = fieldsOf(a.record(), a.types) })
		a.verbatim = false
	}
	a.at++
	return a.row(row)
}

func (a *arrowRows) record() Value {
	v := Value{Kind: Object, Items: make([]Value, a.batch.NumCols())}
	for i, column := range a.batch.Columns() {
		v.Items[i] = a.value(column, a.at)
		v.Items[i].Name = a.batch.ColumnName(i)
	}
	return v
}

func (a *arrowRows) value(column arrow.Array, i int) Value {
	if !a.take(1, 0) || column.DataType().ID() == arrow.NULL || column.IsNull(i) {
		return Value{}
	}
	if a.verbatim {
		if v, ok := verbatimValue(column, i); ok {
			return v
		}
	}
	switch c := column.(type) {
	case interface{ Value(int) string }:
		return a.text(String, c.Value(i))
	case interface{ Value(int) []byte }:
		return a.text(Bytes, string(c.Value(i)))
	case *array.Boolean:
		return Boolean(c.Value(i))
	case *array.Float16:
		return Float(float64(c.Value(i).Float32()), 32)
	case *array.Float32:
		return Float(float64(c.Value(i)), 32)
	case *array.Float64:
		return Float(c.Value(i), 64)
	case *array.Decimal128:
		n := c.Value(i)
		unscaled := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(n.HighBits())), n.LowBits())
		return Decimal(unscaled, int(c.DataType().(*arrow.Decimal128Type).Scale))
	case *array.Dictionary:
		return a.value(c.Dictionary(), c.GetValueIndex(i))
	case array.ExtensionArray:
		return a.value(c.Storage(), i)
	case *array.Struct:
		fields := c.DataType().(*arrow.StructType)
		v := Value{Kind: Object, Items: make([]Value, c.NumField())}
		for f := range v.Items {
			v.Items[f] = a.value(c.Field(f), i)
			v.Items[f].Name = fields.Field(f).Name
		}
		return v
	case *array.Map:
		v := Value{Kind: Object}
		for at, end := c.ValueOffsets(i); at < end && a.err == nil; at++ {
			item := a.value(c.Items(), int(at))
			item.Name = a.value(c.Keys(), int(at)).Text
			v.Items = append(v.Items, item)
		}
		return v
	case array.ListLike:
		start, end := c.ValueOffsets(i)
		return a.list(c.ListValues(), int(start), int(end))
	}
	if arrow.IsInteger(column.DataType().ID()) {
		return Value{Kind: Number, Text: column.ValueStr(i)}
	}
	if _, fixed := column.DataType().(arrow.FixedWidthDataType); fixed {
		return a.text(String, fixedText(column, i))
	}
	a.err = errors.New("a column has the Arrow type " + column.DataType().Name() + ", which cannot be read: cast it to a plain type")
	return Value{}
}

// verbatimValue reads the types that a record has only as strings.
func verbatimValue(column arrow.Array, i int) (v Value, ok bool) {
	var n int64
	switch c := column.(type) {
	case *array.Date32:
		n = int64(c.Value(i))
	case *array.Date64:
		n = int64(c.Value(i)) / (24 * 60 * 60 * 1000)
	case *array.Time32:
		n = int64(c.Value(i))
	case *array.Time64:
		n = int64(c.Value(i))
	case *array.Timestamp:
		n = int64(c.Value(i))
	case *array.Duration:
		n = int64(c.Value(i))
	case *array.Decimal256:
		var unscaled []byte
		words := c.Value(i).Array()
		for _, word := range slices.Backward(words[:]) {
			unscaled = binary.BigEndian.AppendUint64(unscaled, word)
		}
		return Decimal(unscaled, int(c.DataType().(*arrow.Decimal256Type).Scale)), true
	default:
		return v, false
	}
	return temporal(n, plainType(column.DataType())), true
}

// fixedText spells a date or the like. The library needs the zone's rules for a time.
func fixedText(column arrow.Array, i int) string {
	if times, ok := column.(*array.Timestamp); ok {
		return times.Value(i).ToTime(times.DataType().(*arrow.TimestampType).Unit).Format("2006-01-02T15:04:05.999999999Z")
	}
	return column.ValueStr(i)
}

func (a *arrowRows) text(kind Kind, s string) Value {
	if !a.take(0, len(s)) {
		return Value{}
	}
	return Value{Kind: kind, Text: strings.Clone(s)} // s lies in the batch
}

func (a *arrowRows) list(items arrow.Array, start, end int) Value {
	if end-start > 1 && items.NullN() == 0 && !a.verbatim {
		switch c := items.(type) {
		case *array.Float32:
			if a.take(end-start, 0) {
				return Value{Kind: Floats, Floats: append([]float32(nil), c.Float32Values()[start:end]...)}
			}
		case *array.Float64:
			if a.take(end-start, 0) {
				floats := make([]float32, end-start)
				for i, x := range c.Float64Values()[start:end] {
					floats[i] = float32(x)
				}
				return Value{Kind: Floats, Floats: floats}
			}
		}
	}
	v := Value{Kind: List}
	for at := start; at < end && a.err == nil; at++ {
		v.Items = append(v.Items, a.value(items, at))
	}
	return v
}
