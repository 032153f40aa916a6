package parse

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// noDelimiter splits nothing: it is for a table of one column.
const noDelimiter = '\n'

// A dialect is a reading of a table's first rows with one delimiter.
type dialect struct {
	delimiter byte
	rows      [][]string
	ends      []int // of each row in the text
	header    int   // index in rows, or negative
	known     int   // the weight of the names in the header
	agreeing  int   // rows as wide as the header, in percent
}

func tryDialect(text []byte, eof bool, delimiter byte, options *Options) dialect {
	d := dialect{delimiter: delimiter}
	var row csvRow
	for at := 0; at < len(text) && len(d.rows) < headRows; {
		if text[at] == '\n' {
			at++
			continue
		}
		row = splitRow(row.cells, text[at:], eof, delimiter, doubled)
		if row.size == 0 {
			break
		}
		if at += row.size; filled(row.cells) > 0 {
			d.rows, d.ends = append(d.rows, slices.Clone(row.cells)), append(d.ends, at)
		}
	}
	if len(d.rows) > 0 && options.lacksHeader(d.rows[0]) {
		d.rows, d.ends = slices.Insert(d.rows, 0, options.Columns), slices.Insert(d.ends, 0, 0)
	}
	if d.header, d.known = findHeader(d.rows, options); d.header < 0 {
		return d
	}
	for _, row := range d.rows[d.header:] {
		if len(row) == len(d.rows[d.header]) {
			d.agreeing++
		}
	}
	d.agreeing = 100 * d.agreeing / len(d.rows)
	return d
}

func (d dialect) columns() int {
	if d.header < 0 {
		return 0
	}
	return len(d.rows[d.header])
}

// rank orders dialects: by the names that they reveal, then by how evenly they split.
func (d dialect) rank() []int {
	if d.columns() < 2 || d.known == 0 && d.agreeing < 50 {
		return []int{d.known, 0, 0}
	}
	return []int{d.known, d.agreeing, d.columns()}
}

// sniffDialect picks the delimiter. On a tie the earlier candidate wins.
func sniffDialect(b *block, options *Options, preferred byte) dialect {
	candidates := []byte{noDelimiter, preferred, ',', ';', '\t', '|'}
	// Excel's own way to name the delimiter.
	if line, _, _ := bytes.Cut(b.data, []byte{'\n'}); len(line) < 12 {
		if named, ok := bytes.CutPrefix(bytes.Trim(line, "\"\r"), []byte("sep=")); ok && len(named) == 1 {
			candidates = []byte{named[0]}
			b.advance(min(len(line)+1, len(b.data)))
		}
	}
	if options.Delimiter != 0 {
		candidates = []byte{options.Delimiter}
	}
	best := tryDialect(b.data, b.eof, candidates[0], options)
	for _, delimiter := range candidates[1:] {
		d := tryDialect(b.data, b.eof, delimiter, options)
		if slices.Compare(d.rank(), best.rank()) > 0 {
			best = d
		}
	}
	return best
}

func newCSVRows(b *block, d dialect, options *Options) (*csvRows, error) {
	switch {
	case d.header < 0 && !b.eof:
		return nil, fmt.Errorf("found no header: a quote is never closed, or %w", options.Limits.TooLong())
	case d.header < 0:
		return nil, errors.New("the table has no header: every cell is empty")
	}
	c := &csvRows{block: b, delimiter: d.delimiter}
	if err := c.setHeader(d.rows, d.header, options); err != nil {
		return nil, err
	}
	c.width = len(c.names)
	if body := d.rows[d.header+1:]; len(body) > 0 {
		narrowest := slices.MinFunc(body, func(a, b []string) int { return len(a) - len(b) })
		// R leaves the column of row names out of the header.
		if len(narrowest) == c.width+1 && numberedFromOne(body) && filled(narrowest[c.width:]) > 0 && !c.given {
			c.names, c.spelled = slices.Insert(c.names, 0, ""), slices.Insert(c.spelled, 0, "")
		}
		c.width = len(c.names)
		if len(body) > 1 && len(narrowest) > c.width && filled(narrowest[c.width:]) == 0 {
			c.width = len(narrowest)
		}
	}
	b.advance(d.ends[d.header])
	return c, nil
}

func numberedFromOne(rows [][]string) bool {
	for i, row := range rows {
		if row[0] != fmt.Sprint(i+1) {
			return false
		}
	}
	return len(rows) > 2
}
