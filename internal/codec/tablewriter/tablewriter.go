// Package tablewriter writes rows of typed cells as CSV, TSV, Parquet, Arrow or xlsx.
//
// A writer holds a bounded number of rows. It changes no value in silence: one
// that the format has no type for is written as text, and one that the format
// has no room for is an error.
package tablewriter

import (
	"io"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// Cell is one value of a row. The zero Cell is null.
type Cell = parse.Field

// The types of dynlp's own columns.
var (
	TextType    arrow.DataType = arrow.BinaryTypes.String
	TextsType   arrow.DataType = arrow.ListOf(arrow.BinaryTypes.String)
	FloatType   arrow.DataType = arrow.PrimitiveTypes.Float32
	IntegerType arrow.DataType = arrow.PrimitiveTypes.Int64
)

// Text returns s as a cell, which is null if s is empty.
func Text(s string) Cell {
	if s == "" {
		return Cell{}
	}
	return Cell{Value: parse.Value{Kind: parse.String, Text: s}}
}

// Texts returns a list as a cell, which is null if the list is nil.
func Texts(list []string) Cell {
	if list == nil {
		return Cell{}
	}
	items := make([]parse.Value, len(list))
	for i, s := range list {
		items[i] = parse.Value{Kind: parse.String, Text: s}
	}
	return Cell{Value: parse.Value{Kind: parse.List, Items: items}}
}

// Float returns x as a cell.
func Float(x float32) Cell {
	return Cell{Value: parse.Value{Kind: parse.Number, Text: strconv.FormatFloat(float64(x), 'g', -1, 32)}}
}

// Integer returns n as a cell.
func Integer(n int64) Cell { return Cell{Value: parse.Integer(n)} }

// Column describes a column. Parquet and Arrow store its cells as Type; the other formats go by each cell's kind.
type Column struct {
	Name string
	Type arrow.DataType
	// Verbatim leaves a text as it is in CSV, even where a spreadsheet would run it as a formula.
	Verbatim bool
	// Confidence marks the column by which xlsx shades the doubtful rows.
	Confidence bool
}

// Table describes a table.
type Table struct {
	Columns []Column
	// Pandas is what pandas noted about the columns in the file that they came from.
	Pandas string
}

// A Writer takes rows with one cell for each column, and does not keep the slice.
type Writer interface {
	Write(row []Cell) error
	// Close ends the table and leaves the underlying writer open.
	Close() error
}

// A Format starts a table on w.
type Format func(w io.Writer, table Table) (Writer, error)

// Formats has each format by its name.
var Formats = map[string]Format{"csv": delimited(','), "tsv": delimited('\t'), "parquet": newParquet, "arrow": newArrow, "xlsx": newWorkbook}

// UniqueNames returns names with each repeated one renamed as pandas does: a, a.1, a.2.
func UniqueNames(names []string) []string {
	taken, first := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		taken[name] = true
	}
	unique := make([]string, len(names))
	for i, name := range names {
		unique[i] = name
		for n := 1; first[name] && taken[unique[i]]; n++ {
			unique[i] = name + "." + strconv.Itoa(n)
		}
		taken[unique[i]], first[name] = true, true
	}
	return unique
}

func (t Table) schema() *arrow.Schema {
	names := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		names[i] = column.Name
	}
	fields := make([]arrow.Field, len(names))
	for i, name := range UniqueNames(names) {
		fields[i] = arrow.Field{Name: name, Type: t.Columns[i].Type, Nullable: true}
	}
	if t.Pandas == "" {
		return arrow.NewSchema(fields, nil)
	}
	metadata := arrow.NewMetadata([]string{parse.PandasKey}, []string{t.Pandas})
	return arrow.NewSchema(fields, &metadata)
}
