package parse

import (
	"bytes"
	"errors"
	"fmt"
)

var errJSONEndsEarly = errors.New("the JSON ends early, with a bracket or a quote still open: was the file cut short?")

// A jsonScanner walks through the objects and arrays of a document that is too
// large to parse whole. It holds one member at a time.
type jsonScanner struct {
	*block
	limits Limits
}

// peek moves past white space, and returns the next byte.
func (s jsonScanner) peek() (byte, error) {
	for {
		if s.data = bytes.TrimLeft(s.data, padding); len(s.data) > 0 {
			return s.data[0], nil
		}
		if s.eof {
			return 0, errJSONEndsEarly
		}
		if err := s.fill(); err != nil {
			return 0, err
		}
	}
}

// expect moves past c, which must come next.
func (s jsonScanner) expect(c byte) error {
	next, err := s.peek()
	if err == nil && next != c {
		err = fmt.Errorf("not valid JSON: found %.20q where %q should be", s.data, c)
	}
	if err == nil {
		s.data = s.data[1:]
	}
	return err
}

// more moves to the next member of the open object or array, and returns its key
// if it is in an object. After the last, it moves past the closing bracket.
func (s jsonScanner) more(closing byte) (key string, ok bool, err error) {
	c, err := s.peek()
	if c == ',' {
		s.data = s.data[1:]
		c, err = s.peek()
	}
	switch {
	case err != nil:
		return "", false, err
	case c == closing:
		s.data = s.data[1:]
		return "", false, nil
	case closing == ']':
		return "", true, nil
	}
	name, err := s.value(false)
	if err == nil {
		err = s.expect(':')
	}
	return name.Text, err == nil, err
}

// span returns the bytes of the next value, which last until the next call.
func (s jsonScanner) span() ([]byte, error) {
	if _, err := s.peek(); err != nil {
		return nil, err
	}
	for {
		switch n := valueLength(s.data); {
		case n > 0:
			span := s.data[:n]
			s.data = s.data[n:]
			return span, nil
		case len(s.data) > s.limits.RecordBytes:
			return nil, s.limits.TooLong()
		case s.eof:
			return nil, errJSONEndsEarly
		}
		if err := s.fill(); err != nil {
			return nil, err
		}
	}
}

func (s jsonScanner) value(verbatim bool) (Value, error) {
	span, err := s.span()
	if err != nil {
		return Value{}, err
	}
	return parseJSON(span, s.limits, verbatim)
}

// each calls visit at each member of the next object or array. visit must move past the member's value.
func (s jsonScanner) each(visit func(key string) error) error {
	closing, err := s.enter()
	for err == nil {
		key, ok, err := s.more(closing)
		if !ok {
			return err
		}
		if err := visit(key); err != nil {
			return err
		}
	}
	return err
}

// enter moves into the next object or array, and returns the bracket that will close it.
func (s jsonScanner) enter() (closing byte, err error) {
	if c, _ := s.peek(); c == '{' {
		return '}', s.expect('{')
	}
	return ']', s.expect('[')
}

// skip moves past a value, of which only each member need be within the limit.
func (s jsonScanner) skip() error {
	skipSpan := func(string) error {
		_, err := s.span()
		return err
	}
	if c, _ := s.peek(); c == '{' || c == '[' {
		return s.each(skipSpan)
	}
	return skipSpan("")
}

// valueLength returns the length of the value that starts data, or 0 if it may go on.
func valueLength(data []byte) int {
	depth := 0
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			if i = closingQuote(data, i); depth == 0 && i < len(data) {
				return i + 1
			}
		case c == '{' || c == '[':
			depth++
		case depth == 0 && (c == ',' || c == '}' || c == ']' || c <= ' '):
			return max(i, 1)
		case c == '}' || c == ']':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return 0
}
