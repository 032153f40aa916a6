package cli

import (
	"strings"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

const (
	// themeRecords is how many of a file's records are searched for themes.
	themeRecords = 500_000
	exampleBytes = 300
)

// writeThemes completes the file of --themes, if there is one.
func writeThemes(w *sink.ThemeWriter, e *engine.Engine) error {
	if w == nil {
		return nil
	}
	for _, found := range e.Inspect().Themes(themeRecords) {
		theme := sink.Theme{Words: found.Words, Growth: found.Growth, IDs: found.IDs}
		for _, record := range found.Typical {
			if len(record.Text) > exampleBytes {
				record.Text = strings.ToValidUTF8(record.Text[:exampleBytes], "") + "…"
			}
			if record.Text != "" {
				theme.Examples = append(theme.Examples, record.Text)
			}
		}
		if err := w.Write(theme); err != nil {
			return err
		}
	}
	return w.Close()
}
