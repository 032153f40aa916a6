package parse

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// headRows is how many rows are searched for the header.
	headRows = 50
	// maxColumns is the width of an Excel sheet.
	maxColumns = 16384
)

var errTooWide = fmt.Errorf("the table has more than %d columns", maxColumns)

// A table turns rows of cells into records, for CSV and for spreadsheets.
type table struct {
	options *Options
	// names are the cells of the header with their spaces tidied, and spelled as they stand.
	names, spelled []string
	// given says that they are Options.Columns.
	given bool
	said  map[string]bool
}

// findHeader returns the index of the header among a table's first rows, or -1,
// and the weight of its names. Rows above it are a title.
func findHeader(rows [][]string, options *Options) (header, weight int) {
	if len(options.Columns) > 0 && len(rows) > 0 {
		return 0, 1
	}
	widest := 0
	for _, row := range rows {
		widest = max(widest, filled(row))
	}
	header = -1
	for i, row := range rows {
		w, cells := options.weigh(row), filled(row)
		// A title may be just "Review", and a text may be too. So one usual name counts
		// only in the first full row, or in a row that is fuller than that.
		switch {
		case w >= 2, w > weight && header >= 0 && cells > filled(rows[header]):
			return i, w
		case header >= 0:
		case w > 0 && cells >= min(2, widest):
			header, weight = i, w
		case cells >= min(2, widest) && 2*cells > widest && !isRemark(row[0]):
			header = i
		}
	}
	if header < 0 && len(rows) > 0 {
		header = 0
	}
	return header, weight
}

// lacksHeader reports whether Columns must be put above a table with this first
// row. Beside the tables that they are for may be a file of labels with its own header.
func (o *Options) lacksHeader(first []string) bool {
	startsWith := func(names ...string) bool {
		return len(first) >= len(names) && slices.EqualFunc(first[:len(names)], names, SameName)
	}
	return len(o.Columns) > 0 && !startsWith(o.Columns...) && !startsWith("id", "label")
}

// weigh counts 1 for each usual name in a row, and 2 for each that the user gave.
func (o *Options) weigh(row []string) (weight int) {
	for _, cell := range row {
		is := func(name string) bool { return SameName(cell, name) }
		if slices.ContainsFunc(o.Given, is) && filled(row) > 1 {
			weight += 2
		} else if slices.ContainsFunc(o.Usual, is) || slices.ContainsFunc(o.Given, is) {
			weight++
		}
	}
	return weight
}

// isRemark recognises "# exported today" and "Source:".
func isRemark(cell string) bool {
	return strings.HasPrefix(cell, "# ") || strings.HasSuffix(cell, ":")
}

// filled counts the cells that are not blank.
func filled(cells []string) (n int) {
	for _, cell := range cells {
		if strings.TrimSpace(cell) != "" {
			n++
		}
	}
	return n
}

func (t *table) setHeader(rows [][]string, header int, options *Options) error {
	t.options = options
	if len(rows[header]) > maxColumns {
		return errTooWide
	}
	t.given = slices.Equal(rows[header], options.Columns)
	if header > 0 {
		options.notice("skipped %d row(s) above the header, starting with %.60q", header, strings.TrimSpace(strings.Join(rows[0], " ")))
	}
	for _, cell := range rows[header] {
		name, _ := Repair(cell)
		t.spelled = append(t.spelled, strings.TrimPrefix(name, "\ufeff"))
		t.names = append(t.names, strings.Join(strings.Fields(strings.Trim(name, padding)), " "))
	}
	return nil
}

// row names the cells. It reports false for an empty row, a repeated header, and the
// end marks of DOS and Markdown.
func (t *table) row(cells []string, line int64) (Row, bool) {
	if filled(cells) == 0 || len(cells) == 1 && (cells[0] == "\x1a" || cells[0] == "```") {
		return Row{}, false
	}
	if len(cells) > 1 && slices.EqualFunc(cells, t.names, func(cell, name string) bool { return strings.Trim(cell, padding) == name }) {
		t.once("header", "line %d repeats the header; such lines are skipped", line)
		return Row{}, false
	}
	items := make([]Value, 0, len(t.names))
	for i, name := range t.names {
		switch {
		case name == "":
			if len(items) > 0 && i < len(cells) && strings.TrimSpace(cells[i]) != "" {
				t.once("unnamed", "column %d has no name, so %.40q in row %d is not read; if it spilled over from a text, put quotes around the text", i+1, cells[i], line)
			}
		case i < len(cells) && strings.TrimSpace(cells[i]) != "":
			items = append(items, Value{Name: name, Kind: Cell, Text: cells[i]})
		default:
			items = append(items, Value{Name: name})
		}
	}
	return Row{Value: Value{Kind: Object, Items: items}, Line: line}, true
}

// nameFields gives a row one field for each column, and for each further cell up to the last that is filled.
func (t *table) nameFields(fields []Field) []Field {
	for len(fields) > len(t.spelled) && fields[len(fields)-1].Kind == Null {
		fields = fields[:len(fields)-1]
	}
	fields = append(fields, make([]Field, max(len(t.spelled)-len(fields), 0))...)
	for i, name := range t.spelled {
		fields[i].Name = name
	}
	return fields
}

func (t *table) once(kind, message string, args ...any) {
	if t.said[kind] {
		return
	}
	if t.said == nil {
		t.said = map[string]bool{}
	}
	t.said[kind] = true
	t.options.notice(message, args...)
}
