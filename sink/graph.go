package sink

import (
	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
	"github.com/dynlp/dynlp/internal/codec/outfile"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
)

// A GraphWriter writes edges to a file, with the fields source, target and weight.
type GraphWriter struct {
	file *outfile.File
	// table is nil for JSON Lines.
	table tablewriter.Writer
	// row is a pointer, so that a GraphWriter can be compared.
	row *[3]tablewriter.Cell
}

// CreateGraph returns a GraphWriter. It takes the same paths as [Create].
func CreateGraph(path string) (*GraphWriter, error) {
	labels, err := Create(path)
	if err != nil {
		return nil, err
	}
	w := &GraphWriter{file: labels.file, row: new([3]tablewriter.Cell)}
	if labels.newTable != nil {
		columns := []tablewriter.Column{{Name: "source", Type: tablewriter.TextType}, {Name: "target", Type: tablewriter.TextType}, {Name: "weight", Type: tablewriter.FloatType}}
		if w.table, err = labels.newTable(w.file, tablewriter.Table{Columns: columns}); err != nil {
			w.Discard()
			return nil, err
		}
	}
	return w, nil
}

// Write adds one edge.
func (w *GraphWriter) Write(source, target string, weight float32) error {
	if w.table != nil {
		*w.row = [3]tablewriter.Cell{tablewriter.Text(source), tablewriter.Text(target), tablewriter.Float(weight)}
		return w.table.Write(w.row[:])
	}
	line := jsonwriter.String(append(w.file.AvailableBuffer(), `{"source":`...), source)
	line = jsonwriter.String(append(line, `,"target":`...), target)
	line = jsonwriter.Float(append(line, `,"weight":`...), weight)
	_, err := w.file.Write(append(line, "}\n"...))
	return err
}

// Close completes the file and gives it its name.
func (w *GraphWriter) Close() (err error) {
	if w.table != nil && !w.file.Done() {
		err = w.table.Close()
	}
	return w.file.Commit(err)
}

// Discard drops the file, and leaves any earlier one of its name. After Close it does nothing.
func (w *GraphWriter) Discard() { w.file.Discard() }
