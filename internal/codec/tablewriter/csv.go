package tablewriter

import (
	"encoding/csv"
	"io"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

func delimited(delimiter rune) Format {
	return func(w io.Writer, table Table) (Writer, error) {
		c := &csvWriter{out: csv.NewWriter(w), columns: table.Columns, cells: make([]string, len(table.Columns))}
		c.out.Comma = delimiter
		header := make([]Cell, len(c.columns))
		for i, column := range c.columns {
			header[i] = Text(column.Name)
		}
		return c, c.Write(header)
	}
}

type csvWriter struct {
	out     *csv.Writer
	columns []Column
	cells   []string
}

func (c *csvWriter) Write(row []Cell) error {
	for i := range row {
		if c.cells[i] = row[i].Flat(); row[i].Kind != parse.Number && !c.columns[i].Verbatim {
			c.cells[i] = parse.GuardFormula(c.cells[i])
		}
	}
	return c.out.Write(c.cells)
}

func (c *csvWriter) Close() error {
	c.out.Flush()
	return c.out.Error()
}
