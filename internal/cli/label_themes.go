package cli

import (
	"encoding/json"
	"math"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/outfile"
	"github.com/dynlp/dynlp/internal/codec/tablewriter"
	"github.com/dynlp/dynlp/internal/engine"
)

const (
	// themeRecords is how many of a file's records are searched for themes.
	themeRecords = 500_000
	exampleBytes = 300
)

// themeLine is one line of the file of --themes.
type themeLine struct {
	Words    []string `json:"words"`
	Size     int      `json:"size"`
	Growth   float64  `json:"growth"`
	Examples []string `json:"examples"`
	IDs      []string `json:"ids"`
}

func createThemes(path string) (*outfile.File, error) {
	if tablewriter.Formats[outfile.FormatOf(path)] != nil {
		return nil, usagef("--themes: themes are written as JSON Lines, so %s should end in .jsonl", path)
	}
	file, err := outfile.Create(path)
	return file, creationError("themes", err)
}

// writeThemes completes the file of --themes, if there is one.
func writeThemes(file *outfile.File, e *engine.Engine) error {
	if file == nil {
		return nil
	}
	encoder := json.NewEncoder(file)
	encoder.SetEscapeHTML(false)
	for _, found := range e.Inspect().Themes(themeRecords) {
		line := themeLine{append([]string{}, found.Words...), len(found.IDs), math.Round(100*found.Growth) / 100, []string{}, found.IDs}
		for _, record := range found.Typical {
			if len(record.Text) > exampleBytes {
				record.Text = strings.ToValidUTF8(record.Text[:exampleBytes], "") + "…"
			}
			if record.Text != "" {
				line.Examples = append(line.Examples, record.Text)
			}
		}
		if err := encoder.Encode(line); err != nil {
			return err
		}
	}
	return file.Commit(nil)
}
