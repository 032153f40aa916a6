package jsonwriter

import "io"

// A Stream writes JSON values, one to a line: as JSON Lines, or as the items of one array.
type Stream struct {
	W       io.Writer
	IsArray bool
	started bool
	line    []byte
}

// Write adds the value that appendValue appends.
func (s *Stream) Write(appendValue func(dst []byte) []byte) error {
	switch {
	case !s.IsArray:
		s.line = append(appendValue(s.line[:0]), '\n')
	case s.started:
		s.line = appendValue(append(s.line[:0], ",\n"...))
	default:
		s.line = appendValue(append(s.line[:0], "[\n"...))
	}
	s.started = true
	_, err := s.W.Write(s.line)
	return err
}

// Close ends the array, and leaves W open.
func (s *Stream) Close() (err error) {
	if s.IsArray && s.started {
		_, err = io.WriteString(s.W, "\n]\n")
	} else if s.IsArray {
		_, err = io.WriteString(s.W, "[]\n")
	}
	return err
}
