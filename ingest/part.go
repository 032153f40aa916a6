package ingest

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// A file's first rows settle its fields. There are sampleRows of them, or fewer
// once they hold sampleBytes.
const (
	sampleRows  = 1000
	sampleBytes = 16 << 20
)

// A part is one of the files that a File reads.
type part struct {
	*mapping
	source  *parse.Source
	name    string
	prefix  *string
	history *history
	// sample are the first rows, and afterSample the error that ended them.
	sample      []parse.Row
	afterSample error
	firstLine   int64
	// numbered says that the ids are the numbers of the rows.
	numbered bool
	// labelsFile says that the file has only ids and labels, ownOutput that dynlp
	// wrote it, and kept that dynlp added its columns to it.
	labelsFile, ownOutput, kept bool
	// questions are those of Label Studio, in the order of their first answers.
	questions []string
}

// fillSample reads on until there are enough first rows.
func (p *part) fillSample() {
	size, bad := 0, false
	for at := 0; ; {
		for ; at < len(p.sample); at++ {
			size += sizeOf(&p.sample[at].Value)
			bad = bad || p.sample[at].Err != nil && !p.options.SkipBad
		}
		if len(p.sample) >= sampleRows || size >= sampleBytes || p.afterSample != nil || bad {
			return
		}
		var rows []parse.Row
		rows, p.afterSample = p.source.Read()
		p.sample = append(p.sample, rows...)
	}
}

// begin reads the first rows and settles the fields by them.
func (p *part) begin(alone bool) (unseen []namedField, err error) {
	if p.fillSample(); len(p.sample) > 0 {
		first := &p.sample[0].Value
		labels := p.isLabelsRow(first)
		p.ownOutput, p.kept = labels && len(first.Items) > 2, first.Exact(keptPrefix+"source") != nil
		if labels && !alone {
			p.readAsLabels(first)
		} else {
			p.skipRows()
		}
	}
	if p.prepare(p.sample); len(p.sample) > 0 {
		p.firstLine = p.sample[0].Line
	}
	p.numbered = p.options.NumberRows
	var records []*parse.Value
	for i := range p.sample[:min(len(p.sample), sampleRows)] {
		row := &p.sample[i]
		if row.Err == nil {
			// Taking off the wrapper decodes in place; doing it again changes nothing.
			if c, err := p.unwrap(&row.Value); err == nil && c.row != nil {
				records = append(records, c.row)
			}
		}
	}
	if len(records) == 0 {
		if len(p.sample) == 0 && errors.Is(p.afterSample, io.EOF) {
			p.say("%s has no records", p.name)
		}
		return nil, nil
	}
	c := survey(records)
	if unseen, err = p.settle(c, p.source, p.name, alone); err != nil {
		return nil, fmt.Errorf("%s: %w", p.name, err)
	}
	if p.options.NumberRows {
		// Labels from a file of their own must still name their records.
		p.numbered = !p.labelsOnly
	} else if p.numbered = !c.has(p.id); p.numbered {
		hint := ""
		if id := p.likelyID(c); id != "" {
			hint = fmt.Sprintf("; if %q holds ids, pass --id-field %s", id, shellWord(id))
		}
		p.say("%s has no ids, so its rows are numbered from %d%s", p.name, p.history.rows+1, hint)
	}
	return unseen, nil
}

func sizeOf(v *parse.Value) int {
	size := 64 + len(v.Text) + 4*len(v.Floats)
	for i := range v.Items {
		size += sizeOf(&v.Items[i])
	}
	return size
}

func (p *part) read() ([]parse.Row, error) {
	if rows := p.sample; len(rows) > 0 {
		p.sample = nil
		return rows, nil
	}
	if p.afterSample != nil {
		return nil, p.afterSample
	}
	rows, err := p.source.Read()
	p.prepare(rows)
	return rows, err
}

// prepare turns what particular tools write into plain records.
func (p *part) prepare(rows []parse.Row) {
	for i := range rows {
		switch row := &rows[i].Value; {
		case p.ownOutput:
			p.restoreOutput(row)
		case p.kept:
			p.restoreKept(row)
		}
		if len(p.source.Header) == 0 {
			p.addAnswers(&rows[i].Value, rows[i].Line)
		}
	}
}

// appendRow appends the events of one row, and returns the record that it found there.
func (p *part) appendRow(events []Event, row *parse.Row) ([]Event, *parse.Value, error) {
	p.history.rows++
	if row.Err != nil {
		return events, nil, row.Err
	}
	if len(p.source.Header) > 0 && p.isTotal(&row.Value) {
		p.say("%s: skipped a row of totals", place{p.prefix, row.Line})
		return events, nil, nil
	}
	if p.source.Header != nil && row.Line == p.firstLine && p.isUnits(&row.Value) {
		p.warn("%s: skipped a row under the header that has no id, text or label, such as a row of units", place{p.prefix, row.Line})
		return events, nil, nil
	}
	c, err := p.unwrap(&row.Value)
	switch {
	case err != nil || c.kind == ignore:
		return events, nil, err
	case c.kind == truncate:
		return append(events, Event{Op: Truncate, Source: c.source}), nil, nil
	case c.row == nil:
		return events, nil, errors.New(`the record is null, so it names nothing to delete: write {"id": "r1", "deleted": true}`)
	}
	id, madeUp, err := p.rowID(c.row)
	if err != nil {
		return events, c.row, err
	}
	if cell := c.row.Find(p.id); row.Short && cell != nil && strings.ContainsAny(strings.TrimSpace(cell.Text), " ,;|\t") {
		return events, c.row, fmt.Errorf("the row is short and its id is %.40q, so it is the rest of a text or has another delimiter: put quotes around a text with line breaks", cell.Text)
	}
	before := len(events)
	events, err = p.appendEvents(events, c, id, func() bool { return c.captured || madeUp || !p.history.has(id) })
	if err != nil {
		return events[:before], c.row, err
	}
	e := &events[len(events)-1]
	if e.Op >= SetLabel && madeUp && p.options.NumberRows {
		return events[:before], c.row, errors.New("a deletion or a label on its own names a record by its id, and --number-rows replaces the ids: drop that flag")
	} else if e.Op >= SetLabel && madeUp {
		return events[:before], c.row, fmt.Errorf("a deletion or a label on its own needs an id, and the fields are %s", listNames(fieldNames(c.row, "")))
	}
	p.history.add(e, place{p.prefix, row.Line}, p.source.Tabular)
	return events, c.row, nil
}

// isTotal recognises the row of sums under a spreadsheet's data.
func (p *part) isTotal(row *parse.Value) bool {
	if len(row.Items) < 2 || len(p.texts) == 0 || !row.Find(p.texts[0]).IsNull() {
		return false
	}
	return slices.Contains([]string{"total", "totals", "grandtotal", "sum", "average"}, bareName(row.Items[0].Text))
}

// isUnits recognises a row that has nothing of a record. Without a column of ids, it may be a record with an empty text.
func (p *part) isUnits(row *parse.Value) bool {
	has := func(name string) bool { return name != "" && !row.Find(name).IsNull() }
	return !p.numbered && len(p.texts) > 0 && !slices.ContainsFunc(append([]string{p.id, p.label, p.options.RatingField}, p.texts...), has)
}

func (p *part) rowID(row *parse.Value) (id string, madeUp bool, err error) {
	if !p.numbered || !p.options.NumberRows {
		id, err = p.idOf(row.Find(p.id))
	}
	switch {
	case id != "" && p.numbered:
		return "", false, fmt.Errorf("the record has an id, but the first %d had none and were numbered: give every record an id, or pass --number-rows", sampleRows)
	case id != "" || err != nil:
		return id, false, err
	case p.numbered:
		return strconv.FormatInt(p.history.rows, 10), true, nil
	}
	// A bare number could be another row's id.
	id = "row-" + strconv.FormatInt(p.history.rows, 10)
	if p.first("no id") {
		p.say("%s has rows with no id; the first is named %q", p.name, id)
	}
	return id, true, nil
}

// A place is a line or a row of a file.
type place struct {
	prefix *string // the file's name and the unit
	number int64
}

func (p place) String() string { return fmt.Sprintf("%s %d", *p.prefix, p.number) }
