// Package keep writes the rows of the input back out, with their labels beside them.
//
// The rows wait in a spool while the records are labelled, so memory holds only a
// hash for each id, and standard input serves as well as a file. Rows keep their
// order and their values, and no column of the user's is overwritten.
package keep

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/dynlp/dynlp/internal/base/spool"
	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
	"github.com/dynlp/dynlp/sink"
)

// mostColumns bounds the width of a table, which JSON with a key for each record would not.
const mostColumns = 16384

// Rows collects the rows of the input.
type Rows struct {
	// MultiLabel makes the added label a list.
	MultiLabel bool

	format string
	warn   func(string)

	spool   spool.File
	encoded []byte
	count   int
	// contents has the hash of the last content for the hash of each id.
	contents map[uint64]uint64
	unparsed int

	columns []*column
	// places has the indexes of the columns with each name.
	places map[string][]int
	// header is that of the first table, for one that has no rows.
	header []string
	pandas string
	files  int
}

type column struct {
	name string
	kind columnType
	// lastRow is the last row that had this column.
	lastRow int
}

// New returns Rows that will be written in a format of --out-format. The spool goes in dir.
func New(format, dir string, warn func(string)) *Rows {
	return &Rows{format: format, warn: warn, spool: spool.File{Dir: dir}, contents: map[uint64]uint64{}, places: map[string][]int{}}
}

// Watch returns the context with which to open the input.
func (r *Rows) Watch(ctx context.Context) context.Context {
	return parse.WithTrace(ctx, &parse.Trace{File: r.addFile, Row: r.addRow})
}

// Close drops the rows.
func (r *Rows) Close() { r.spool.Close() }

func (r *Rows) addFile(_ string, source *parse.Source) {
	// What pandas noted about one file does not hold for the rows of several.
	if r.files++; r.files == 1 {
		r.header, r.pandas = source.Header, source.Pandas
	} else {
		r.pandas = ""
	}
}

func (r *Rows) addRow(fields []parse.Field, id string, content uint64) error {
	if fields == nil {
		r.unparsed++
		return nil
	}
	r.count++
	if content != 0 {
		r.contents[xxhash.Sum64String(id)] = content
	}
	places := make([]int, len(fields))
	for i := range fields {
		places[i] = r.place(fields[i].Name)
		r.columns[places[i]].kind.add(&fields[i])
	}
	if len(r.columns) > mostColumns && !r.isJSON() {
		return fmt.Errorf("the rows have more than %d different fields, too many for a table: pass --out-format jsonl", mostColumns)
	}
	r.encoded = appendRow(r.encoded[:0], row{id, content, fields, places})
	_, err := r.spool.Write(r.encoded)
	return err
}

// place returns the column for a field of the present row. A name that the row repeats gets a further column.
func (r *Rows) place(name string) int {
	for _, i := range r.places[name] {
		if r.columns[i].lastRow != r.count {
			r.columns[i].lastRow = r.count
			return i
		}
	}
	r.places[name] = append(r.places[name], len(r.columns))
	r.columns = append(r.columns, &column{name: name, lastRow: r.count})
	return len(r.columns) - 1
}

func (r *Rows) isJSON() bool { return tablewriter.Formats[r.format] == nil }

// names returns those of the user's columns, and then of the three that are added.
func (r *Rows) names() (names []string) {
	taken := map[string]bool{}
	for _, c := range r.columns {
		name, _ := parse.Repair(c.name)
		names, taken[strings.ToLower(strings.TrimSpace(name))] = append(names, name), true
	}
	for n, suffix := 2, ""; ; n, suffix = n+1, "_"+strconv.Itoa(n) {
		added := []string{"dynlp_label" + suffix, "dynlp_confidence" + suffix, "dynlp_source" + suffix}
		if slices.ContainsFunc(added, func(name string) bool { return taken[name] }) {
			continue
		}
		if suffix != "" {
			r.warn("the input has columns named like dynlp's, which are kept; the new ones are " + strings.Join(added, ", "))
		}
		return append(names, added...)
	}
}

// Write writes every row, with the label that lookup finds for it. It may be called again.
func (r *Rows) Write(ctx context.Context, w io.Writer, lookup func(id string) (sink.Change, bool)) error {
	if len(r.columns) == 0 {
		for _, name := range r.header {
			r.place(name)
		}
	}
	write, end, err := r.start(w)
	if err != nil {
		return err
	}
	in := bufio.NewReaderSize(r.spool.From(0), 256<<10)
	replaced := 0
	for range r.count {
		next, err := readRow(in)
		if err != nil {
			return fmt.Errorf("reading the rows back from a temporary file: %w", err)
		}
		label, confidence, source := r.outcome(next, lookup)
		if source == "replaced" {
			replaced++
		}
		next.fields = append(next.fields, label, confidence, tablewriter.Text(source))
		next.places = append(next.places, len(r.columns), len(r.columns)+1, len(r.columns)+2)
		if err := write(next); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	if replaced > 0 {
		r.warn(fmt.Sprintf("%d row(s) have no label, because a later row with the same id replaced them; pass --number-rows to label every row", replaced))
	}
	if r.unparsed > 0 {
		r.warn(fmt.Sprintf("%d row(s) could not be parsed, and are not in the output", r.unparsed))
	}
	return end()
}

// outcome returns the added cells. A row that is no live record has no label, and its source says why.
func (r *Rows) outcome(of row, lookup func(id string) (sink.Change, bool)) (label, confidence tablewriter.Cell, source string) {
	change, live := lookup(of.id)
	switch {
	case of.id == "":
		return label, confidence, "skipped"
	case !live:
		return label, confidence, "removed"
	case of.content != 0 && of.content != r.contents[xxhash.Sum64String(of.id)]:
		return label, confidence, "replaced"
	case change.Source == "":
		change.Source = sink.Inferred
	}
	if label = tablewriter.Text(change.Label); r.MultiLabel {
		label = tablewriter.Texts(change.Labels)
	}
	return label, tablewriter.Float(change.Confidence), string(change.Source)
}

func (r *Rows) start(w io.Writer) (write func(row) error, end func() error, err error) {
	names := r.names()
	if !r.isJSON() {
		return r.startTable(w, names)
	}
	// An object keeps its own fields, in its own order.
	names = tablewriter.UniqueNames(names)
	stream := &jsonwriter.Stream{W: w, IsArray: r.format == "json"}
	return func(next row) error {
		return stream.Write(func(dst []byte) []byte {
			dst = append(dst, '{')
			for i := range next.fields {
				dst = append(jsonwriter.String(dst, names[next.places[i]]), ':')
				dst = append(next.fields[i].AppendJSON(dst), ',')
			}
			return jsonwriter.End(dst, '}')
		})
	}, stream.Close, nil
}

func (r *Rows) startTable(w io.Writer, names []string) (write func(row) error, end func() error, err error) {
	table, n := tablewriter.Table{Pandas: r.pandas}, len(r.columns)
	for i, c := range r.columns {
		table.Columns = append(table.Columns, tablewriter.Column{Name: names[i], Type: c.kind.settle(), Verbatim: true})
	}
	table.Columns = append(table.Columns,
		tablewriter.Column{Name: names[n], Type: tablewriter.TextType},
		tablewriter.Column{Name: names[n+1], Type: tablewriter.FloatType, Confidence: true},
		tablewriter.Column{Name: names[n+2], Type: tablewriter.TextType})
	if r.MultiLabel {
		table.Columns[n].Type = tablewriter.TextsType
	}
	out, err := tablewriter.Formats[r.format](w, table)
	if err != nil {
		return nil, nil, err
	}
	cells := make([]tablewriter.Cell, len(names))
	watchFormulas := r.format == "csv" || r.format == "tsv"
	return func(next row) error {
		clear(cells)
		for i, field := range next.fields {
			cells[next.places[i]] = field
			if watchFormulas && next.places[i] < n && field.Kind != parse.Number && parse.LooksLikeFormula(field.Text) {
				watchFormulas = false
				r.warn(fmt.Sprintf("cells such as %.40q are kept as they are, and a spreadsheet may run them as formulas; in an .xlsx file they stay text", field.Text))
			}
		}
		return out.Write(cells)
	}, out.Close, nil
}
