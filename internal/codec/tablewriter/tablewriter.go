// Package tablewriter writes rows of typed cells as CSV, Parquet or Arrow.
package tablewriter

import "io"

// Type is what a column holds.
type Type uint8

// The types of column.
const (
	Text Type = iota
	Float
	Integer
)

// Column is a name and a type.
type Column struct {
	Name string
	Type Type
}

// Cell is a value in the field that its column's type names, or Null.
type Cell struct {
	Text    string
	Integer int64
	Float   float32
	Null    bool
}

// A Writer takes rows with one cell for each column, and does not keep the slice.
type Writer interface {
	Write(row []Cell) error
	// Close ends the table and leaves the underlying writer open.
	Close() error
}

// A Format starts a table on w.
type Format func(w io.Writer, columns []Column) (Writer, error)
