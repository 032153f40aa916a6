package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// labelNames are what people call a label, without case, spaces or underscores.
var labelNames = []string{
	"label", "labels", "category", "categories", "cats", "class", "classes", "topic", "tag", "tags", "sentiment", "intent", "target", "accept", "y",
}

// likelyLabels returns the columns that may hold labels, the likeliest first:
// those with a usual name, then those with gaps.
func (m *mapping) likelyLabels(c *columns, text ...string) []string {
	type candidate struct {
		name string
		rank int
	}
	var found []candidate
	for _, col := range c.all {
		isText := slices.ContainsFunc(text, func(name string) bool { return parse.SameName(col.name, name) })
		if isText || m.isTaken(col.name) || c.isFlatExport() && slices.Contains(flatExportColumns, col.name) {
			continue
		}
		filled, classes := m.classesIn(c, col.name)
		switch gaps := filled < len(c.rows); {
		case classes == 0:
		case slices.Contains(labelNames, bareName(col.name)):
			found = append(found, candidate{col.name, 0})
		case gaps && (classes > 1 || filled == 1):
			found = append(found, candidate{col.name, 1})
		case classes > 1 && classes < filled:
			found = append(found, candidate{col.name, 2})
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(a.rank, b.rank) })
	names := make([]string, len(found))
	for i := range found {
		names[i] = found[i].name
	}
	return names
}

// classesIn counts the first rows that have a label in a column, and the different
// labels. It returns zeros if some value could not be a class.
func (m *mapping) classesIn(c *columns, name string) (filled, classes int) {
	const mostClasses, mostWords = 100, 6
	quiet := *m
	quiet.notices = &notices{}
	seen := map[string]bool{}
	for _, row := range c.rows {
		var e Event
		err := quiet.readField(row.Find(name), &e)
		label := e.Label
		if len(e.Labels) > 0 {
			label = e.Labels[0]
		}
		if err != nil || len(seen) > mostClasses || words(label) > mostWords || len(label) > 6 && words(label) <= 1 && isDigits(label[:4]) {
			return 0, 0
		}
		if label != "" {
			filled, seen[label] = filled+1, true
		}
	}
	return filled, len(seen)
}

// settleLabel deals with a file whose first rows have no field named label.
// Where a tool's export leaves no doubt it takes another field, and elsewhere it has a hint.
func (m *mapping) settleLabel(c *columns, source *parse.Source, name string, alone bool) {
	if m.options.LabelField != "" || m.options.RatingField != "" || len(m.options.LabelFields) > 0 || slices.ContainsFunc(m.labelFields(), c.has) || len(c.names) < 2 {
		return
	}
	likely, spare := m.likelyLabels(c, m.texts...), m.spareColumns(c)
	switch {
	case len(likely) == 1 && (source.Nameless || c.isFlatExport()), len(likely) > 0 && alone && likely[0] == "labels":
		m.label = likely[0]
		m.say("%s: the label is the column %q; --label-field chooses another", name, m.label)
	case len(likely) > 0:
		m.labelHint = fmt.Sprintf("%s has no column named label; if %q holds labels, pass --label-field %s", name, likely[0], shellWord(likely[0]))
	case source.Tabular && len(spare) > 0:
		m.labelHint = fmt.Sprintf("%s has no column named label; if one of %s holds labels, name it with --label-field or --rating-field", name, listNames(spare))
	}
}

// spareColumns returns the names of the columns that have no role.
func (m *mapping) spareColumns(c *columns) []string {
	return slices.DeleteFunc(slices.Clone(c.names), func(name string) bool {
		return m.isTaken(name) || slices.ContainsFunc(m.texts, func(text string) bool { return parse.SameName(name, text) })
	})
}

// likelyID returns a column that has a different id in each of the first rows, if possible one whose name says so.
func (m *mapping) likelyID(c *columns) (likeliest string) {
	quiet := *m
	quiet.notices = &notices{}
	spare := m.spareColumns(c)
	for _, name := range spare[:min(len(spare), 100)] {
		seen := map[string]bool{"": true}
		if slices.ContainsFunc(c.rows, func(row *parse.Value) bool {
			id, err := quiet.idOf(row.Find(name))
			unfit := err != nil || seen[id] || strings.Contains(id, " ")
			seen[id] = true
			return unfit
		}) {
			continue
		}
		if strings.HasSuffix(bareName(name), "id") {
			return name
		}
		likeliest = cmp.Or(likeliest, name)
	}
	return likeliest
}

// checkNotData refuses a table whose first row may be a record, since that record would be lost.
func (m *mapping) checkNotData(c *columns, header []string, text *column) error {
	if len(header) == 0 || len(m.options.Columns) > 0 || slices.ContainsFunc(c.names, func(n string) bool { return m.isTaken(n) || isTextName(n) }) {
		return nil
	}
	isData := slices.ContainsFunc(c.all, func(col *column) bool {
		_, err := strconv.ParseFloat(col.name, 64)
		return err == nil || col.likeName
	})
	if !isData && (text == nil || !isProse(text.name) && !strings.ContainsAny(text.name, "!,")) {
		return nil
	}
	textName := ""
	if text != nil {
		textName = text.name
	}
	likely := m.likelyLabels(c, textName)
	advice := "--columns " + strings.Join(guessColumns(header, textName, likely), ",")
	if isData {
		return badOptions("the first row looks like data, not like a header: %s. Name the columns, as in %s; if it is a header, name the text with --text-field; for one text a line, pass --format text", listNames(c.names), advice)
	}
	// A form has its questions for a header, but a word above a column of dates or numbers is no data.
	if slices.ContainsFunc(c.all, func(col *column) bool { return col.hasHeading(c.rows) }) {
		return nil
	}
	flag := "--text-field " + shellWord(textName)
	if len(likely) > 0 {
		flag = "--label-field " + shellWord(likely[0])
	}
	return badOptions("the first row looks like data, or like the questions of a form: %s. If it is a header, pass %s; if it is data, pass %s; for one text a line, pass --format text", listNames(c.names), flag, advice)
}

// hasHeading reports whether every value of the column starts with a digit, and its name has none.
func (col *column) hasHeading(rows []*parse.Value) bool {
	return col.values > 1 && !strings.ContainsFunc(col.name, unicode.IsDigit) && !slices.Contains(markers, strings.ToLower(col.name)) &&
		!slices.ContainsFunc(rows, func(row *parse.Value) bool {
			text := strings.TrimSpace(row.TextOf(col.name))
			return text != "" && !isDigits(text[:1])
		})
}

// guessColumns proposes names for the columns of a table whose first row is data.
func guessColumns(first []string, text string, likelyLabels []string) []string {
	names := make([]string, len(first))
	for i := range names {
		names[i] = "column" + strconv.Itoa(i+1)
	}
	textAt := slices.Index(first, text)
	if text == "" {
		textAt = slices.Index(first, slices.MaxFunc(first, func(a, b string) int { return cmp.Compare(words(a), words(b)) }))
	}
	labelAt := slices.Index(first, "") // The first row may have no label.
	if len(likelyLabels) > 0 {
		labelAt = slices.Index(first, likelyLabels[0])
	} else if labelAt < 0 && textAt == len(first)-2 {
		labelAt = textAt + 1
	}
	if labelAt >= 0 {
		names[labelAt] = "label"
	}
	names[textAt] = "text"
	return names
}

// wrappedRecords returns advice for a document that is one object with the records somewhere inside it.
func wrappedRecords(document *parse.Value, hasText bool) error {
	list := document.Items
	onlyObjects := len(list) > 1 && !slices.ContainsFunc(list, func(v parse.Value) bool { return v.Kind != parse.Object })
	if found := longestList(document, ""); found.path != "" && (!hasText || onlyObjects) {
		return fmt.Errorf("it is one record with a list inside: if those are the records, pipe them in with jq -c %s", shellWord("."+found.path+found.each))
	}
	if onlyObjects {
		return fmt.Errorf("it is one record with objects inside: if those are the records, pipe them in with jq -c %s", shellWord("to_entries[] | {id: .key} + .value"))
	}
	return nil
}

// An innerList is a list of objects or texts, with the filter of jq that yields its items.
type innerList struct {
	path, each string
	length     int
	prose      bool
}

func longestList(v *parse.Value, path string) (best innerList) {
	if v.Kind == parse.List && len(v.Items) > 0 {
		switch first := &v.Items[0]; {
		case first.Kind == parse.Object:
			best = innerList{path: path, each: "[]", length: len(v.Items)}
			walk(first, "", func(name string, field *parse.Value) {
				best.prose = best.prose || isTextName(name) || isProse(field.Text)
			})
		case isProse(first.Text):
			best = innerList{path: path, each: "[] | {text: .}", length: len(v.Items)}
		}
	}
	for i := 0; v.Kind == parse.Object && i < len(v.Items); i++ {
		found := longestList(&v.Items[i], fmt.Sprintf("%s[%q]", path, v.Items[i].Name))
		if found.prose && !best.prose || found.prose == best.prose && found.length > best.length {
			best = found
		}
	}
	return best
}

// shellWord quotes s where a shell would otherwise change it.
func shellWord(s string) string {
	if s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.,/:", r)
	}) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
