package parse

import (
	"bytes"
	"fmt"
	"io"
)

// objectRows reads JSON objects that need not keep to one line each: the items
// of an array, or objects one after another. It holds one block at a time, so
// an array may be of any length.
type objectRows struct {
	*block
	options *Options
	inArray bool
	rows    []Row
	spans   [][]byte
}

func (o *objectRows) Read() ([]Row, error) {
	o.rows, o.spans = o.rows[:0], o.spans[:0]
	for len(o.rows) < chunkRows {
		end, err := o.nextObject()
		if end > 0 {
			o.rows, o.spans = append(o.rows, Row{Line: o.line}), append(o.spans, o.data[:end])
			o.advance(end)
			continue
		}
		if len(o.rows) > 0 {
			break // the next Read meets err again
		}
		switch {
		case err != nil:
		case len(o.data) > o.options.Limits.RecordBytes:
			err = o.options.Limits.TooLong()
		case !o.eof:
			err = o.fill()
		case len(o.data) > 0 || o.inArray:
			err = errJSONEndsEarly
		default:
			return nil, io.EOF
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", o.line, err)
		}
	}
	parseSpans(o.rows, o.spans, o.options)
	return o.rows, nil
}

// nextObject moves to the next object and returns its length, or 0 if the block
// does not hold all of it.
func (o *objectRows) nextObject() (int, error) {
	for {
		o.advance(len(o.data) - len(bytes.TrimLeft(o.data, padding+",")))
		switch {
		case len(o.data) == 0 || len(o.data) < 3 && !o.eof:
			return 0, nil
		case o.data[0] == '{':
			return objectLength(o.data), nil
		case o.data[0] == '[' && !o.inArray, o.data[0] == ']' && o.inArray:
			o.inArray = !o.inArray
			o.advance(1)
		default:
			if depth, _ := measureJSON(o.data[:min(len(o.data), 4*MaxNesting)]); depth > o.options.Limits.Nesting {
				return 0, o.options.Limits.TooDeep()
			}
			return 0, fmt.Errorf(`found %.20q where a record such as {"id": "r1", "text": "…"} should start`, o.data)
		}
	}
}

func objectLength(data []byte) int {
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i = closingQuote(data, i)
		case '{':
			depth++
		case '}':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return 0
}

// spansLines reports whether a JSON text is an array or is indented, as opposed
// to JSON Lines whose first line may be damaged.
func spansLines(text []byte) bool {
	text = bytes.TrimLeft(text, padding)
	if bytes.HasPrefix(text, []byte{'['}) {
		return true
	}
	line, rest, _ := bytes.Cut(text, []byte{'\n'})
	if end := objectLength(line); end > 0 {
		return bytes.HasPrefix(bytes.TrimLeft(line[end:], padding+","), []byte{'{'})
	}
	next := bytes.TrimLeft(rest, padding)
	return len(next) > 0 && (next[0] == '"' || bytes.HasSuffix(bytes.TrimSpace(line), []byte{'['}))
}
