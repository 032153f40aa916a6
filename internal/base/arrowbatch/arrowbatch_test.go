package arrowbatch

import (
	"reflect"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

func listsOf[T any](rows ...[]T) (l Lists[T]) {
	for _, row := range rows {
		l.Append(row...)
	}
	return l
}

var (
	texts  = Texts{[]uint32{4, 5, 6}, listsOf([]byte("one"), nil, []byte("three"))}
	sparse = Sparse{[]uint32{4, 5, 6}, listsOf([]uint32{1, 2}, nil, []uint32{3}), listsOf([]float32{0.1, 0.2}, nil, []float32{0.3})}
	dense  = Dense{[]uint32{4, 5}, listsOf([]float32{1, 2}, []float32{3, 4})}
	edges  = Edges{[]uint32{1, 2}, []uint32{3, 4}, []float32{0.5, 0}}
)

func roundTrip[V interface{ Record() arrow.Record }](t *testing.T, want V, view func(arrow.Record) (V, error), other arrow.Record) {
	t.Helper()
	if got, err := view(want.Record()); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v came back as %v: %v", want, got, err)
	}
	var empty V
	if got, err := view(empty.Record()); err != nil || !reflect.DeepEqual(got, empty) {
		t.Errorf("no rows came back as %v: %v", got, err)
	}
	if _, err := view(other); err == nil {
		t.Errorf("%v was taken for a %T", other.Schema(), want)
	}
}

func TestViewsUndoRecordsAndRefuseOthers(t *testing.T) {
	roundTrip(t, texts, ViewTexts, dense.Record())
	roundTrip(t, sparse, ViewSparse, edges.Record())
	roundTrip(t, dense, ViewDense, texts.Record())
	roundTrip(t, edges, ViewEdges, sparse.Record())
}

func TestViewsOfSlicesStartAtTheSlice(t *testing.T) {
	if got, err := ViewTexts(texts.Record().NewSlice(2, 3)); err != nil || got.Slots[0] != 6 || got.At(0) != "three" {
		t.Errorf("got %v: %v", got, err)
	}
	joined, err := JoinSparse(sparse.Record().NewSlice(2, 3), sparse.Record())
	if err != nil {
		t.Fatal(err)
	}
	got, err := ViewSparse(joined.NewSlice(0, 2))
	if err != nil || !slices.Equal(got.Slots, []uint32{6, 4}) || !slices.Equal(got.Terms.At(0), []uint32{3}) ||
		!slices.Equal(got.Weights.At(1), []float32{0.1, 0.2}) {
		t.Errorf("got %v: %v", got, err)
	}
}

func TestEdgeColumnsAreFoundByName(t *testing.T) {
	r := edges.Record()
	fields, columns := slices.Clone(r.Schema().Fields()), slices.Clone(r.Columns())
	slices.Reverse(fields)
	slices.Reverse(columns)
	reversed := array.NewRecord(schema(append(fields, field("more", float32Type))...), append(columns, columns[0]), r.NumRows())
	if got, err := ViewEdges(reversed); err != nil || !reflect.DeepEqual(got, edges) {
		t.Errorf("got %v: %v", got, err)
	}
}
