package tablewriter

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

func TestEveryFormatReadsBack(t *testing.T) {
	columns := []Column{
		{Name: "text", Type: TextType, Verbatim: true}, {Name: "long", Type: IntegerType},
		{Name: "when", Type: &arrow.TimestampType{Unit: arrow.Millisecond}}, {Name: "lists", Type: arrow.ListOf(arrow.ListOf(TextType))},
	}
	want := [][]string{
		{"=1+1 <&> _x0041_ \x01\r\n", "570000000000000101", "2026-03-01T10:30:05.25", `[["1"],[],null,["2",null]]`},
		{"007", "", "1850-01-01T00:00:00", ""},
	}
	limits := parse.Limits{RecordBytes: 1 << 20, Nesting: 8}
	lists, _ := parse.ParseJSON([]byte(want[0][3]), limits)
	rows := [][]Cell{
		{Text(want[0][0]), Integer(570000000000000101), {Value: parse.Value{Kind: parse.Timestamp, Text: want[0][2]}}, {Value: lists}},
		{Text("007"), {}, {Value: parse.Value{Kind: parse.Timestamp, Text: want[1][2]}}, {}},
	}
	for name, format := range Formats {
		var file bytes.Buffer
		w, err := format(&file, Table{Columns: columns})
		if err != nil || w.Write(rows[0]) != nil || w.Write(rows[1]) != nil || w.Close() != nil {
			t.Fatalf("%s could not be written: %v", name, err)
		}
		source, err := parse.Open("a."+name, &file, parse.Options{Limits: limits, Verbatim: true})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		read, err := source.Read()
		var got [][]string
		for _, row := range read {
			var cells []string
			for _, field := range row.Fields {
				cells = append(cells, field.Flat())
			}
			got = append(got, cells)
		}
		if source.Close(); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s: got %q and the error %v", name, got, err)
		}
	}
}

func TestAWorkbookCutsNothingShort(t *testing.T) {
	w, err := Formats["xlsx"](io.Discard, Table{Columns: []Column{{Name: "text"}}})
	if err != nil || w.Write([]Cell{Text(strings.Repeat("é", cellCharacters))}) != nil {
		t.Fatalf("a full cell was refused: %v", err)
	}
	if err := w.Write([]Cell{Text(strings.Repeat("a", cellCharacters+1))}); err == nil {
		t.Error("a text too long for a cell was taken")
	}
	w.(*workbookWriter).rows = sheetRows
	if err := w.Write([]Cell{Text("a")}); err == nil {
		t.Error("a row below the sheet was taken")
	}
}

func TestUniqueNames(t *testing.T) {
	if got := UniqueNames([]string{"a", "a", "a.1", "", ""}); !slices.Equal(got, []string{"a", "a.2", "a.1", "", ".1"}) {
		t.Errorf("got %q", got)
	}
}
