package parse

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// sheetRows reads one sheet of a workbook, a row at a time.
type sheetRows struct {
	*budget
	table
	book    *workbook
	decoder *xml.Decoder
	number  int64
	// head are the first rows that are not empty.
	head []sheetRow
	out  []Row
}

type sheetRow struct {
	number int64
	// cells have the values as stored, which no number format has rounded.
	cells  []string
	fields []Field
}

func (s *Source) openWorkbook(file sizedFile, b *budget, options *Options) error {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return damaged("xlsx", err)
	}
	book, main := &workbook{parts: map[string]*zip.File{}}, ""
	s.release = append(s.release, book.shared.Close)
	var size int64
	for _, member := range archive.File {
		size += int64(min(member.UncompressedSize64, math.MaxInt64/2))
		if err := b.check(size); err != nil {
			return err
		}
		name := partName(member.Name)
		if book.parts[name] = member; strings.HasSuffix(name, "workbook.xml") {
			main = name
		}
	}
	if main == "" {
		return errors.New("it is a zip archive but no .xlsx workbook: unzip it, or save the spreadsheet as .xlsx or CSV")
	}
	if err := book.load(main); err != nil {
		return damaged("xlsx", err)
	}
	sheet, err := chooseSheet(book, b, options)
	if err == nil {
		s.rows, s.Header = sheet, sheet.names
	}
	return err
}

// chooseSheet opens the sheet that the user named, or else the visible one whose
// header has the most known names.
func chooseSheet(book *workbook, b *budget, options *Options) (*sheetRows, error) {
	var best *sheetRows
	var all, used []string
	bestName, bestHeader, bestKnown, found := "", 0, -1, false
	for _, entry := range book.sheets {
		all = append(all, entry.Name)
		if options.Sheet != "" && !SameName(entry.Name, options.Sheet) || options.Sheet == "" && entry.State != "" && entry.State != "visible" {
			continue
		}
		found = true
		sheet := &sheetRows{budget: b, book: book, table: table{options: options}}
		if err := sheet.open(entry.part); err != nil {
			return nil, err
		}
		header, known := findHeader(sheet.headCells(), options)
		if header < 0 {
			continue
		}
		if used = append(used, entry.Name); known > bestKnown {
			best, bestName, bestHeader, bestKnown = sheet, entry.Name, header, known
		}
	}
	switch {
	case !found:
		return nil, fmt.Errorf("--sheet %q names no sheet; the sheets are %q", options.Sheet, all)
	case best == nil:
		return nil, errors.New("the workbook has no header: every cell is empty")
	case len(used) > 1:
		options.notice("reading only the sheet %q of %q; --sheet chooses another", bestName, used)
	}
	err := best.setHeader(best.headCells(), bestHeader, options)
	best.head = best.head[bestHeader+1:]
	return best, err
}

func (s *sheetRows) open(part string) (err error) {
	if s.decoder, err = s.book.open(part); err != nil {
		return damaged("xlsx", err)
	}
	for len(s.head) < headRows {
		row, err := s.nextFilled()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		s.head = append(s.head, row)
	}
	if len(s.head) > 0 && s.options.lacksHeader(s.head[0].cells) {
		s.head = slices.Insert(s.head, 0, sheetRow{cells: s.options.Columns})
	}
	return nil
}

func (s *sheetRows) headCells() (rows [][]string) {
	for _, row := range s.head {
		rows = append(rows, row.cells)
	}
	return rows
}

// nextFilled returns the next row that is not empty.
func (s *sheetRows) nextFilled() (row sheetRow, err error) {
	for {
		token, err := s.decoder.Token()
		if errors.Is(err, io.EOF) {
			return row, io.EOF
		}
		switch token := token.(type) {
		case xml.StartElement:
			switch token.Name.Local {
			case "row":
				number, _ := strconv.ParseInt(attribute(token, "r"), 10, 64)
				s.number = max(s.number+1, number)
				row = sheetRow{number: s.number}
			case "c":
				err = s.readCell(token, &row)
			}
		case xml.EndElement:
			if token.Name.Local == "row" {
				s.total += int64(len(row.cells)) // empty cells before a far one take no room in the file
				if err := s.check(s.total); err != nil || filled(row.cells) > 0 {
					return row, err
				}
			}
		}
		if err != nil {
			return row, damaged("xlsx", err)
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// columnOf returns the index of the column in a reference such as B7, or -1 if there is none.
func columnOf(reference string) int {
	column := 0
	for i := 0; i < len(reference) && reference[i] >= 'A' && column <= maxColumns; i++ {
		column = 26*column + int(reference[i]&^0x20-'A') + 1
	}
	return column - 1
}

func (s *sheetRows) readCell(start xml.StartElement, row *sheetRow) error {
	column := max(columnOf(attribute(start, "r")), len(row.cells))
	if column >= maxColumns {
		return errTooWide
	}
	text, err := elementText(s.decoder)
	style := cellStyle{shows: Number}
	if i, err := strconv.Atoi(attribute(start, "s")); err == nil && i >= 0 && i < len(s.book.styles) {
		style = s.book.styles[i]
	}
	v := Value{Kind: String, Text: text}
	switch kind := attribute(start, "t"); {
	case err != nil || text == "":
	case kind == "s":
		text, err = s.book.sharedString(text)
		v.Text = text
	case kind == "b", (kind == "" || kind == "n") && style.shows == Bool && (text == "0" || text == "1"):
		v = Boolean(text == "1" || text == "true")
		text = strings.ToUpper(v.Text)
	case kind == "" || kind == "n":
		if v.Kind = Number; style.shows >= Date && s.options.Verbatim {
			v = s.book.date(v, style.shows)
		}
	}
	if text == "" {
		v = Value{}
	}
	row.cells = append(append(row.cells, make([]string, column-len(row.cells))...), text)
	if s.options.Verbatim {
		row.fields = append(append(row.fields, make([]Field, column-len(row.fields))...), Field{Value: v, Format: style.format})
	}
	return err
}

func (s *sheetRows) Read() (rows []Row, err error) {
	s.out, err = s.chunk(s.out, s.next)
	return s.out, err
}

func (s *sheetRows) next() (_ Row, err error) {
	for {
		var next sheetRow
		if len(s.head) > 0 {
			next, s.head = s.head[0], s.head[1:]
		} else if next, err = s.nextFilled(); err != nil {
			return Row{}, err
		}
		if row, ok := s.table.row(next.cells, next.number); ok {
			for i := range row.Value.Items {
				s.take(1, len(row.Value.Items[i].Text))
			}
			if s.options.Verbatim {
				row.Fields = s.nameFields(next.fields)
			}
			return s.budget.row(row)
		}
	}
}
