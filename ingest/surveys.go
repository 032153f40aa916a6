package ingest

import (
	"regexp"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// skipRows drops the rows that the user asked to pass over, and the further
// header rows of a survey tool. It runs when the first rows have been read.
func (p *part) skipRows() {
	skipped := 0
	var last parse.Row
	for skipped < p.options.SkipRows && len(p.sample) > 0 {
		n := min(p.options.SkipRows-skipped, len(p.sample))
		last, p.sample, skipped = p.sample[n-1], p.sample[n:], skipped+n
		p.fillSample()
	}
	if skipped > 0 {
		p.say("%s: skipped %d row(s), the last at %s %d: %.80q", p.name, skipped, p.source.Unit, last.Line, rowText(&last.Value))
	}
	if !p.source.Tabular {
		return
	}
	for n := min(2, len(p.sample)); n > 0; n-- {
		if tool := surveyHeader(&p.sample[n-1].Value, n == 1); tool != "" {
			p.say("%s: skipped %d more header row(s) of %s, starting with %.80q", p.name, n, tool, rowText(&p.sample[0].Value))
			p.sample = p.sample[n:]
			p.fillSample()
			return
		}
	}
}

func rowText(row *parse.Value) string {
	var cells []string
	for i := range row.Items {
		if text := row.Items[i].Text; text != "" {
			cells = append(cells, text)
		}
	}
	return strings.Join(cells, ", ")
}

var (
	qualtricsColumns = []string{"startdate", "enddate", "recordeddate", "responseid"}
	// Older exports of Qualtrics have these names in the first row, and the real ones in the second.
	qualtricsNumbered = regexp.MustCompile(`^V\d+$`)
)

// surveyHeader names the tool that writes such a row under its header, if any does.
func surveyHeader(row *parse.Value, second bool) string {
	for i := range row.Items {
		name, text := row.Items[i].Name, strings.TrimSpace(row.Items[i].Text)
		switch {
		case strings.HasPrefix(text, `{"ImportId":`), strings.HasPrefix(text, `{'ImportId':`):
			return "Qualtrics"
		case !second:
		case slices.Contains(qualtricsColumns, bareName(text)) && (bareName(name) == bareName(text) || qualtricsNumbered.MatchString(name)):
			return "Qualtrics"
		case text == "Open-Ended Response", text == "Response" && row.Items[0].IsNull() && bareName(row.Items[0].Name) == "respondentid":
			return "SurveyMonkey"
		}
	}
	return ""
}
