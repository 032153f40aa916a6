package ingest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// This file reads given labels under Options.MultiLabel.

// readLabel gives e the label in row, in the form that the options ask for, and reports whether row has a field for one.
func (m *mapping) readLabel(row *parse.Value, e *Event) (found bool, err error) {
	if !m.options.MultiLabel {
		e.Label, found, err = m.givenLabel(row)
		return found, err
	}
	var rating *parse.Value
	if m.options.RatingField != "" {
		rating = row.Find(m.options.RatingField)
	}
	switch field := m.labelField(row); {
	case len(m.options.LabelFields) > 0:
		e.Labels, found, err = m.flaggedLabels(row)
	case rating == nil || m.options.LabelField != "":
		found = field != nil
		e.Labels, err = m.setOf(field)
	}
	if rating == nil || e.Labels != nil || err != nil {
		return found, err
	}
	label, err := m.ratingOf(rating)
	if label != "" {
		e.Labels = []string{label}
	}
	return true, err
}

// readField gives e the label that v stands for.
func (m *mapping) readField(v *parse.Value, e *Event) (err error) {
	if m.options.MultiLabel {
		e.Labels, err = m.setOf(v)
	} else {
		e.Label, err = m.labelOf(v)
	}
	return err
}

// labelField returns the field of the label, or nil. By default a list may also be named as in the output.
func (m *mapping) labelField(row *parse.Value) *parse.Value {
	field := row.Find(m.label)
	if field == nil && m.options.MultiLabel && m.options.LabelField == "" {
		return row.Find("labels")
	}
	return field
}

// labelFields returns the names of the fields that may hold a given label.
func (m *mapping) labelFields() []string {
	names := append([]string{m.label}, m.options.LabelFields...)
	if m.options.MultiLabel && m.options.LabelField == "" {
		names = append(names, "labels")
	}
	return names
}

// setOf returns the labels that a list or a cell stands for. They are nil if it says nothing, and empty if it says none.
func (m *mapping) setOf(v *parse.Value) ([]string, error) {
	if v.IsNull() {
		return nil, nil
	}
	items, isList := m.labelList(v)
	if isList && len(items) == 0 && v.Implicit {
		if m.first("implicit list") {
			m.say("Protobuf cannot tell an empty list in %q from one that was never set, so such records are read as not labelled", v.Name)
		}
		return nil, nil
	}
	if !isList {
		items = m.splitCell(v)
	}
	labels, err := m.labelsOf(items)
	if labels == nil && isList && err == nil {
		labels = []string{}
	}
	return labels, err
}

// splitCell cuts a text at the first kind of separator that it has, so that a name may hold a later kind.
func (m *mapping) splitCell(v *parse.Value) (items []parse.Value) {
	at := slices.IndexFunc(separators, func(separator string) bool { return strings.Contains(v.Text, separator) })
	if at < 0 || v.Kind != parse.String && v.Kind != parse.Cell {
		return []parse.Value{*v}
	}
	text := v.Text
	if v.Kind == parse.Cell {
		text = m.unguard(text)
	}
	if m.first("separator " + separators[at]) {
		m.say("%.60q is read as several labels; a class with %q in its name must stand in a list, as in [%q]", text, separators[at], "a"+separators[at]+"b")
	}
	for part := range strings.SplitSeq(text, separators[at]) {
		items = append(items, parse.Value{Name: v.Name, Kind: v.Kind, Text: part})
	}
	return items
}

var separators = []string{";", "|", ","}

// flaggedLabels reads a field for each class. A row that leaves them all empty is not labelled; in any other, empty is no.
func (m *mapping) flaggedLabels(row *parse.Value) (labels []string, found bool, err error) {
	for _, name := range m.options.LabelFields {
		field := row.Find(name)
		if found = found || field != nil; field.IsNull() || field.Implicit {
			continue
		}
		flag, err := m.scalarLabel(field)
		if err != nil {
			return nil, true, fmt.Errorf("the field %q must hold 0 or 1: %w", name, err)
		}
		switch strings.ToLower(cellLabel(flag)) {
		case "":
		case "1", "true", "yes", "y", "x":
			labels = append(labels, name)
		case "0", "false", "no", "n":
			if labels == nil {
				labels = []string{}
			}
		default:
			return nil, true, fmt.Errorf("the field %q holds %.40q, but a repeated --label-field names a field of 0 or 1 for each class: correct it, or name it with --missing if it means no label", name, flag)
		}
	}
	return labels, found, nil
}

// isLabelled reports whether an event gives a label, in either form.
func (e *Event) isLabelled() bool { return e.Label != "" || e.Labels != nil }
