package ingest

import (
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// keptPrefix starts the names of the columns that are added to the user's own.
const keptPrefix = "dynlp_"

// isLabelsRow reports whether row is from a file that has only ids and labels,
// or is dynlp's own output. The flags that describe other files do not apply to it.
func (m *mapping) isLabelsRow(row *parse.Value) bool {
	label := "label"
	if m.options.MultiLabel && row.Find(label) == nil {
		label = "labels"
	}
	output := row.Exact("confidence") != nil && row.Exact("source") != nil && row.Exact("version") != nil
	return row.Find("id") != nil && row.Find(label) != nil && !slices.ContainsFunc(row.Items, func(field parse.Value) bool {
		written := slices.Contains([]string{"confidence", "scores", "source", "previous", "version"}, field.Name) || strings.HasPrefix(field.Name, "score_")
		return !parse.SameName(field.Name, "id") && !parse.SameName(field.Name, label) && field.Name != keptPrefix+"checksum" && (!output || !written)
	})
}

// readAsLabels makes the part a file of labels for the records of other files.
func (p *part) readAsLabels(first *parse.Value) {
	o := *p.options
	for _, name := range []*string{&o.IDField, &o.LabelField} {
		if first.Find(*name) == nil {
			*name = ""
		}
	}
	o.LabelFields = nil
	p.mapping, p.labelsFile = newFileMapping(&o, p.notices, p.source), true
}

// restoreOutput keeps the guesses that suit other people's tables from changing
// what dynlp wrote: there, a class may be spelled NA or 1.0.
func (p *part) restoreOutput(row *parse.Value) {
	if id := row.Exact("id"); id != nil && id.Kind == parse.Cell {
		if text := p.unguard(id.Text); p.history.has(text) {
			id.Kind, id.Text = parse.String, text
		}
	}
	if label := row.Exact("label"); label != nil && label.Kind == parse.Cell {
		if text := p.unguard(label.Text); row.Exact("score_"+text) != nil || row.Exact(parse.GuardFormula("score_"+text)) != nil {
			label.Kind, label.Text = parse.String, text
		}
	}
	if p.labelsFile {
		// A class may have the name of a text, and scores has a field for each.
		row.Items = slices.DeleteFunc(row.Items, func(field parse.Value) bool {
			return field.Name == "scores" || field.Name == "previous" && p.label != field.Name
		})
	}
}

// restoreKept reads a label that was kept beside dynlp's own columns as it was
// read the first time, though it may have moved between a table and a typed format.
func (p *part) restoreKept(row *parse.Value) {
	label := row.Find(p.label)
	if label.IsNull() || label.Kind != parse.String && label.Kind != parse.Cell {
		return
	}
	written, text := p.unguard(row.TextOf(keptPrefix+"label")), strings.TrimSpace(label.Text)
	if row.TextOf(keptPrefix+"source") == "given" && text == written {
		label.Kind, label.Text = parse.String, text
	} else if cellLabel(text) == written || slices.Contains(p.missing, text) {
		label.Kind = parse.Cell
	}
}

func (m *mapping) unguard(cell string) string {
	if m.delimited {
		return parse.UnguardFormula(cell)
	}
	return cell
}
