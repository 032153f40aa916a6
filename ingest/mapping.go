package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// A mapping says what a record means, whatever format it came in.
type mapping struct {
	*notices
	options *Options
	limits  parse.Limits

	id, label, vector string
	// texts is empty until the user or a file's first rows have settled it.
	texts []string
	// seenText says that the texts are known to be spelled right.
	seenText bool

	// missing are the words for no label, spelled as cellLabel does. ownMissing says that they are not the defaults.
	missing    []string
	ownMissing bool
	// inFile says that the records come from a file, and delimited that it is CSV or TSV.
	inFile, delimited bool
	// labelsOnly says that a file has labels for the records of others.
	labelsOnly bool
	// labelHint is for the user if the input turns out to have no labels.
	labelHint string
}

func newMapping(o *Options, n *notices) *mapping {
	m := &mapping{
		notices: n, options: o, limits: parse.Limits(o.Limits), texts: o.TextFields,
		id: cmp.Or(o.IDField, "id"), label: cmp.Or(o.LabelField, "label"), vector: cmp.Or(o.VectorField, "vector"),
		ownMissing: !slices.Equal(o.Missing, DefaultOptions().Missing),
	}
	for _, word := range o.Missing {
		m.missing = append(m.missing, cellLabel(strings.TrimSpace(word)))
	}
	return m
}

func newFileMapping(o *Options, n *notices, source *parse.Source) *mapping {
	m := newMapping(o, n)
	m.inFile, m.delimited = true, source.Delimited
	return m
}

// event returns what row says about the record with this id. A null text beside
// a label makes it a label on its own, unless isWhole says that row is a whole record.
func (m *mapping) event(row *parse.Value, id string, isWhole func() bool) (Event, error) {
	e := Event{ID: id}
	if deleted, err := isDeleted(row.Find("deleted")); deleted || err != nil {
		return Event{Op: Delete, ID: id}, err
	}
	labelled, err := m.readLabel(row, &e)
	if err != nil {
		return e, err
	}

	var vector, edges *parse.Value
	if len(m.options.TextFields) == 0 || m.options.VectorField != "" {
		vector = row.Find(m.vector)
	}
	if len(m.options.TextFields) == 0 && m.options.VectorField == "" {
		// Protobuf has an empty map where there is none.
		if edges = row.Find("edges"); edges != nil && edges.Implicit && (!vector.IsNull() || row.Find("text") != nil) {
			edges = nil
		}
	}
	switch {
	case !vector.IsNull() && !edges.IsNull():
		return e, errors.New("the record has both a vector and edges: a stream holds one kind")
	case !vector.IsNull():
		e.Op = PutVector
		e.Vector, err = m.vectorOf(vector)
		e.Text, e.KeepsText = m.textBesideVector(row)
		return e, err
	case !edges.IsNull():
		e.Op = PutEdges
		e.Edges, err = m.edgesOf(edges, id)
		return e, err
	}

	text, err := m.findText(row)
	switch {
	case err != nil:
		return e, err
	case text.unavailable:
		e.Op = Amend
	case text.given || text.named && (!e.isLabelled() || isWhole()):
		e.Text = text.text
	case labelled && (text.named || vector != nil || edges != nil || !m.hidesText(row)):
		e.Op = SetLabel
		if !e.isLabelled() && m.options.RatingField != "" {
			err = m.readField(m.labelField(row), &e)
		}
	default:
		err = m.noContent(row)
	}
	return e, err
}

// givenLabel returns the label in row, and whether row has a field for one.
func (m *mapping) givenLabel(row *parse.Value) (label string, found bool, err error) {
	field := row.Find(m.label)
	if m.options.RatingField != "" {
		if rating := row.Find(m.options.RatingField); rating != nil {
			// A label outranks a rating only where the user asked for both.
			if m.options.LabelField != "" {
				label, err = m.labelOf(field)
			}
			if label == "" && err == nil {
				label, err = m.ratingOf(rating)
			}
			return label, true, err
		}
	}
	label, err = m.labelOf(field)
	return label, field != nil, err
}

type foundText struct {
	text        string
	named       bool // a text field is there, perhaps null
	given       bool // and is not null
	unavailable bool // a change stream left it out
}

func (m *mapping) findText(row *parse.Value) (found foundText, err error) {
	if m.options.VectorField != "" {
		return found, nil
	}
	return m.readText(row)
}

// textBesideVector returns the text of a record that has a vector, which needs none: so what
// cannot be read as a text is no error. --vector-field without --text-field leaves the text out.
func (m *mapping) textBesideVector(row *parse.Value) (text string, unavailable bool) {
	if m.options.VectorField != "" && len(m.options.TextFields) == 0 {
		return "", false
	}
	found, err := m.readText(row)
	if err != nil || found.unavailable {
		return "", err == nil
	}
	return found.text, false
}

func (m *mapping) readText(row *parse.Value) (found foundText, err error) {
	names := m.texts
	if len(names) == 0 {
		if names, err = m.usualText(row); err != nil {
			return found, err
		}
	}
	for _, name := range names {
		field := row.Find(name)
		if found.named = found.named || field != nil; field.IsNull() || field.Implicit {
			continue
		}
		text, err := m.textOf(field)
		switch {
		case err != nil:
			return found, err
		case text == unavailableValue:
			found.unavailable = true
		case found.text == "":
			found.text = text
		case text != "":
			found.text += "\n" + text
		}
		found.given = true
	}
	if found.unavailable && len(names) > 1 && m.first("unavailable") {
		m.say("an update left out one of several text fields, so edits to the others in it are missed: set REPLICA IDENTITY FULL on the table")
	}
	return found, nil
}

var justText = []string{"text"}

// usualText picks a record's text field by its name alone. A stream has no
// first rows to judge by: the choice must be the same wherever reading starts.
func (m *mapping) usualText(row *parse.Value) ([]string, error) {
	if row.Find("text") != nil {
		return justText, nil
	}
	var names []string
	for i := range row.Items {
		if item := &row.Items[i]; isTextName(item.Name) && !m.isTaken(item.Name) && item.Kind != parse.Object {
			names = append(names, item.Name)
		}
	}
	if len(names) > 1 {
		return nil, fmt.Errorf("the text could be any of %s: choose with --text-field, which can be repeated", listNames(names))
	}
	if len(names) == 1 && m.first("text") {
		m.say("the text is the field %q; --text-field chooses another", names[0])
	}
	return names, nil
}

// isTaken reports whether a field has a role other than text.
func (m *mapping) isTaken(name string) bool {
	return strings.HasPrefix(name, keptPrefix) || slices.ContainsFunc(append(m.labelFields(), m.id, m.vector, m.options.RatingField, "edges", "deleted"),
		func(taken string) bool { return parse.SameName(name, taken) })
}

// hidesText reports whether what looks like a label on its own is more likely a
// record whose text is in a field that nobody named.
func (m *mapping) hidesText(row *parse.Value) (hides bool) {
	walk(row, "", func(name string, v *parse.Value) {
		if !m.isTaken(name) && !v.IsNull() {
			hides = hides || isTextName(name) || !m.seenText && (v.Kind == parse.Floats || isProse(v.Text))
		}
	})
	return hides
}

func (m *mapping) noContent(row *parse.Value) error {
	names := fieldNames(row, "")
	switch {
	case m.options.VectorField != "":
		return noSuchField("--vector-field", m.vector, names)
	case len(m.options.TextFields) > 0:
		return noSuchField("--text-field", strings.Join(m.texts, ", "), names)
	}
	return fmt.Errorf("the record has no text, vector, edges or label: name its text with --text-field; its fields are %s", listNames(names))
}
