package parse

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// sheetRows reads one sheet of a workbook.
type sheetRows struct {
	*budget
	table
	// raw has the values as stored, which no number format has rounded. shown has
	// them as displayed, and is read only to tell TRUE from 1.
	raw, shown      *excelize.Rows
	number, shownAt int64
	// head are the first rows that are not empty, and headAt their numbers.
	head   [][]string
	headAt []int64
	out    []Row
}

func (s *Source) openWorkbook(file sizedFile, b *budget, options *Options) error {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return damaged("xlsx", err)
	}
	var size int64
	for _, member := range archive.File {
		size += int64(min(member.UncompressedSize64, math.MaxInt64/2))
		if err := b.check(size); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(strings.ToLower(f.Name), "workbook.xml") }) {
		return errors.New("it is a zip archive but no .xlsx workbook: unzip it, or save the spreadsheet as .xlsx or CSV")
	}
	book, err := excelize.OpenReader(io.NewSectionReader(file, 0, file.Size()), excelize.Options{UnzipSizeLimit: size + 1, UnzipXMLSizeLimit: size + 1})
	if err != nil {
		return damaged("xlsx", err)
	}
	s.release = append(s.release, func() { _ = book.Close() }) // it was only read
	s.Headed = true
	s.rows, err = chooseSheet(book, b, options)
	return err
}

// chooseSheet opens the sheet that the user named, or else the visible one whose
// header has the most known names.
func chooseSheet(book *excelize.File, b *budget, options *Options) (*sheetRows, error) {
	all := book.GetSheetList()
	names := slices.DeleteFunc(slices.Clone(all), func(name string) bool {
		if options.Sheet != "" {
			return !SameName(name, options.Sheet)
		}
		visible, err := book.GetSheetVisible(name)
		return err == nil && !visible
	})
	if len(names) == 0 {
		return nil, fmt.Errorf("--sheet %q names no sheet; the sheets are %q", options.Sheet, all)
	}
	var best *sheetRows
	var used []string
	bestName, bestHeader, bestKnown := "", 0, -1
	for _, name := range names {
		sheet, err := openSheet(book, name, b)
		if err != nil {
			return nil, err
		}
		header, known := findHeader(sheet.head, options)
		if header < 0 {
			continue
		}
		if used = append(used, name); known > bestKnown {
			best, bestName, bestHeader, bestKnown = sheet, name, header, known
		}
	}
	if best == nil {
		return nil, errors.New("the workbook has no header: every cell is empty")
	}
	if len(used) > 1 {
		options.notice("reading only the sheet %q of %q; --sheet chooses another", bestName, used)
	}
	err := best.setHeader(best.head, bestHeader, options)
	best.head, best.headAt = best.head[bestHeader+1:], best.headAt[bestHeader+1:]
	return best, err
}

func openSheet(book *excelize.File, name string, b *budget) (sheet *sheetRows, err error) {
	sheet = &sheetRows{budget: b}
	if sheet.raw, err = book.Rows(name); err == nil {
		sheet.shown, err = book.Rows(name)
	}
	if err != nil {
		return nil, damaged("xlsx", err)
	}
	for len(sheet.head) < headRows {
		cells, err := sheet.cells()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		sheet.head, sheet.headAt = append(sheet.head, cells), append(sheet.headAt, sheet.number)
	}
	return sheet, nil
}

// cells returns the next row that is not empty.
func (s *sheetRows) cells() ([]string, error) {
	for s.raw.Next() {
		s.number++
		cells, err := s.raw.Columns(excelize.Options{RawCellValue: true})
		if err == nil && (slices.Contains(cells, "0") || slices.Contains(cells, "1")) {
			err = s.spellBooleans(cells)
		}
		if err != nil {
			return nil, damaged("xlsx", err)
		}
		s.total += int64(len(cells)) // empty cells before a far one take no room in the file
		if err := s.check(s.total); err != nil || filled(cells) > 0 {
			return cells, err
		}
	}
	if err := s.raw.Error(); err != nil {
		return nil, damaged("xlsx", err)
	}
	return nil, io.EOF
}

func (s *sheetRows) spellBooleans(cells []string) error {
	for ; s.shownAt < s.number; s.shownAt++ {
		s.shown.Next()
	}
	shown, err := s.shown.Columns()
	for i := range min(len(shown), len(cells)) {
		if shown[i] == "TRUE" || shown[i] == "FALSE" {
			cells[i] = shown[i]
		}
	}
	return err
}

func (s *sheetRows) Read() (rows []Row, err error) {
	s.out, err = s.chunk(s.out, s.next)
	return s.out, err
}

func (s *sheetRows) next() (Row, error) {
	for {
		var cells []string
		var number int64
		if len(s.head) > 0 {
			cells, number, s.head, s.headAt = s.head[0], s.headAt[0], s.head[1:], s.headAt[1:]
		} else {
			var err error
			if cells, err = s.cells(); err != nil {
				return Row{}, err
			}
			number = s.number
		}
		if row, ok := s.table.row(cells, number); ok {
			for i := range row.Value.Items {
				s.take(1, len(row.Value.Items[i].Text))
			}
			return s.budget.row(row.Value, number)
		}
	}
}
