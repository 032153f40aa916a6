package parse

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
)

// Options says how to read a file.
type Options struct {
	Limits Limits
	// Format is json, csv, tsv or text to overrule the extension and the content of a text file.
	Format    string
	Encoding  string
	Delimiter byte
	Sheet     string
	// A header is recognised by Usual names, and by those that were Given.
	Usual, Given []string
	// Columns are the header of a table that has none.
	Columns []string
	// Verbatim asks for the Fields of each row.
	Verbatim bool
	Notice   func(message string)
}

func (o *Options) notice(message string, args ...any) {
	if o.Notice != nil {
		o.Notice(fmt.Sprintf(message, args...))
	}
}

// Row is one record of a file, or the reason why it cannot be read.
type Row struct {
	Value Value
	// Fields are the row as the file has it, if Options.Verbatim is set.
	Fields []Field
	Err    error
	// Line counts lines or rows from 1.
	Line int64
	// Short marks a row with fewer cells than the header.
	Short bool
}

// A Source is the rows of one file.
type Source struct {
	rows
	// Unit is what Row.Line counts: line or row.
	Unit string
	// Tabular says that every row has every field.
	Tabular bool
	// Header holds the names of the columns of CSV or a sheet. They may be from a row of data.
	Header []string
	// Delimited says that the file is CSV or TSV, and Nameless that its columns have only their numbers for names.
	Delimited, Nameless bool
	// Pandas is what pandas noted about the index and the types in a Parquet or Arrow file.
	Pandas  string
	release []func()
}

type rows interface {
	// Read returns the next rows, in a slice that the next call reuses, or io.EOF.
	Read() ([]Row, error)
}

// Close frees what the Source holds. It leaves the reader given to Open alone.
func (s *Source) Close() {
	for _, release := range slices.Backward(s.release) {
		release()
	}
	s.release = nil
}

// sniffSize is how much of a file decides its encoding.
const sniffSize = 64 << 10

// Open reads r by its content and, where that leaves a choice, by its name.
func Open(name string, r io.Reader, options Options) (*Source, error) {
	s := &Source{Unit: "line"}
	if err := s.open(strings.ToLower(name), r, &options); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Source) open(name string, r io.Reader, options *Options) error {
	buffered := bufio.NewReaderSize(r, sniffSize)
	content, err := unpack(buffered, options.Limits)
	if err != nil {
		return err
	}
	if content != nil {
		s.release = append(s.release, content.release)
		r, buffered = content, bufio.NewReaderSize(content, sniffSize)
		for _, suffix := range []string{".gz", ".gzip", ".zst", ".zstd", ".bz2"} {
			name = strings.TrimSuffix(name, suffix)
		}
	}
	head, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if binary, err := s.openBinary(head, r, buffered, options); binary {
		return err
	}
	text, err := toUTF8(buffered, options.Encoding)
	if err != nil {
		return err
	}
	size := blockSize
	if rest := buffered.Buffered(); rest < sniffSize-4 {
		size = 4*rest + 64 // that is all of it, and no character grows more in UTF-8
	}
	return s.openText(filepath.Ext(name), newBlock(text, size), options)
}

func (s *Source) openText(extension string, b *block, options *Options) error {
	b.trackCRs = options.Verbatim
	defer func() { b.trackCRs = b.trackCRs && s.Delimited }()
	if err := b.fill(); err != nil {
		return err
	}
	start := bytes.TrimLeft(b.data, padding)
	format := options.Format
	if format == "" {
		if isMarkup(start) {
			return errors.New("it is XML or HTML, which is not read: export it as CSV or JSON Lines")
		}
		format = textFormat(extension, start)
	}
	switch format {
	case "json":
		if orientation := sniffOrientation(b.data, options); orientation != "" {
			return s.openFrame(b, orientation, options)
		}
		s.rows = &lineRows{block: b, options: options}
		if spansLines(b.data) {
			s.rows = &objectRows{block: b, options: options}
		}
		return nil
	case "text":
		s.rows = &lineRows{block: b, options: options, record: textRecord}
		return nil
	case "":
		return fmt.Errorf("it has no data in the format of a %s file: it may be empty, damaged or misnamed", extension)
	}
	preferred := byte(',')
	if format == "tsv" {
		preferred = '\t'
	}
	d := sniffDialect(b, options, preferred)
	mayBeLines := d.known == 0 && extension != ".csv" && extension != ".tsv" || bytes.HasPrefix(start, []byte(fastTextPrefix))
	if mayBeLines && options.Format == "" && options.Delimiter == 0 && len(options.Columns) == 0 && hasFastTextLabels(b.data) {
		options.notice("reading it in the format of fastText; --format text leaves %s words in the text", fastTextPrefix)
		s.rows = &lineRows{block: b, options: options, record: fastTextRecord}
		return nil
	}
	if format == "txt" && d.known == 0 && options.Delimiter == 0 && (d.delimiter != '\t' || d.agreeing < 50) {
		options.notice("found no header, so each line is read as one text; --format csv reads a table")
		s.rows = &lineRows{block: b, options: options, record: textOrFastTextRecord}
		return nil
	}
	table, err := newCSVRows(b, d, options)
	if err == nil {
		s.rows, s.Header, s.Tabular, s.Delimited = table, table.names, true, true
	}
	return err
}

func isMarkup(start []byte) bool {
	start = bytes.ToLower(start[:min(len(start), 16)])
	return bytes.HasPrefix(start, []byte("<?xml")) || bytes.HasPrefix(start, []byte("<!doctype")) || bytes.HasPrefix(start, []byte("<html"))
}

// textFormat returns the format of a text that starts with start, or nothing if
// the extension promises a binary file.
func textFormat(extension string, start []byte) string {
	inside := bytes.TrimLeft(start, "[{"+padding)
	opens := len(inside) < len(start)
	switch extension {
	case ".parquet", ".arrow", ".feather", ".xlsx":
		return ""
	case ".json", ".jsonl", ".ndjson":
		return "json"
	}
	switch {
	case len(start) == 0, opens && (len(inside) == 0 || bytes.IndexByte([]byte(`"]}`), inside[0]) >= 0):
		return "json"
	case extension == ".tsv", extension == ".tab":
		return "tsv"
	case extension == ".txt", extension == ".text":
		return "txt"
	}
	return "csv"
}
