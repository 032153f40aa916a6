package parse

import (
	"bytes"
	"errors"
	"io"
	"unicode"

	"github.com/dynlp/dynlp/internal/base/spool"
)

// foreign are formats that are not read, by the bytes that they start with.
var foreign = []struct{ magic, advice string }{
	{"\xd0\xcf\x11\xe0", "it is an old .xls workbook or has a password: save it as .xlsx without one, or as CSV"},
	{"\xfd7zXZ\x00", "it is compressed with xz: pipe it in with `xz -dc FILE | dynlp label -`"},
	{"Obj\x01", "it is an Avro container file, and Avro is read from topics only: convert it to Parquet or JSON Lines"},
	{"FEA1", "it is a Feather file of version 1: write it again as version 2, which is Arrow"},
	{"SQLite format 3", "it is a SQLite database: export the table as CSV"},
	{"%PDF-", "it is a PDF document, which holds no records"},
	{"\x1f\x8b", "it is compressed twice: unpack it once first"},
}

// A sizedFile can be read at any place, as formats with an index at their end need.
type sizedFile interface {
	io.ReaderAt
	Size() int64
}

// openBinary reports whether head starts a binary file, and opens it if so. raw
// is the reader beneath buffered.
func (s *Source) openBinary(head []byte, raw, buffered io.Reader, options *Options) (bool, error) {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	for _, f := range foreign {
		if starts(f.magic) {
			return true, errors.New(f.advice)
		}
	}
	var open func(sizedFile, *budget, *Options) error
	kind := ""
	switch {
	case starts("PAR1") && bytes.ContainsFunc(head[:min(len(head), 8)], unicode.IsControl):
		kind, open = "Parquet", s.openParquet
	case starts("ARROW1\x00"), starts("\xff\xff\xff\xff"):
		kind, open = "Arrow", s.openArrow
	case starts("PK\x03\x04"):
		kind, open = "xlsx", s.openWorkbook
	default:
		return false, nil
	}
	file, ok := raw.(sizedFile)
	if !ok {
		copied := new(spool.File)
		s.release = append(s.release, copied.Close)
		if _, err := io.Copy(copied, buffered); err != nil {
			return true, err
		}
		file = copied
	}
	b := &budget{limits: options.Limits, packed: file.Size()}
	if content, ok := raw.(*unpacked); ok {
		b.packed = content.packed.n
	}
	s.Unit, s.Tabular = "row", true
	err := guard(kind, func() error { return open(file, b, options) })
	s.rows = guardedRows{s.rows, kind}
	return true, err
}

// guard turns the panics that damaged data causes inside libraries into errors.
func guard(kind string, read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(kind, cause)
		}
	}()
	return read()
}

type guardedRows struct {
	rows
	kind string
}

func (g guardedRows) Read() (rows []Row, err error) {
	err = guard(g.kind, func() (err error) {
		rows, err = g.rows.Read()
		return err
	})
	return rows, err
}

// A budget holds the rows of a binary file to the limits. A few bytes there can
// stand for any number of rows and values, so what counts is what comes out.
type budget struct {
	limits Limits
	packed int64
	// total is for the file, and the others for the row being read.
	total         int64
	values, bytes int
	err           error
}

// valueBytes is what any value counts for against the size of a file.
const valueBytes = 8

// take counts values and their bytes, and reports whether the row may go on.
func (b *budget) take(values, bytes int) bool {
	switch {
	case b.err != nil:
	case values < 0 || values > b.limits.Values()-b.values:
		b.err = b.limits.TooMany()
	case b.bytes+bytes > b.limits.RecordBytes:
		b.err = b.limits.TooLong()
	}
	b.values += min(max(values, 0), b.limits.Values())
	b.bytes += bytes
	return b.err == nil
}

// again reads a row a second time, which does not count against the limits.
func (b *budget) again(read func()) {
	first := *b
	b.values, b.bytes = 0, 0
	read()
	*b = first
}

// row ends a row. The error is for the whole file.
func (b *budget) row(row Row) (Row, error) {
	if b.err != nil {
		row = Row{Err: b.err, Line: row.Line}
	}
	b.total += int64(valueBytes*(b.values+8) + b.bytes)
	b.values, b.bytes, b.err = 0, 0, nil
	return row, b.check(b.total)
}

func (b *budget) check(size int64) error {
	if size < 0 || size > b.limits.unpacked(b.packed) {
		return b.limits.tooLarge(b.packed)
	}
	return nil
}

// chunk collects rows until there are enough for one Read. next returns io.EOF after the last.
func (b *budget) chunk(rows []Row, next func() (Row, error)) ([]Row, error) {
	rows = rows[:0]
	for start := b.total; len(rows) < chunkRows && b.total-start < blockSize; {
		row, err := next()
		if errors.Is(err, io.EOF) && len(rows) > 0 {
			break
		} else if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}
