package tablewriter

import (
	"fmt"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

const (
	schemas       = "http://schemas.openxmlformats.org/"
	mainNamespace = ` xmlns="` + schemas + `spreadsheetml/2006/main"`
	relations     = schemas + "officeDocument/2006/relationships"
	contentType   = "application/vnd.openxmlformats-officedocument.spreadsheetml."

	sheetStart = `<worksheet` + mainNamespace + `><sheetViews><sheetView workbookViewId="0">` +
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>`
)

// workbookParts are the names and contents of the parts that are the same in every workbook.
var workbookParts = [][2]string{
	{"[Content_Types].xml", `<Types xmlns="` + schemas + `package/2006/content-types">` +
		`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
		`<Default Extension="xml" ContentType="application/xml"/>` +
		`<Override PartName="/xl/workbook.xml" ContentType="` + contentType + `sheet.main+xml"/>` +
		`<Override PartName="/xl/worksheets/sheet1.xml" ContentType="` + contentType + `worksheet+xml"/>` +
		`<Override PartName="/xl/styles.xml" ContentType="` + contentType + `styles+xml"/></Types>`},
	{"_rels/.rels", `<Relationships xmlns="` + schemas + `package/2006/relationships">` +
		`<Relationship Id="rId1" Type="` + relations + `/officeDocument" Target="xl/workbook.xml"/></Relationships>`},
	{"xl/workbook.xml", `<workbook` + mainNamespace + ` xmlns:r="` + relations + `"><bookViews><workbookView/></bookViews>` +
		`<sheets><sheet name="Labels" sheetId="1" r:id="rId1"/></sheets></workbook>`},
	{"xl/_rels/workbook.xml.rels", `<Relationships xmlns="` + schemas + `package/2006/relationships">` +
		`<Relationship Id="rId1" Type="` + relations + `/worksheet" Target="worksheets/sheet1.xml"/>` +
		`<Relationship Id="rId2" Type="` + relations + `/styles" Target="styles.xml"/></Relationships>`},
}

type style struct {
	format       parse.NumberFormat
	bold, shaded bool
}

// styles numbers the styles in use. Number 0 is the plain one.
type styles struct {
	used    []style
	numbers map[style]int
}

func (s *styles) index(look style) int {
	if look == (style{}) {
		return 0
	}
	if s.numbers == nil {
		s.numbers = map[style]int{}
	}
	if s.numbers[look] == 0 {
		s.used = append(s.used, look)
		s.numbers[look] = len(s.used)
	}
	return s.numbers[look]
}

func (s *styles) xml() string {
	const firstOwnFormat = 164
	var formats, cells strings.Builder
	ids := map[string]int{}
	for _, look := range append([]style{{}}, s.used...) {
		id, font, fill := look.format.ID, 0, 0
		if code := look.format.Code; code != "" {
			if ids[code] == 0 {
				ids[code] = firstOwnFormat + len(ids)
				fmt.Fprintf(&formats, `<numFmt numFmtId="%d" formatCode="%s"/>`, ids[code], appendEscaped(nil, code))
			}
			id = ids[code]
		} else if id >= firstOwnFormat {
			id = 0 // The workbook that it came from did not define it.
		}
		if look.bold {
			font = 1
		}
		if look.shaded {
			fill = 2 // Excel reserves the first two.
		}
		fmt.Fprintf(&cells, `<xf numFmtId="%d" fontId="%d" fillId="%d" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1"/>`, id, font, fill)
	}
	own := ""
	if len(ids) > 0 {
		own = fmt.Sprintf(`<numFmts count="%d">%s</numFmts>`, len(ids), &formats)
	}
	return `<styleSheet` + mainNamespace + `>` + own +
		`<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>` +
		`<fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>` +
		`<fill><patternFill patternType="solid"><fgColor rgb="FFFFE9A8"/></patternFill></fill></fills>` +
		`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
		`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>` +
		fmt.Sprintf(`<cellXfs count="%d">%s</cellXfs>`, 1+len(s.used), &cells) +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`
}
