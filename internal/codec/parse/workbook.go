package parse

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dynlp/dynlp/internal/base/spool"
)

// A workbook is the parts of an xlsx file that its sheets refer to. excelize is
// not used here, because it tells the type and format of a cell only after
// loading the whole sheet.
type workbook struct {
	// parts are the members of the archive, by their names in lower case.
	parts  map[string]*zip.File
	sheets []sheetEntry
	// epoch is the day that a date of 0 stands for.
	epoch time.Time
	// styles are the number formats, in the order in which cells count them.
	styles []cellStyle
	// shared holds the shared strings end to end, and ends where each ends.
	shared spool.File
	ends   []int64
}

type sheetEntry struct {
	Name     string `xml:"name,attr"`
	State    string `xml:"state,attr"`
	Relation string `xml:"id,attr"`
	part     string
}

func (w *workbook) load(main string) error {
	var book struct {
		Properties struct {
			Date1904 string `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []sheetEntry `xml:"sheets>sheet"`
	}
	var relations struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		} `xml:"Relationship"`
	}
	dir, base := path.Split(main)
	if err := errors.Join(w.decode(main, &book), w.decode(dir+"_rels/"+base+".rels", &relations)); err != nil {
		return err
	}
	w.sheets, w.epoch = book.Sheets, time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if book.Properties.Date1904 == "1" || book.Properties.Date1904 == "true" {
		w.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	byID, byType := map[string]string{}, map[string]string{"styles": dir + "styles.xml", "sharedStrings": dir + "sharedstrings.xml"}
	for _, relation := range relations.All {
		target, absolute := strings.CutPrefix(partName(relation.Target), "/")
		if !absolute {
			target = path.Join(dir, target)
		}
		byID[relation.ID], byType[path.Base(relation.Type)] = target, target
	}
	for i := range w.sheets {
		w.sheets[i].part = byID[w.sheets[i].Relation]
	}
	return errors.Join(w.loadStyles(byType["styles"]), w.loadStrings(byType["sharedStrings"]))
}

func partName(name string) string { return strings.ToLower(strings.ReplaceAll(name, `\`, "/")) }

// open returns a decoder of a part. A part that is missing reads as empty.
func (w *workbook) open(name string) (*xml.Decoder, error) {
	var content io.Reader = strings.NewReader("<empty/>")
	if part := w.parts[name]; part != nil {
		var err error
		if content, err = part.Open(); err != nil { // Closing it would only return a buffer to a pool.
			return nil, err
		}
	}
	d := xml.NewDecoder(content)
	d.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		charset, err := Charset(name)
		if err != nil {
			return nil, err
		}
		return charset.NewDecoder().Reader(r), nil
	}
	return d, nil
}

func (w *workbook) decode(name string, into any) error {
	d, err := w.open(name)
	if err != nil {
		return err
	}
	return d.Decode(into)
}

func (w *workbook) loadStyles(name string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Own   []format `xml:"numFmts>numFmt"`
		Cells []format `xml:"cellXfs>xf"`
	}
	err := w.decode(name, &styles)
	codes := map[int]string{}
	for _, own := range styles.Own {
		codes[own.ID] = own.Code
	}
	for _, cell := range styles.Cells {
		format := NumberFormat{ID: cell.ID}
		if code := codes[cell.ID]; code != "" {
			format = NumberFormat{Code: code}
		}
		w.styles = append(w.styles, cellStyle{format, format.shows()})
	}
	return err
}

func (w *workbook) loadStrings(name string) error {
	d, err := w.open(name)
	for err == nil {
		var token xml.Token
		token, err = d.Token()
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			var text string
			if text, err = elementText(d); err == nil {
				_, err = io.WriteString(&w.shared, text)
			}
			w.ends = append(w.ends, w.shared.Size())
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (w *workbook) sharedString(index string) (string, error) {
	i, err := strconv.Atoi(strings.TrimSpace(index))
	if err != nil || i < 0 || i >= len(w.ends) {
		return "", errors.New("a cell refers to a string that is missing")
	}
	var start int64
	if i > 0 {
		start = w.ends[i-1]
	}
	text := make([]byte, w.ends[i]-start)
	_, err = w.shared.ReadAt(text, start)
	return string(text), err
}

// XMLEscape matches what a workbook writes for a character that XML cannot hold.
var XMLEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// elementText reads to the end of a cell or a shared string, and returns its
// value or the text of its runs. Formulas and phonetic guides are left out.
func elementText(d *xml.Decoder) (string, error) {
	var text []byte
	for depth, inText := 0, false; depth >= 0; {
		token, err := d.Token()
		switch token := token.(type) {
		case xml.StartElement:
			switch name := token.Name.Local; name {
			case "is":
				text = text[:0]
				fallthrough
			case "r", "t", "v":
				depth, inText = depth+1, name == "t" || name == "v"
			default:
				err = d.Skip()
			}
		case xml.EndElement:
			depth, inText = depth-1, false
		case xml.CharData:
			if inText {
				text = append(text, token...)
			}
		}
		if err != nil {
			return "", err
		}
	}
	if !strings.Contains(string(text), "_x") {
		return string(text), nil
	}
	return XMLEscape.ReplaceAllStringFunc(string(text), func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16)
		return string(rune(code))
	}), nil
}

// A cellStyle is a number format, and the kind of value that it shows a number as.
type cellStyle struct {
	format NumberFormat
	shows  Kind
}

var formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm`)

// shows returns Bool, Date, Time, Timestamp or Number. A length of time, such as [h]:mm, is a Number.
func (f NumberFormat) shows() Kind {
	code := strings.ToLower(f.Code)
	bare := formatLiterals.ReplaceAllString(code, "")
	date, clock := strings.ContainsAny(bare, "yd") || strings.Contains(bare, "mmm"), strings.ContainsAny(bare, "hs")
	switch id := f.ID; {
	case strings.HasPrefix(code, `"true";`):
		return Bool
	case strings.Contains(code, "[h") || strings.Contains(code, "[m]") || strings.Contains(code, "[mm]") || strings.Contains(code, "[s"):
		return Number
	case id == 22 || date && clock:
		return Timestamp
	case id >= 18 && id <= 21 || id == 32 || id == 33 || id == 45 || id == 47 || clock:
		return Time
	case id >= 14 && id <= 17 || id >= 27 && id <= 36 || id >= 50 && id <= 58 || date:
		return Date
	}
	return Number
}

// date returns what a number of days stands for in a cell that shows it as a date or time.
func (w *workbook) date(number Value, shows Kind) Value {
	const day = 24 * 60 * 60 * 1000
	days, err := strconv.ParseFloat(number.Text, 64)
	// Excel takes 1900 for a leap year, so its first 60 days have no agreed date.
	if err != nil || !(days >= 0 && days < 2_950_000) || days >= 1 && days < 61 && w.epoch.Year() < 1900 {
		return number
	}
	milliseconds := int64(math.Round(days * day))
	switch at := time.UnixMilli(w.epoch.UnixMilli() + milliseconds).UTC(); {
	case milliseconds < day:
		return Value{Kind: Time, Text: at.Format(TimeLayout)}
	case shows == Date && milliseconds%day == 0:
		return Value{Kind: Date, Text: at.Format(DateLayout)}
	default:
		return Value{Kind: Timestamp, Text: at.Format(TimestampLayout)}
	}
}
