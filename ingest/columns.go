package ingest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// A column is what a file's first rows hold under one name.
type column struct {
	name string
	// values counts those that are not null, and words their words.
	values, words int
	// repeated says that the name stands twice in one row.
	repeated bool
	// likeName says that a value equals the name, as if the header were a row of data.
	likeName bool
	lastRow  int
}

func (c *column) meanWords() float64 { return float64(c.words) / float64(max(c.values, 1)) }

// columns surveys a file's first rows.
type columns struct {
	rows  []*parse.Value
	all   []*column
	names []string
}

func survey(rows []*parse.Value) *columns {
	c := &columns{rows: rows}
	byName := map[string]*column{}
	for i, row := range rows {
		walk(row, "", func(name string, v *parse.Value) {
			col := byName[name]
			if col == nil {
				if len(c.all) >= 1<<14 {
					return
				}
				col = &column{name: name, lastRow: -1}
				byName[name], c.all, c.names = col, append(c.all, col), append(c.names, name)
			}
			col.repeated, col.lastRow = col.repeated || col.lastRow == i, i
			if !v.IsNull() {
				col.values++
				col.likeName = col.likeName || v.Text == name
			}
			if v.Kind >= parse.String && v.Kind <= parse.Bytes && col.values <= 200 {
				col.words += words(v.Text)
			}
		})
	}
	for _, col := range c.all {
		col.values = min(col.values, 200)
	}
	return c
}

func (c *columns) has(name string) bool {
	return slices.ContainsFunc(c.rows, func(row *parse.Value) bool { return row.Find(name) != nil })
}

func (c *columns) hasValues(name string) bool {
	return slices.ContainsFunc(c.rows, func(row *parse.Value) bool { return !row.Find(name).IsNull() })
}

// plainText returns the column that is plainly the text: the only one with a
// usual name, or else the one with far more words than any other.
func plainText(candidates []*column) *column {
	candidates = slices.Clone(candidates)
	slices.SortStableFunc(candidates, func(a, b *column) int { return cmp.Compare(b.meanWords(), a.meanWords()) })
	named := slices.DeleteFunc(slices.Clone(candidates), func(c *column) bool { return !isTextName(c.name) || c.words == 0 })
	if len(named) == 1 && 2*named[0].meanWords() >= candidates[0].meanWords() {
		return named[0]
	}
	switch {
	case len(candidates) == 0 || candidates[0].words == 0:
	case len(candidates) == 1 || candidates[1].words == 0:
		return candidates[0]
	case candidates[0].meanWords() >= max(3, 2.5*candidates[1].meanWords()):
		return candidates[0]
	}
	return nil
}

// settle fixes the fields of a file by its first rows, and checks the names that
// the user gave. It returns those that a file without a header may yet bring.
// Beside other files, one that has no prose may hold labels alone.
func (m *mapping) settle(c *columns, source *parse.Source, name string, alone bool) (unseen []namedField, err error) {
	others := slices.DeleteFunc(slices.Clone(c.all), func(col *column) bool { return m.isTaken(col.name) })
	marks := c.has(m.id) && (slices.ContainsFunc(m.labelFields(), c.has) || c.has("deleted") || m.options.RatingField != "" && c.has(m.options.RatingField))
	hasContent := c.has("text") || c.has(m.vector) || c.has("edges") || slices.ContainsFunc(m.texts, c.has)
	labelsOnly := marks && !hasContent && (len(others) == 0 ||
		!alone && !slices.ContainsFunc(others, func(col *column) bool { return col.meanWords() >= 3 || isTextName(col.name) }))

	for _, field := range m.namedFields() {
		if c.has(field.name) || labelsOnly && field.content || m.options.NumberRows && field.flag == "--id-field" {
			continue
		}
		// A label may be rare in one file and absent from another; the rest may not.
		rare := !field.content && field.flag != "--id-field" && nearName(field.name, c.names) == ""
		if optional := field.content && hasContent && !source.Tabular && nearName(field.name, c.names) == ""; !optional && (!rare || source.Tabular && alone) {
			return nil, optionsError{noSuchField(field.flag, field.name, c.names)}
		}
		if len(c.rows) == sampleRows {
			m.say("%s: in the first %d records, %v", name, sampleRows, noSuchField(field.flag, field.name, c.names))
		}
		field.among = c.names
		unseen = append(unseen, field)
	}

	switch {
	case labelsOnly:
		if m.labelsOnly = true; source.Tabular {
			m.say("%s has no text, so its rows are labels for records from elsewhere", name)
		}
	case len(m.texts) > 0 || m.options.VectorField != "":
		m.seenText = true
	case c.hasValues(m.vector) || c.hasValues("edges"):
		if c.hasValues("text") && c.hasValues("edges") {
			m.say("%s has texts beside its edges, and they are not used; --text-field text uses them instead", name)
		}
	case c.has("text"):
		m.texts, m.seenText = justText, true
	default:
		if err := m.chooseText(c, others, source, name); err != nil {
			return nil, err
		}
	}
	if source.Tabular {
		err = m.checkHeader(c)
	}
	m.settleLabel(c, source, name, alone)
	return unseen, err
}

func (m *mapping) chooseText(c *columns, candidates []*column, source *parse.Source, name string) error {
	text := plainText(candidates)
	if err := m.checkNotData(c, source.Header, text); err != nil {
		return err
	}
	if len(c.rows) == 1 && !source.Tabular {
		if err := wrappedRecords(c.rows[0], text != nil && (text.meanWords() >= 3 || isTextName(text.name))); err != nil {
			return err
		}
	}
	if text == nil {
		return badOptions("no column is plainly the text: name it with --text-field, which can be repeated; the columns are %s", listNames(c.names))
	}
	if nearName(m.label, []string{text.name}) != "" {
		return badOptions("there is no text, and %q looks like a slip for %q; if it is the text, name it with --text-field", text.name, m.label)
	}
	m.texts, m.seenText = []string{text.name}, true
	m.say("%s: the text is the column %q; --text-field chooses another", name, text.name)
	return nil
}

func (m *mapping) checkHeader(c *columns) error {
	for _, used := range slices.Concat([]string{m.id, m.options.RatingField}, m.labelFields(), m.texts) {
		same := slices.DeleteFunc(slices.Clone(c.all), func(col *column) bool { return !parse.SameName(col.name, used) })
		if len(same) > 0 && same[0].repeated || len(same) > 1 && !slices.Contains(c.names, used) {
			return fmt.Errorf("two columns are named %q: rename one", used)
		}
	}
	return nil
}

// A namedField is one that the user asked for.
type namedField struct {
	flag, name string
	content    bool
	among      []string
}

func (m *mapping) namedFields() []namedField {
	o := m.options
	fields := []namedField{
		{flag: "--id-field", name: o.IDField},
		{flag: "--label-field", name: o.LabelField},
		{flag: "--rating-field", name: o.RatingField},
		{flag: "--vector-field", name: o.VectorField, content: true},
	}
	for _, name := range o.LabelFields {
		fields = append(fields, namedField{flag: "--label-field", name: name})
	}
	for _, name := range o.TextFields {
		fields = append(fields, namedField{flag: "--text-field", name: name, content: true})
	}
	return slices.DeleteFunc(fields, func(f namedField) bool { return f.name == "" })
}
