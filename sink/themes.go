package sink

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/outfile"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
)

// Theme is a group of alike records that fit no class.
type Theme struct {
	// Words tell it from the other records, the most telling first.
	Words []string
	// Growth is its share of the newest records over its share of all.
	Growth float64
	// Examples are the texts of a few typical records, and IDs are those of all, the most typical first.
	Examples, IDs []string
}

// A ThemeWriter writes themes to a file of JSON Lines.
type ThemeWriter struct{ file *outfile.File }

// CreateThemes returns a ThemeWriter. It takes the same paths as [CreateChanges].
func CreateThemes(path string) (*ThemeWriter, error) {
	if tablewriter.Formats[outfile.FormatOf(path)] != nil {
		return nil, fmt.Errorf("%w: themes are written as JSON Lines, so %s should end in .jsonl", ingest.ErrOptions, path)
	}
	t, err := outfile.Create(path)
	if err != nil {
		return nil, err
	}
	return &ThemeWriter{t}, nil
}

// Write adds one theme.
func (w *ThemeWriter) Write(t Theme) error {
	encoder := json.NewEncoder(w.file)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(struct {
		Words    []string `json:"words"`
		Size     int      `json:"size"`
		Growth   float64  `json:"growth"`
		Examples []string `json:"examples"`
		IDs      []string `json:"ids"`
	}{append([]string{}, t.Words...), len(t.IDs), math.Round(100*t.Growth) / 100, append([]string{}, t.Examples...), t.IDs})
}

// Close completes the file and gives it its name.
func (w *ThemeWriter) Close() error { return w.file.Commit(nil) }

// Discard drops the file, and leaves any earlier one of its name. After Close it does nothing.
func (w *ThemeWriter) Discard() { w.file.Discard() }
