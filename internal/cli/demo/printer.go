package demo

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"
)

// Printer writes the demo for a person to read.
type Printer struct {
	Out    io.Writer
	Colour bool
	Width  int
	// LinePause is the pause that lets a line be read before the next.
	LinePause time.Duration
}

// Terminal styles.
const (
	bold  = "1"
	faint = "2"
	red   = "31"
	green = "32"
	cyan  = "36"
)

func (p *Printer) paint(style, text string) string {
	if !p.Colour {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

// Line writes a line.
func (p *Printer) Line(format string, args ...any) { fmt.Fprintf(p.Out, format+"\n", args...) }

// heading starts a part.
func (p *Printer) heading(format string, args ...any) {
	p.Line("\n%s", p.paint(bold, fmt.Sprintf(format, args...)))
}

// show writes one message of the output topic beside the text that it is about.
func (p *Printer) show(m message, text string) {
	label, detail, style := cmp.Or(m.Label, "no label"), fmt.Sprintf("%.2f", m.Confidence), cyan
	switch m.Label {
	case positive:
		style = green
	case negative:
		style = red
	case "":
		detail, style = "", faint
	}
	if m.Source == "given" {
		detail = "given"
	}
	if m.deleted {
		label = "tombstone"
	}
	was := ""
	if m.flipped() {
		was = fit(m.Previous, 14) + " → "
	}
	id, label := fmt.Sprintf("%-6s", fit(m.ID, 16)), fmt.Sprintf("%-9s", fit(label, 14))
	room := p.Width - len([]rune(id+was+label)) - 13
	p.Line("  %s %s%s %-5s  %s", p.paint(faint, id), was, p.paint(style, label), detail, fit(text, max(room, 20)))
}

// fit makes one line of at most width characters, with nothing in it that a terminal would obey.
func fit(text string, width int) string {
	line := []rune(strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " "))
	if len(line) <= width {
		return string(line)
	}
	return string(line[:width-1]) + "…"
}

// firstWords keeps as much of a text as a wide terminal could show.
func firstWords(text string) string {
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), 200)], ""))
}
