package parse

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func readRows(t *testing.T, name string, content io.Reader) (all []Row) {
	t.Helper()
	source, err := Open(name, content, Options{Limits: Limits{RecordBytes: 1 << 20, Nesting: 8}, Usual: []string{"id", "text"}, Verbatim: true})
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	for {
		rows, err := source.Read()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		all = append(all, rows...)
	}
}

func randomText(rng *rand.Rand, alphabet string, most int) string {
	text := make([]byte, rng.IntN(most))
	for i := range text {
		text[i] = alphabet[rng.IntN(len(alphabet))]
	}
	return string(text)
}

// The file is several blocks long, so line ends fall across their edges.
func TestFieldsOfCSVAreWhatWasWritten(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	want := [][]string{{"id", "text", ""}}
	for i := range 20000 {
		want = append(want, []string{fmt.Sprint(i), randomText(rng, "abc ,\"\r\n", 200), randomText(rng, "a\r\n ", 5)})
	}
	var file bytes.Buffer
	if err := csv.NewWriter(&file).WriteAll(want); err != nil {
		t.Fatal(err)
	}
	rows := readRows(t, "a.csv", &file)
	if len(rows) != len(want)-1 {
		t.Fatalf("got %d rows", len(rows))
	}
	for i, row := range rows {
		if !slices.EqualFunc(row.Fields, want[i+1], func(field Field, cell string) bool { return field.Text == cell }) {
			t.Fatalf("got %+v, want %q", row.Fields, want[i+1])
		}
	}
}

func TestSheetsAreReadAsExcelizeReadsThem(t *testing.T) {
	book, when := excelize.NewFile(), time.Date(2026, 3, 1, 10, 30, 0, 0, time.UTC)
	runs := []excelize.RichTextRun{{Text: "rich ", Font: &excelize.Font{Bold: true}}, {Text: "text"}}
	var file bytes.Buffer
	if err := errors.Join(
		book.SetSheetRow("Sheet1", "A2", &[]any{"id", "text", "number", "when"}),
		book.SetSheetRow("Sheet1", "A3", &[]any{7, " a <b>\n_x000D_", 0.1 + 0.2, when}),
		book.SetSheetRow("Sheet1", "A9", &[]any{"007", nil, 1e21}),
		book.SetCellRichText("Sheet1", "B9", runs), book.SetCellFormula("Sheet1", "D9", "A1"), book.Write(&file),
	); err != nil {
		t.Fatal(err)
	}
	rows := readRows(t, "a.xlsx", &file)
	if len(rows) != 2 || rows[0].Fields[3].Flat() != "2026-03-01T10:30:00" {
		t.Fatalf("got %+v", rows)
	}
	for _, row := range rows {
		for i, item := range row.Value.Items {
			cell := fmt.Sprintf("%c%d", 'A'+i, row.Line)
			if want, err := book.GetCellValue("Sheet1", cell, excelize.Options{RawCellValue: true}); err != nil || item.Text != want {
				t.Errorf("%s is %q, want %q", cell, item.Text, want)
			}
		}
	}
}

func TestNumberFormats(t *testing.T) {
	for code, want := range map[string]Kind{
		"General": Number, `0.0 "days"`: Number, "[Red]0.00E+00": Number, "[h]:mm": Number, `#,##0\ [$kr-41D]`: Number,
		`dd\.mm\.yyyy`: Date, "mmm": Date, "h:mm AM/PM": Time, "[$-409]d/m/yy h:mm": Timestamp, `"TRUE";"TRUE";"FALSE"`: Bool,
	} {
		if got := (NumberFormat{Code: code}).shows(); got != want {
			t.Errorf("%s shows %s, want %s", code, got, want)
		}
	}
}

func TestAGuardComesOffAgain(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 20000 {
		text := randomText(rng, `'=-;1a "`, 7)
		guarded := GuardFormula(text)
		if UnguardFormula(guarded) != text || slices.ContainsFunc(strings.Split(guarded, ";"), LooksLikeFormula) {
			t.Fatalf("%q is written as %q, and read as %q", text, guarded, UnguardFormula(guarded))
		}
	}
}
