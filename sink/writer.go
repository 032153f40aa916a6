package sink

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
)

// A Writer writes labels or changes to a file.
//
// CSV, Parquet and Arrow have the columns id, label, confidence, source, previous
// and version, then score_CLASS for each class that the first change knows of.
// They cannot hold deletions.
type Writer struct {
	target *target
	// newTable is nil for JSON Lines.
	newTable tablewriter.Format
	table    tablewriter.Writer
	classes  []string
	// early are changes that came before any with classes, which the header needs.
	early []Change
	row   []tablewriter.Cell
}

// NewWriter returns a Writer of JSON Lines. Close flushes w and leaves it open.
func NewWriter(w io.Writer) *Writer { return &Writer{target: newTarget(w)} }

// Create returns a Writer in the format of the path's extension: .jsonl, .csv,
// .tsv, .parquet or .arrow, then perhaps .gz or .zst. An empty path or "-" is
// standard output. The file appears when the Writer is closed.
func Create(path string) (*Writer, error) {
	newTable, err := formatOf(path)
	if err != nil {
		return nil, err
	}
	t, err := createTarget(path)
	if err != nil {
		return nil, err
	}
	return &Writer{target: t, newTable: newTable}, nil
}

// CreateChanges is Create for a change stream, which is always JSON Lines.
func CreateChanges(path string) (*Writer, error) {
	if newTable, _ := formatOf(path); newTable != nil {
		return nil, fmt.Errorf("%w: changes are written as JSON Lines, so %s should end in .jsonl", ingest.ErrOptions, path)
	}
	t, err := createTarget(path)
	if err != nil {
		return nil, err
	}
	return &Writer{target: t}, nil
}

// formatOf returns the format of a table, or nil for JSON Lines.
func formatOf(path string) (tablewriter.Format, error) {
	switch extension, _ := extensions(path); extension {
	case "", ".jsonl", ".ndjson", ".json":
		return nil, nil
	case ".csv":
		return tablewriter.CSV(','), nil
	case ".tsv":
		return tablewriter.CSV('\t'), nil
	case ".parquet":
		return tablewriter.Parquet, nil
	case ".arrow", ".feather", ".ipc":
		return tablewriter.Arrow, nil
	}
	return nil, fmt.Errorf("%w: %s has no extension that can be written: use .jsonl, .csv, .tsv, .parquet or .arrow", ingest.ErrOptions, path)
}

// Write adds one change.
func (w *Writer) Write(c Change) error {
	switch {
	case w.newTable == nil:
		_, err := w.target.Write(append(appendJSON(w.target.AvailableBuffer(), c), '\n'))
		return err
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
	columns := []tablewriter.Column{
		{Name: "id"}, {Name: "label"}, {Name: "confidence", Type: tablewriter.Float},
		{Name: "source"}, {Name: "previous"}, {Name: "version", Type: tablewriter.Integer},
	}
	for _, class := range classes {
		columns = append(columns, tablewriter.Column{Name: "score_" + class, Type: tablewriter.Float})
	}
	w.classes = slices.Clone(classes)
	if w.table, err = w.newTable(w.target, columns); err != nil {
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
		tablewriter.Cell{Text: c.ID}, tablewriter.Cell{Text: c.Label, Null: c.Label == ""}, tablewriter.Cell{Float: c.Confidence},
		tablewriter.Cell{Text: string(c.source())}, tablewriter.Cell{Text: c.Previous, Null: c.Previous == ""}, tablewriter.Cell{Integer: int64(c.Version)})
	first := len(w.row)
	for range w.classes {
		w.row = append(w.row, tablewriter.Cell{Null: true})
	}
	for column, score := range c.Scores {
		// Each shard has its own order and spelling of the classes.
		if class := c.Classes[column]; column >= len(w.classes) || w.classes[column] != class {
			if column = slices.IndexFunc(w.classes, func(name string) bool { return strings.EqualFold(name, class) }); column < 0 {
				return fmt.Errorf("the record %q has classes that the table's header lacks: write JSON Lines", c.ID)
			}
		}
		w.row[first+column] = tablewriter.Cell{Float: score}
	}
	return w.table.Write(w.row)
}

// Close completes the file and gives it its name.
func (w *Writer) Close() (err error) {
	if w.newTable != nil && !w.target.done {
		if w.table == nil {
			err = w.startTable(nil)
		}
		if err == nil {
			err = w.table.Close()
		}
	}
	return w.target.commit(err)
}

// Discard drops the file, and leaves any earlier one of its name. After Close it does nothing.
func (w *Writer) Discard() { w.target.discard() }
