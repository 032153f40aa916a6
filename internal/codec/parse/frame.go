package parse

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/dynlp/dynlp/internal/base/spool"
)

// frameRows reads a pandas data frame in JSON. The cells of one row may lie far
// apart, so the document is spooled and read by a cursor at each such place.
type frameRows struct {
	options     *Options
	orientation orientation
	document    spool.File
	// cursors stand in the rows, or in each column. index is set for orientSplit alone.
	cursors []cursor
	index   *cursor
	names   []string
	// indexName is the field that takes the index, and is settled by the first row.
	indexName string
	number    int64
	out       []Row
	err       error
}

type cursor struct {
	jsonScanner
	closing byte
}

func (s *Source) openFrame(b *block, o orientation, options *Options) error {
	f := &frameRows{options: options, orientation: o, names: options.Columns}
	s.release = append(s.release, f.document.Close)
	s.rows, s.Unit, s.Tabular = f, "row", true
	s.Nameless = o == orientValues && len(f.names) == 0
	options.notice("reading it as a table in the pandas orientation %q", o)
	if _, err := io.Copy(&f.document, io.MultiReader(bytes.NewReader(b.data), b.r)); err != nil {
		return err
	}
	top := jsonScanner{newBlock(f.document.From(0), 64<<10), options.Limits}
	err := f.placeCursors(top)
	if _, end := top.peek(); err == nil && end == nil {
		err = fmt.Errorf("found %.20q after the table: give each table a file of its own", top.data)
	}
	if err == nil && len(f.cursors) == 0 {
		err = errors.New(`the table has no "data"`)
	}
	return err
}

func (f *frameRows) placeCursors(top jsonScanner) error {
	place := func() error {
		c, err := f.cursorAt(top.offset())
		if f.cursors = append(f.cursors, c); err != nil {
			return err
		}
		return top.skip()
	}
	if f.orientation == orientIndex || f.orientation == orientValues {
		return place()
	}
	f.names = nil
	return top.each(func(key string) error {
		switch {
		case len(f.names) > maxColumns:
			return errTooWide
		case f.orientation == orientColumns:
			f.names = append(f.names, key)
			return place()
		case key == "data":
			return place()
		case key == "columns":
			names, err := top.value(true)
			for i := range names.Items {
				f.names = append(f.names, names.Items[i].Flat())
			}
			return err
		case key == "index":
			c, err := f.cursorAt(top.offset())
			if f.index = &c; err != nil {
				return err
			}
		}
		return top.skip()
	})
}

func (f *frameRows) cursorAt(offset int64) (c cursor, err error) {
	c.jsonScanner = jsonScanner{newBlock(f.document.From(offset), 4<<10), f.options.Limits}
	c.closing, err = c.enter()
	return c, err
}

func (f *frameRows) Read() ([]Row, error) {
	f.out = f.out[:0]
	for size := 0; f.err == nil && len(f.out) < chunkRows && size < blockSize; {
		f.number++
		index, spans, err := f.next()
		if f.err = err; err == nil {
			row := Row{Line: f.number}
			if row.Value, row.Err = f.record(index, spans, false); row.Err == nil && f.options.Verbatim {
				whole, _ := f.record(index, spans, true) // It has just parsed.
				row.Fields = fieldsOf(whole, nil)
			}
			for _, span := range spans {
				size += len(span) + 64
			}
			f.out = append(f.out, row)
		} else if !errors.Is(err, io.EOF) {
			f.err = fmt.Errorf("row %d: %w", f.number, err)
		}
	}
	if len(f.out) == 0 {
		return nil, f.err
	}
	return f.out, nil
}

// next moves each cursor on, and returns the row's index, which may be null, and what the cursors passed.
func (f *frameRows) next() (index Value, spans [][]byte, err error) {
	ended, size := 0, 0
	for i, c := range f.cursors {
		key, ok, err := c.more(c.closing)
		if err != nil {
			return index, nil, err
		}
		if !ok {
			ended++
		}
		if ended > 0 && ended <= i || i > 0 && key != index.Text {
			return index, nil, fmt.Errorf("the columns %q and %q have different rows: load it in pandas, and write it with orient=\"records\"", f.names[0], f.names[i])
		}
		if !ok {
			continue
		}
		if c.closing == '}' {
			if index = (Value{Kind: String, Text: key}); isWholeNumber(key) && (key[0] != '0' || key == "0") {
				index.Kind = Number
			}
		}
		span, err := c.span()
		if size += len(span); err == nil && size > c.limits.RecordBytes {
			err = c.limits.TooLong()
		}
		if spans = append(spans, span); err != nil {
			return index, nil, err
		}
	}
	if ended > 0 {
		return index, nil, io.EOF
	}
	if f.index != nil {
		if _, ok, _ := f.index.more(']'); !ok {
			return index, nil, errors.New(`"index" is shorter than "data"`)
		}
		index, err = f.index.value(true)
	}
	return index, spans, err
}

func (f *frameRows) record(index Value, spans [][]byte, verbatim bool) (record Value, err error) {
	record = Value{Kind: Object, Items: make([]Value, len(spans))}
	inList := f.orientation == orientSplit || f.orientation == orientValues
	for i, span := range spans {
		// A row of numbers alone is no vector.
		if record.Items[i], err = parseJSON(span, f.options.Limits, verbatim || inList); err != nil {
			return record, err
		}
	}
	switch first := record.Items[0]; {
	case inList && first.Kind == List:
		record.Items = first.Items
		if f.names != nil && len(record.Items) != len(f.names) {
			return record, fmt.Errorf("the row has %d values, and there are %d columns", len(record.Items), len(f.names))
		}
		fallthrough
	case f.orientation == orientColumns:
		for i := range record.Items {
			if record.Items[i].Name = strconv.Itoa(i); f.names != nil {
				record.Items[i].Name = f.names[i]
			}
		}
	case !inList && first.Kind == Object:
		record = first
	default:
		return record, fmt.Errorf("the row is %s, unlike the first", first.Kind)
	}
	if index.Kind != Null {
		index.Name = f.nameIndex(index, &record)
		record.Items = slices.Insert(record.Items, 0, index)
	}
	return record, nil
}

// nameIndex makes an index of words the id. One of numbers is only a column, as
// it is in CSV, since most are the positions of the rows.
func (f *frameRows) nameIndex(index Value, first *Value) string {
	switch {
	case f.indexName != "":
	case index.Kind == String && first.Find("id") == nil && f.index == nil:
		f.indexName = "id"
	default:
		for f.indexName = "index"; first.Find(f.indexName) != nil; {
			f.indexName += "_"
		}
	}
	return f.indexName
}
