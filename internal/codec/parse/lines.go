package parse

import (
	"bytes"
	"io"
	"strings"

	"github.com/dynlp/dynlp/internal/base/parallel"
)

// chunkRows is the most rows that one Read returns.
const chunkRows = 2048

// padding is what may stand around a record: space, the record separator of
// JSON text sequences, the end mark of DOS, and the byte-order marks that
// joining files leaves behind.
const padding = " \t\r\n\x1e\x1a\ufeff"

// lineRows reads a record from each line that is not blank.
type lineRows struct {
	*block
	options *Options
	// record makes the record of a line of text. It is nil for JSON.
	record func(line string) Value
	inLong bool // the block starts inside a line that was refused
	rows   []Row
	spans  [][]byte
}

func (l *lineRows) Read() ([]Row, error) {
	l.rows, l.spans = l.rows[:0], l.spans[:0]
	if l.inLong {
		l.inLong = false
		if err := l.skipLine(); err != nil {
			return nil, err
		}
	}
	for len(l.rows) < chunkRows {
		l.skipEmptyLines()
		end := bytes.IndexByte(l.data, '\n')
		if end >= 0 || l.eof && len(l.data) > 0 {
			l.cut(end)
			continue
		}
		switch {
		case len(l.rows) > 0:
			return l.parse(), nil
		case l.eof:
			return nil, io.EOF
		case len(l.data) > l.options.Limits.RecordBytes+1:
			l.inLong = true
			return []Row{{Line: l.line, Err: l.options.Limits.TooLong()}}, nil
		}
		if err := l.fill(); err != nil {
			return nil, err
		}
	}
	return l.parse(), nil
}

// cut takes the line that ends at end, or all that is left if end is negative.
func (l *lineRows) cut(end int) {
	if end < 0 {
		end = len(l.data) - 1
	}
	if span := trimPadding(l.data[:end+1]); len(span) > 0 {
		l.rows, l.spans = append(l.rows, Row{Line: l.line}), append(l.spans, span)
	}
	l.data = l.data[end+1:]
	l.line++
}

func trimPadding(line []byte) []byte {
	line = bytes.TrimSpace(line)
	if len(line) == 0 || line[0] == '{' && line[len(line)-1] == '}' {
		return line
	}
	return bytes.Trim(line, padding)
}

func (l *lineRows) parse() []Row {
	if l.record == nil {
		parseSpans(l.rows, l.spans, l.options)
		return l.rows
	}
	for i, span := range l.spans {
		if len(span) > l.options.Limits.RecordBytes {
			l.rows[i].Err = l.options.Limits.TooLong()
			continue
		}
		if l.rows[i].Value = l.record(string(span)); l.options.Verbatim {
			l.rows[i].Fields = fieldsOf(l.rows[i].Value, nil)
		}
	}
	return l.rows
}

func textRecord(line string) Value {
	return Value{Kind: Object, Items: []Value{{Name: "text", Kind: String, Text: line}}}
}

// textOrFastTextRecord is for a file whose first label may be far down.
func textOrFastTextRecord(line string) Value {
	if strings.Contains(line, fastTextPrefix) {
		return fastTextRecord(line)
	}
	return textRecord(line)
}

// parseSpans fills each row from its JSON, on every core.
func parseSpans(rows []Row, spans [][]byte, options *Options) {
	parallel.For(len(rows), 128, func(lo, hi int) {
		p := jsonParsers.Get().(*jsonParser)
		defer jsonParsers.Put(p)
		for i := lo; i < hi; i++ {
			span := bytes.TrimSuffix(spans[i], []byte{','})
			if rows[i].Value, rows[i].Err = p.parse(span, options.Limits, false); rows[i].Err == nil && options.Verbatim {
				whole, _ := p.parse(span, options.Limits, true) // It has just parsed.
				rows[i].Fields = fieldsOf(whole, nil)
			}
		}
	})
}
