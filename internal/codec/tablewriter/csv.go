package tablewriter

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"
)

// CSV returns the format of text with this delimiter.
func CSV(delimiter rune) Format {
	return func(w io.Writer, columns []Column) (Writer, error) {
		c := &csvWriter{out: csv.NewWriter(w), columns: columns, cells: make([]string, len(columns))}
		c.out.Comma = delimiter
		for i, column := range columns {
			c.cells[i] = inert(column.Name)
		}
		return c, c.out.Write(c.cells)
	}
}

type csvWriter struct {
	out     *csv.Writer
	columns []Column
	cells   []string
}

func (c *csvWriter) Write(row []Cell) error {
	for i, cell := range row {
		switch kind := c.columns[i].Type; {
		case cell.Null:
			c.cells[i] = ""
		case kind == Float:
			c.cells[i] = strconv.FormatFloat(float64(cell.Float), 'g', -1, 32)
		case kind == Integer:
			c.cells[i] = strconv.FormatInt(cell.Integer, 10)
		default:
			c.cells[i] = inert(cell.Text)
		}
	}
	return c.out.Write(c.cells)
}

func (c *csvWriter) Close() error {
	c.out.Flush()
	return c.out.Error()
}

// inert puts an apostrophe before whatever a spreadsheet would take for a formula:
// at the start, and after a semicolon, where Excel splits in much of the world.
func inert(s string) string {
	if !strings.Contains(s, ";") {
		return inertCell(s)
	}
	parts := strings.Split(s, ";")
	for i, part := range parts {
		parts[i] = inertCell(part)
	}
	return strings.Join(parts, ";")
}

// inertCell leaves a plain number such as the label -1 as it is.
func inertCell(s string) string {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(s, " \t\r\n\""))
	number := (first == '+' || first == '-') && len(s) > 1 && strings.Trim(s[1:], "0123456789.") == ""
	if strings.ContainsRune("=+-@＝＋－＠", first) && !number {
		return "'" + s
	}
	return s
}
