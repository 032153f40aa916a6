// Package progress shows how far long work has come, with its rate and the time left.
// Work that ends within one interval shows nothing, and a log line never tears the bar.
//
// A library such as mpb or progressbar would draw the bar, which is twenty lines
// here. The rest is what they leave to the caller: counting events while the share
// done is measured in bytes, and logging the same reading where there is no terminal.
package progress

import (
	"io"
	"sync"
)

// Screen is a terminal whose last line can be redrawn. What is written to it
// appears above that line, so logs and a bar do not garble each other.
type Screen struct {
	mu     sync.Mutex
	out    io.Writer
	status string
}

// NewScreen wraps a terminal.
func NewScreen(out io.Writer) *Screen { return &Screen{out: out} }

const eraseLine = "\r\x1b[K"

// Write takes whole lines.
func (s *Screen) Write(lines []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.status == "" {
		return s.out.Write(lines)
	}
	if _, err := io.WriteString(s.out, eraseLine+string(lines)+s.status); err != nil {
		return 0, err
	}
	return len(lines), nil
}

// SetStatus replaces the last line; "" removes it.
func (s *Screen) SetStatus(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if line != s.status {
		s.status = line
		_, _ = io.WriteString(s.out, eraseLine+line) // A lost bar is no reason to stop the work.
	}
}
