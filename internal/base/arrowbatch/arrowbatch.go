// Package arrowbatch gives typed views of the Arrow records that pass between the
// stages. A view and its record share their buffers: nothing is copied either way.
package arrowbatch

import (
	"fmt"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

var (
	uint32Type  = arrow.PrimitiveTypes.Uint32
	float32Type = arrow.PrimitiveTypes.Float32

	textSchema   = schema(field("slot", uint32Type), field("text", arrow.BinaryTypes.String))
	sparseSchema = schema(field("slot", uint32Type), field("terms", arrow.ListOf(uint32Type)), field("weights", arrow.ListOf(float32Type)))
	denseSchema  = schema(field("slot", uint32Type), field("vector", arrow.ListOf(float32Type)))
	edgeSchema   = schema(field("source", uint32Type), field("target", uint32Type), field("weight", float32Type))
	priorSchema  = schema(field("vertex", uint32Type), field("prior", arrow.ListOf(float32Type)))

	sparsePriorSchema = schema(field("vertex", uint32Type), field("classes", arrow.ListOf(uint32Type)), field("prior", arrow.ListOf(float32Type)))
)

// Lists is a column of lists: row i is Values[Offsets[i]:Offsets[i+1]].
type Lists[T any] struct {
	Offsets []int32
	Values  []T
}

// At returns one row.
func (l Lists[T]) At(row int) []T { return l.Values[l.Offsets[row]:l.Offsets[row+1]] }

// Append adds one row.
func (l *Lists[T]) Append(values ...T) {
	if len(l.Offsets) == 0 {
		l.Offsets = append(l.Offsets, 0)
	}
	l.Values = append(l.Values, values...)
	l.Offsets = append(l.Offsets, int32(len(l.Values)))
}

// Texts is a text for each slot.
type Texts struct {
	Slots []uint32
	Bytes Lists[byte]
}

// At returns the text in one row, without copying it.
func (t Texts) At(row int) string { return String(t.Bytes.At(row)) }

// Record returns the Arrow form.
func (t Texts) Record() arrow.Record {
	text := array.NewData(arrow.BinaryTypes.String, len(t.Slots), []*memory.Buffer{nil, offsets(t.Bytes), buffer(t.Bytes.Values)}, nil, 0, 0)
	return record(textSchema, flat(uint32Type, t.Slots), text)
}

// ViewTexts is the inverse of [Texts.Record].
func ViewTexts(r arrow.Record) (Texts, error) {
	if err := check(r, textSchema); err != nil || r.NumRows() == 0 {
		return Texts{}, err
	}
	text := r.Column(1).Data()
	return Texts{values[uint32](r.Column(0).Data()), Lists[byte]{viewOffsets(text), view[byte](text.Buffers()[2])}}, nil
}

// Sparse is a sparse vector for each slot.
type Sparse struct {
	Slots   []uint32
	Terms   Lists[uint32]
	Weights Lists[float32]
}

// Record returns the Arrow form.
func (s Sparse) Record() arrow.Record { return s.record(sparseSchema) }

// Priors returns the Arrow form of vectors whose terms are classes.
func (s Sparse) Priors() arrow.Record { return s.record(sparsePriorSchema) }

func (s Sparse) record(schema *arrow.Schema) arrow.Record {
	n := len(s.Slots)
	return record(schema, flat(uint32Type, s.Slots), lists(uint32Type, n, s.Terms), lists(float32Type, n, s.Weights))
}

// ViewSparse is the inverse of [Sparse.Record].
func ViewSparse(r arrow.Record) (Sparse, error) {
	if err := check(r, sparseSchema); err != nil || r.NumRows() == 0 {
		return Sparse{}, err
	}
	return Sparse{values[uint32](r.Column(0).Data()), viewLists[uint32](r.Column(1).Data()), viewLists[float32](r.Column(2).Data())}, nil
}

// JoinSparse returns the rows of a and then those of b.
func JoinSparse(a, b arrow.Record) (arrow.Record, error) {
	columns := make([]arrow.Array, a.NumCols())
	for i := range columns {
		var err error
		if columns[i], err = array.Concatenate([]arrow.Array{a.Column(i), b.Column(i)}, memory.DefaultAllocator); err != nil {
			return nil, err
		}
	}
	return array.NewRecord(sparseSchema, columns, a.NumRows()+b.NumRows()), nil
}

// Dense is a dense vector for each slot.
type Dense struct {
	Slots   []uint32
	Vectors Lists[float32]
}

// Record returns the Arrow form.
func (d Dense) Record() arrow.Record { return d.record(denseSchema) }

// Priors returns the Arrow form of vectors that hold a weight per class.
func (d Dense) Priors() arrow.Record { return d.record(priorSchema) }

func (d Dense) record(s *arrow.Schema) arrow.Record {
	return record(s, flat(uint32Type, d.Slots), lists(float32Type, len(d.Slots), d.Vectors))
}

// IsDense reports whether r is meant as dense vectors rather than sparse ones.
func IsDense(r arrow.Record) bool { return r.Schema().HasField("vector") }

// ViewDense is the inverse of [Dense.Record].
func ViewDense(r arrow.Record) (Dense, error) {
	if err := check(r, denseSchema); err != nil || r.NumRows() == 0 {
		return Dense{}, err
	}
	return Dense{values[uint32](r.Column(0).Data()), viewLists[float32](r.Column(1).Data())}, nil
}

// Edges are undirected edges. A weight of 0 removes one.
type Edges struct {
	Sources, Targets []uint32
	Weights          []float32
}

// Add appends one edge.
func (e *Edges) Add(source, target uint32, weight float32) {
	e.Sources, e.Targets, e.Weights = append(e.Sources, source), append(e.Targets, target), append(e.Weights, weight)
}

// JoinEdges returns the parts one after another.
func JoinEdges(parts []Edges) Edges {
	n := 0
	for _, part := range parts {
		n += len(part.Sources)
	}
	all := Edges{make([]uint32, 0, n), make([]uint32, 0, n), make([]float32, 0, n)}
	for _, part := range parts {
		all = Edges{append(all.Sources, part.Sources...), append(all.Targets, part.Targets...), append(all.Weights, part.Weights...)}
	}
	return all
}

// Record returns the Arrow form.
func (e Edges) Record() arrow.Record {
	return record(edgeSchema, flat(uint32Type, e.Sources), flat(uint32Type, e.Targets), flat(float32Type, e.Weights))
}

// ViewEdges is the inverse of [Edges.Record]. It also takes nil, and the columns in any order and among others.
func ViewEdges(r arrow.Record) (Edges, error) {
	if r == nil || r.NumRows() == 0 {
		return Edges{}, nil
	}
	source, sourceOK := Column[*array.Uint32](r, "source")
	target, targetOK := Column[*array.Uint32](r, "target")
	weight, weightOK := Column[*array.Float32](r, "weight")
	if !sourceOK || !targetOK || !weightOK || source.NullN()+target.NullN()+weight.NullN() > 0 {
		return Edges{}, fmt.Errorf("edges need the columns source (uint32), target (uint32) and weight (float32), without nulls, but have %v", r.Schema().Fields())
	}
	rows := r.NumRows()
	return Edges{source.Uint32Values()[:rows], target.Uint32Values()[:rows], weight.Float32Values()[:rows]}, nil
}

// Column returns the one column of that name, if it has the type A.
func Column[A arrow.Array](r arrow.Record, name string) (found A, ok bool) {
	if places := r.Schema().FieldIndices(name); len(places) == 1 {
		found, ok = r.Column(places[0]).(A)
	}
	return found, ok
}

// String returns bytes as a string without copying them. They must not change while it is in use.
func String(bytes []byte) string { return unsafe.String(unsafe.SliceData(bytes), len(bytes)) }

// Bytes returns the memory of a string, which must not be changed.
func Bytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// Cast returns the memory of items as items of another plain number type.
func Cast[To, From any](items []From) []To {
	var to To
	var from From
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(items))), uintptr(len(items))*unsafe.Sizeof(from)/unsafe.Sizeof(to))
}

func field(name string, t arrow.DataType) arrow.Field { return arrow.Field{Name: name, Type: t} }

func schema(fields ...arrow.Field) *arrow.Schema { return arrow.NewSchema(fields, nil) }

func check(r arrow.Record, want *arrow.Schema) error {
	if int(r.NumCols()) != want.NumFields() {
		return fmt.Errorf("the batch has %d columns; want %v", r.NumCols(), want.Fields())
	}
	for i, column := range r.Columns() {
		field := want.Field(i)
		if r.ColumnName(i) != field.Name || column.DataType().Fingerprint() != field.Type.Fingerprint() {
			return fmt.Errorf("column %d of the batch is %s: %s; want %v", i, r.ColumnName(i), column.DataType(), field)
		}
		if list, ok := column.(*array.List); column.NullN() > 0 || ok && list.ListValues().NullN() > 0 {
			return fmt.Errorf("column %s of the batch holds nulls", field.Name)
		}
	}
	return nil
}

func record(s *arrow.Schema, data ...arrow.ArrayData) arrow.Record {
	columns := make([]arrow.Array, len(data))
	for i := range data {
		columns[i] = array.MakeFromData(data[i])
	}
	return array.NewRecord(s, columns, int64(data[0].Len()))
}

func buffer[T any](items []T) *memory.Buffer { return memory.NewBufferBytes(Cast[byte](items)) }

func flat[T any](t arrow.DataType, items []T) arrow.ArrayData {
	return array.NewData(t, len(items), []*memory.Buffer{nil, buffer(items)}, nil, 0, 0)
}

func offsets[T any](l Lists[T]) *memory.Buffer {
	if len(l.Offsets) == 0 {
		return buffer([]int32{0})
	}
	return buffer(l.Offsets)
}

func lists[T any](t arrow.DataType, rows int, l Lists[T]) arrow.ArrayData {
	return array.NewData(arrow.ListOf(t), rows, []*memory.Buffer{nil, offsets(l)}, []arrow.ArrayData{flat(t, l.Values)}, 0, 0)
}

func view[T any](b *memory.Buffer) []T {
	if b == nil {
		return nil
	}
	return Cast[T](b.Bytes())
}

func values[T any](data arrow.ArrayData) []T {
	return view[T](data.Buffers()[1])[data.Offset():][:data.Len()]
}

func viewOffsets(data arrow.ArrayData) []int32 {
	return view[int32](data.Buffers()[1])[data.Offset():][:data.Len()+1]
}

func viewLists[T any](data arrow.ArrayData) Lists[T] {
	return Lists[T]{viewOffsets(data), values[T](data.Children()[0])}
}
