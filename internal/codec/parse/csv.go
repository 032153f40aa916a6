package parse

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
)

// quoting is a way to read the quotes in a row.
type quoting uint8

const (
	doubled     quoting = iota // RFC 4180: "" inside quotes is a quote
	backslashed                // as Spark and MySQL write: \" inside quotes is a quote
	literal                    // a quote is a character like any other
)

// A csvRow is one row as split.
type csvRow struct {
	cells []string
	size  int // in bytes, with its line end; 0 if the data ran out first
	// stray says that a cell opens a quote that nothing closes properly.
	stray bool
}

// splitRow splits the first row of data. A cell counts as quoted only if its
// closing quote stands before a delimiter or a line end. The lazy mode of
// encoding/csv reads on past any other quote, and so swallows the rows that
// follow a text such as `"Jaws" was better` without a word.
func splitRow(cells []string, data []byte, eof bool, delimiter byte, q quoting) csvRow {
	row := csvRow{cells: cells[:0]}
	lineEnd := -1
	for at := 0; ; at++ {
		cell, end, quoted := "", 0, false
		if open := skipSpaces(data, at, delimiter); q != literal && open < len(data) && data[open] == '"' {
			cell, end, quoted = quotedCell(data, open, delimiter, q)
			if end == len(data) && !eof {
				return csvRow{cells: row.cells}
			}
			row.stray = row.stray || !quoted
		}
		if !quoted {
			if lineEnd < at {
				if lineEnd = indexFrom(data, at, '\n'); lineEnd == len(data) && !eof {
					return csvRow{cells: row.cells}
				}
			}
			end = indexFrom(data[:lineEnd], at, delimiter)
			cell = string(bytes.TrimSuffix(data[at:end], []byte{'\r'}))
		}
		row.cells = append(row.cells, cell)
		if at = end; at == len(data) || data[at] == '\n' || len(row.cells) > maxColumns {
			row.size = min(indexFrom(data, at, '\n')+1, len(data))
			return row
		}
	}
}

// quotedCell reads the cell whose quote opens at data[open], and returns where
// it stopped: if ok, at the delimiter or line end after the cell.
func quotedCell(data []byte, open int, delimiter byte, q quoting) (cell string, end int, ok bool) {
	escapes := false
	for end = open + 1; ; end += 2 {
		if q == doubled {
			end = indexFrom(data, end, '"')
		}
		for end < len(data) && data[end] != '"' && data[end] != '\\' {
			end++
		}
		if end >= len(data) {
			return "", len(data), false
		}
		if data[end] == '"' && (q != doubled || end+1 == len(data) || data[end+1] != '"') {
			break
		}
		escapes = true
	}
	body := data[open+1 : end]
	if end = skipSpaces(data, end+1, delimiter); end < len(data) && data[end] != delimiter && data[end] != '\n' {
		return "", end, false
	}
	switch cell = string(body); {
	case escapes && q == doubled:
		cell = strings.ReplaceAll(cell, `""`, `"`)
	case escapes:
		cell = unbackslash.Replace(cell)
	}
	return cell, end, true
}

var unbackslash = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

func indexFrom(data []byte, from int, c byte) int {
	if from < len(data) {
		if i := bytes.IndexByte(data[from:], c); i >= 0 {
			return from + i
		}
	}
	return len(data)
}

func skipSpaces(data []byte, at int, delimiter byte) int {
	for at < len(data) && data[at] != delimiter && (data[at] == ' ' || data[at] == '\r') {
		at++
	}
	return at
}

// csvRows reads the rows below a header.
type csvRows struct {
	*block
	table
	delimiter byte
	// width is the usual number of cells, which is more than the header's where
	// every row ends in a delimiter.
	width int
	cells []string
	rows  []Row
}

func (c *csvRows) Read() ([]Row, error) {
	c.rows = c.rows[:0]
	for size := 0; len(c.rows) == 0 || len(c.rows) < chunkRows && size < blockSize; {
		if len(c.data) == 0 && c.eof {
			break
		}
		c.skipEmptyLines()
		split := c.split()
		if split.size == 0 {
			if len(c.rows) > 0 {
				break
			}
			if len(c.data) > c.options.Limits.RecordBytes {
				return nil, fmt.Errorf("line %d: a quote is never closed, or %w", c.line, c.options.Limits.TooLong())
			}
			if err := c.fill(); err != nil {
				return nil, err
			}
			continue
		}
		if row, ok := c.row(split.cells, c.line); ok {
			for i := range row.Value.Items {
				item := &row.Value.Items[i]
				item.Text = strings.ReplaceAll(item.Text, "\r\n", "\n")
			}
			if err := c.check(split); err != nil {
				row = Row{Line: c.line, Err: err}
			}
			if c.options.Verbatim {
				row.Fields = c.fields(split)
			}
			row.Short = len(split.cells) < len(c.names)
			c.rows = append(c.rows, row)
			size += split.size + 64*len(c.names)
		}
		c.advance(split.size)
	}
	if len(c.rows) == 0 {
		return nil, io.EOF
	}
	return c.rows, nil
}

// fields returns the cells of the next row with the line ends that the file has in them.
func (c *csvRows) fields(row csvRow) []Field {
	start := c.offset()
	for len(c.loneCRs) > 0 && c.loneCRs[0] < start {
		c.loneCRs = c.loneCRs[1:]
	}
	fields := make([]Field, len(row.cells), len(row.cells)+3)
	at := -1 // The line ends in the cells are those of the row, in order.
	for i, cell := range row.cells {
		if len(c.loneCRs) > 0 && strings.Contains(cell, "\n") {
			restored := []byte(cell)
			for j := indexFrom(restored, 0, '\n'); j < len(restored); j = indexFrom(restored, j+1, '\n') {
				at = indexFrom(c.data, at+1, '\n')
				if _, lone := slices.BinarySearch(c.loneCRs, start+int64(at)); lone {
					restored[j] = '\r'
				}
			}
			cell = string(restored)
		}
		if cell != "" {
			fields[i].Value = Value{Kind: Cell, Text: cell}
		}
	}
	return c.nameFields(fields)
}

// split returns the reading of the next row that fits the header best.
func (c *csvRows) split() csvRow {
	row := splitRow(c.cells, c.data, c.eof, c.delimiter, doubled)
	c.cells = row.cells
	if row.size == 0 {
		return row
	}
	if row.stray || len(row.cells) != c.width {
		other := splitRow(nil, c.data, c.eof, c.delimiter, backslashed)
		if other.size == 0 || !other.stray && len(other.cells) == c.width {
			return other
		}
	}
	switch lines := c.wholeRowsInside(c.data[:row.size]); {
	case lines > 1 && c.delimiter == '\t':
		// Many TSV files never quote, and there a quote that opens one text and a quote that ends another are no pair.
		row = splitRow(nil, c.data, c.eof, c.delimiter, literal)
		row.stray = true
	case lines > 2 && c.width > 1:
		c.once("inside", "line %d: a quoted cell holds %d lines that look like rows; if they are, its opening quote is a stray one", c.line, lines)
	}
	return row
}

// wholeRowsInside returns the number of lines in a row if each has a full set of cells, or else 0.
func (c *csvRows) wholeRowsInside(row []byte) (lines int) {
	if indexFrom(row, 0, '\n') >= len(row)-1 {
		return 0
	}
	for line := range bytes.Lines(row) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		if lines++; bytes.Count(line, []byte{c.delimiter}) != c.width-1 {
			return 0
		}
	}
	return lines
}

func (c *csvRows) check(row csvRow) error {
	cells := len(row.cells)
	switch {
	case row.size > c.options.Limits.RecordBytes:
		return c.options.Limits.TooLong()
	case row.stray && cells != c.width && cells != len(c.names):
		return fmt.Errorf("a quote is not closed properly, and the row has %d cells where the header has %d: double each quote inside a quoted cell", cells, len(c.names))
	case cells > len(c.names) && c.given && filled(row.cells[len(c.names):]) > 0:
		return fmt.Errorf("the row has %d cells, and --columns names %d: name every column", cells, len(c.names))
	case cells > c.width || cells > len(c.names) && filled(row.cells[len(c.names):]) > 0:
		return fmt.Errorf("the row has %d cells where the header has %d: put quotes around a cell that holds %q, or set --delimiter", cells, len(c.names), c.delimiter)
	case row.stray:
		c.once("stray", "line %d: a cell opens a quote and does not close it; such quotes are read as text", c.line)
	case cells < len(c.names):
		c.once("short", "line %d: the row has %d cells where the header has %d; missing cells are read as empty", c.line, cells, len(c.names))
	}
	return nil
}
