package sink

import (
	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
)

// A GraphWriter writes edges to a file, with the fields source, target and weight.
type GraphWriter struct {
	target *target
	// table is nil for JSON Lines.
	table tablewriter.Writer
	row   [3]tablewriter.Cell
}

// CreateGraph returns a GraphWriter. It takes the same paths as [Create].
func CreateGraph(path string) (*GraphWriter, error) {
	labels, err := Create(path)
	if err != nil {
		return nil, err
	}
	w := &GraphWriter{target: labels.target}
	if labels.newTable != nil {
		columns := []tablewriter.Column{{Name: "source"}, {Name: "target"}, {Name: "weight", Type: tablewriter.Float}}
		if w.table, err = labels.newTable(w.target, columns); err != nil {
			w.Discard()
			return nil, err
		}
	}
	return w, nil
}

// Write adds one edge.
func (w *GraphWriter) Write(source, target string, weight float32) error {
	if w.table != nil {
		w.row = [3]tablewriter.Cell{{Text: source}, {Text: target}, {Float: weight}}
		return w.table.Write(w.row[:])
	}
	line := jsonwriter.String(append(w.target.AvailableBuffer(), `{"source":`...), source)
	line = jsonwriter.String(append(line, `,"target":`...), target)
	line = jsonwriter.Float(append(line, `,"weight":`...), weight)
	_, err := w.target.Write(append(line, "}\n"...))
	return err
}

// Close completes the file and gives it its name.
func (w *GraphWriter) Close() (err error) {
	if w.table != nil && !w.target.done {
		err = w.table.Close()
	}
	return w.target.commit(err)
}

// Discard drops the file, and leaves any earlier one of its name. After Close it does nothing.
func (w *GraphWriter) Discard() { w.target.discard() }
