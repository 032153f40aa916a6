package sink

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
	"github.com/dynlp/dynlp/internal/codec/outfile"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
)

// A Writer writes labels or changes to a file.
//
// A table has the columns id, label, confidence, source, previous and version,
// then score_CLASS for each class that the first change knows of. It cannot hold deletions.
// Under [Change.MultiLabel] it has labels in place of label, and that and previous are lists.
type Writer struct {
	file *outfile.File
	// newTable is nil for JSON, which goes to stream.
	newTable   tablewriter.Format
	stream     jsonwriter.Stream
	table      tablewriter.Writer
	classes    []string
	multiLabel bool
	// early are changes that came before any with classes, which the header needs.
	early []Change
	row   []tablewriter.Cell
}

// NewWriter returns a Writer of JSON Lines. Close flushes w and leaves it open.
func NewWriter(w io.Writer) *Writer { return newWriter(outfile.Wrap(w), "jsonl") }

// NewFormatWriter is NewWriter for any format: jsonl, csv, tsv, parquet, arrow,
// xlsx, or json, which is one array.
func NewFormatWriter(w io.Writer, format string) (*Writer, error) {
	if format != "jsonl" && format != "json" && tablewriter.Formats[format] == nil {
		return nil, fmt.Errorf("%w: the format %q is not jsonl, json, csv, tsv, parquet, arrow or xlsx", ingest.ErrOptions, format)
	}
	return newWriter(outfile.Wrap(w), format), nil
}

func newWriter(file *outfile.File, format string) *Writer {
	return &Writer{file: file, newTable: tablewriter.Formats[format], stream: jsonwriter.Stream{W: file, IsArray: format == "json"}}
}

// Create returns a Writer in the format of the path's extension: .jsonl, .csv, .tsv,
// .parquet, .arrow or .xlsx, then perhaps .gz or .zst. A .json file gets JSON Lines.
// An empty path or "-" is standard output. The file appears when the Writer is closed.
func Create(path string) (*Writer, error) {
	format := outfile.FormatOf(path)
	if format == "" {
		return nil, fmt.Errorf("%w: %s has no extension that can be written: use .jsonl, .csv, .tsv, .parquet, .arrow or .xlsx", ingest.ErrOptions, path)
	}
	return create(path, format)
}

// CreateChanges is Create for a change stream, which is always JSON Lines.
func CreateChanges(path string) (*Writer, error) {
	if tablewriter.Formats[outfile.FormatOf(path)] != nil {
		return nil, fmt.Errorf("%w: changes are written as JSON Lines, so %s should end in .jsonl", ingest.ErrOptions, path)
	}
	return create(path, "jsonl")
}

func create(path, format string) (*Writer, error) {
	file, err := outfile.Create(path)
	if err != nil {
		return nil, err
	}
	return newWriter(file, format), nil
}

// Write adds one change.
func (w *Writer) Write(c Change) error {
	if w.table == nil {
		w.multiLabel = c.MultiLabel
	}
	switch {
	case w.newTable == nil:
		return w.stream.Write(func(dst []byte) []byte { return appendJSON(dst, c) })
	case c.Deleted:
		return errors.New("a table of labels cannot hold a deletion: write JSON Lines")
	case w.table == nil && len(c.Classes) == 0:
		w.early = append(w.early, c)
		return nil
	case w.table == nil:
		if err := w.startTable(c.allClasses()); err != nil {
			return err
		}
	}
	return w.writeRow(c)
}

func (w *Writer) startTable(classes []string) (err error) {
	text := tablewriter.TextType
	columns := []tablewriter.Column{
		{Name: "id", Type: text}, {Name: "label", Type: text}, {Name: "confidence", Type: tablewriter.FloatType, Confidence: true},
		{Name: "source", Type: text}, {Name: "previous", Type: text}, {Name: "version", Type: tablewriter.IntegerType},
	}
	if w.multiLabel {
		columns[1], columns[4].Type = tablewriter.Column{Name: "labels", Type: tablewriter.TextsType}, tablewriter.TextsType
	}
	for _, class := range classes {
		columns = append(columns, tablewriter.Column{Name: "score_" + class, Type: tablewriter.FloatType})
	}
	w.classes = slices.Clone(classes)
	if w.table, err = w.newTable(w.file, tablewriter.Table{Columns: columns}); err != nil {
		return err
	}
	for _, c := range w.early {
		if err := w.writeRow(c); err != nil {
			return err
		}
	}
	w.early = nil
	return nil
}

func (w *Writer) writeRow(c Change) error {
	w.row = append(w.row[:0],
		tablewriter.Text(c.ID), tablewriter.Text(c.Label), tablewriter.Float(c.Confidence),
		tablewriter.Text(string(c.source())), tablewriter.Text(c.Previous), tablewriter.Integer(int64(c.Version)))
	if w.multiLabel {
		w.row[1], w.row[4] = tablewriter.Texts(c.Labels), tablewriter.Texts(c.PreviousLabels)
	}
	first := len(w.row)
	for range w.classes {
		w.row = append(w.row, tablewriter.Cell{})
	}
	for column, score := range c.Scores {
		// Each shard has its own order and spelling of the classes.
		if class := c.Classes[column]; column >= len(w.classes) || w.classes[column] != class {
			if column = slices.IndexFunc(w.classes, func(name string) bool { return strings.EqualFold(name, class) }); column < 0 {
				return fmt.Errorf("the record %q has classes that the table's header lacks: write JSON Lines", c.ID)
			}
		}
		w.row[first+column] = tablewriter.Float(score)
	}
	return w.table.Write(w.row)
}

// Close completes the file and gives it its name.
func (w *Writer) Close() (err error) {
	switch {
	case w.file.Done():
	case w.newTable == nil:
		err = w.stream.Close()
	default:
		if w.table == nil {
			err = w.startTable(nil)
		}
		if err == nil {
			err = w.table.Close()
		}
	}
	return w.file.Commit(err)
}

// Discard drops the file, and leaves any earlier one of its name. After Close it does nothing.
func (w *Writer) Discard() { w.file.Discard() }
