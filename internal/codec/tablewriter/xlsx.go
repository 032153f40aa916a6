package tablewriter

import (
	"archive/zip"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// Doubtful is the confidence under which a workbook shades a row.
const Doubtful = 0.7

// What a sheet of Excel can hold.
const (
	sheetRows      = 1 << 20
	sheetColumns   = 1 << 14
	cellCharacters = 1<<15 - 1
	numberDigits   = 15
)

// A workbookWriter streams one sheet into a zip archive. excelize is not used
// here, because it builds the archive in memory and cuts long texts short in silence.
type workbookWriter struct {
	archive *zip.Writer
	sheet   io.Writer
	columns []Column
	// letters name the columns, and confidence is the index of that one, or -1.
	letters    []string
	confidence int
	rows       int
	styles     styles
	line       []byte
}

func newWorkbook(w io.Writer, table Table) (Writer, error) {
	x := &workbookWriter{archive: zip.NewWriter(w), columns: table.Columns}
	if len(x.columns) > sheetColumns {
		return nil, fmt.Errorf("a sheet has room for %d columns, not %d: write CSV or Parquet", sheetColumns, len(x.columns))
	}
	x.confidence = slices.IndexFunc(x.columns, func(c Column) bool { return c.Confidence })
	var widths strings.Builder
	header := make([]Cell, len(x.columns))
	for i, column := range x.columns {
		x.letters, header[i] = append(x.letters, columnLetters(i)), Text(column.Name)
		fmt.Fprintf(&widths, `<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, i+1, min(max(len(column.Name)+4, 20), 60))
	}
	for _, part := range workbookParts {
		if err := x.addPart(part[0], part[1]); err != nil {
			return nil, err
		}
	}
	if err := x.addPart("xl/worksheets/sheet1.xml", sheetStart+`<cols>`+widths.String()+`</cols><sheetData>`); err != nil {
		return nil, err
	}
	return x, x.writeRow(header, style{bold: true})
}

func (x *workbookWriter) addPart(name, content string) (err error) {
	// The date is fixed, so that the same table gives the same bytes.
	x.sheet, err = x.archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
	if err == nil {
		_, err = io.WriteString(x.sheet, `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>`+"\n"+content)
	}
	return err
}

func columnLetters(i int) string {
	if i < 26 {
		return string(rune('A' + i))
	}
	return columnLetters(i/26-1) + columnLetters(i%26)
}

func (x *workbookWriter) Write(row []Cell) error {
	var look style
	if x.confidence >= 0 {
		confidence, _ := strconv.ParseFloat(row[x.confidence].Text, 64)
		look.shaded = confidence < Doubtful
	}
	return x.writeRow(row, look)
}

func (x *workbookWriter) writeRow(row []Cell, look style) error {
	if x.rows++; x.rows > sheetRows {
		return fmt.Errorf("a sheet has room for %d rows under its header, and there are more: write CSV or Parquet", sheetRows-1)
	}
	number := strconv.Itoa(x.rows)
	line := append(append(append(x.line[:0], `<row r="`...), number...), `">`...)
	for i := range row {
		kind, value, format := storedAs(&row[i])
		if look.format = format; value == "" && look == (style{}) {
			continue
		}
		if len(value) > cellCharacters && len(utf16.Encode([]rune(value))) > cellCharacters {
			return fmt.Errorf("a cell has room for %d characters, and the column %q has more in row %d: write CSV or Parquet", cellCharacters, x.columns[i].Name, x.rows)
		}
		line = append(append(append(line, `<c r="`...), x.letters[i]...), number...)
		line = strconv.AppendInt(append(line, `" s="`...), int64(x.styles.index(look)), 10)
		switch {
		case value == "":
			line = append(line, `"/>`...)
		case kind == inlineString:
			line = append(appendEscaped(append(line, `" t="inlineStr"><is><t xml:space="preserve">`...), value), `</t></is></c>`...)
		default:
			line = append(append(append(append(append(line, `" t="`...), kind...), `"><v>`...), value...), `</v></c>`...)
		}
	}
	x.line = append(line, `</row>`...)
	_, err := x.sheet.Write(x.line)
	return err
}

// inlineString is the type of a cell that is text, whatever it looks like.
const inlineString = "inlineStr"

// storedAs returns the type, value and format of a cell. What Excel would round or has no type for is text.
func storedAs(cell *Cell) (kind, value string, format parse.NumberFormat) {
	switch format = cell.Format; cell.Kind {
	case parse.Bool:
		return "b", map[string]string{"true": "1", "false": "0"}[cell.Text], format
	case parse.Number:
		x, err := strconv.ParseFloat(cell.Text, 64)
		if math.IsNaN(x) {
			return "", "", format
		}
		isInteger, digits := !strings.ContainsAny(cell.Text, ".eE"), SignificantDigits(cell.Text)
		if err == nil && !math.IsInf(x, 0) && (isInteger && math.Abs(x) < math.Pow10(numberDigits) || !isInteger && digits <= 17) {
			return "n", cell.Text, format
		}
	case parse.Date, parse.Time, parse.Timestamp:
		if days, ok := serialDays(&cell.Value); ok {
			if format == (parse.NumberFormat{}) {
				format.Code = map[parse.Kind]string{parse.Date: "yyyy-mm-dd", parse.Time: "hh:mm:ss", parse.Timestamp: "yyyy-mm-dd hh:mm:ss"}[cell.Kind]
			}
			return "n", strconv.FormatFloat(days, 'f', -1, 64), format
		}
	}
	return inlineString, cell.Flat(), format
}

// SignificantDigits counts the digits of a number, without the zeros at either end. A float64 has at most 17.
func SignificantDigits(number string) int {
	mantissa, _, _ := strings.Cut(strings.ToLower(number), "e")
	return len(strings.Trim(strings.Replace(mantissa, ".", "", 1), "+-0"))
}

// serialDays returns a date as Excel counts it. That has no time zone, nothing
// finer than a millisecond, and no agreed meaning before March 1900.
func serialDays(v *parse.Value) (days float64, ok bool) {
	const day, unixEpoch = 24 * 60 * 60 * 1000, 25569
	at, err := v.Time()
	milliseconds := at.UnixMilli()
	if v.Kind != parse.Time {
		milliseconds += unixEpoch * day
	}
	days = float64(milliseconds) / day
	return days, err == nil && !strings.HasSuffix(v.Text, "Z") && at.Nanosecond()%1e6 == 0 && (days >= 61 || v.Kind == parse.Time)
}

func appendEscaped(dst []byte, text string) []byte {
	for i, r := range text {
		switch {
		case r == '&' || r == '<' || r == '>' || r == '"' || r == '\r':
			dst = fmt.Appendf(dst, "&#%d;", r)
		case r < ' ' && r != '\t' && r != '\n', r == 0xfffe, r == 0xffff,
			r == '_' && i+7 <= len(text) && text[i+1] == 'x' && parse.XMLEscape.MatchString(text[i:i+7]):
			dst = fmt.Appendf(dst, "_x%04X_", r)
		default:
			dst = append(dst, string(r)...)
		}
	}
	return dst
}

func (x *workbookWriter) Close() error {
	if _, err := fmt.Fprintf(x.sheet, `</sheetData><autoFilter ref="A1:%s%d"/></worksheet>`, x.letters[len(x.letters)-1], x.rows); err != nil {
		return err
	}
	if err := x.addPart("xl/styles.xml", x.styles.xml()); err != nil {
		return err
	}
	return x.archive.Close()
}
