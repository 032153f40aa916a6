package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type fileCase struct {
	name    string // with its extension
	options Options
	content string
	want    string
	// notice is a part of what the user must be told.
	notice string
}

func runFiles(t *testing.T, cases []fileCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			events, notices, err := readAll(t, c.name, []byte(c.content), c.options)
			expect(t, events, err, c.want)
			if !strings.Contains(notices, c.notice) {
				t.Errorf("the notices %q lack %q", notices, c.notice)
			}
		})
	}
}

const (
	header  = "id,text,label\n"
	twoRows = "1=a b/x | 2=c"
)

func TestTables(t *testing.T) {
	var none Options
	runFiles(t, []fileCase{
		{"plain.csv", none, header + "1,a b,x\n2,c,", twoRows, ""},
		{"crlf.csv", none, "id,text,label\r\n1,\"a\r\nb\",x\r\n2,c,\r\n", "1=a\nb/x | 2=c", ""},
		{"cr.csv", none, "id,text,label\r1,a b,x\r2,c,\r", twoRows, ""},
		{"crcrlf.csv", none, "id,text,label\r\r\n1,a b,x\r\r\n2,c,\r\r\n\x1a", twoRows, ""},
		{"semicolons.csv", none, "id;text;label\n1;a, b, c, d;x\n", "1=a, b, c, d/x", ""},
		{"tabs.csv", none, "id\ttext\tlabel\n1\ta b\tx\n2\tc\t\n", twoRows, ""},
		{"commas.tsv", none, header + "1,a b,x\n2,c,", twoRows, ""},
		{"sep.csv", none, "sep=^\nid^text^label\n1^a b^x\n2^c^\n", twoRows, ""},
		{"delimiter.csv", Options{Delimiter: ":"}, "id:text:label\n1:a b:x\n2:c:\n", twoRows, ""},
		{"case.csv", none, " ID , Text ,LABEL\n1 ,a b, x\n2,c, \n", twoRows, ""},
		{"spaces.csv", none, "id, text, label\n1, \"a, b\", x\n", "1=a, b/x", ""},
		{"title.csv", none, "Review\nExported, today\n\n" + header + "1,a b,x\n2,c,", twoRows, "skipped 2 row(s) above the header"},
		{"padded-title.csv", none, "Text;;\n;;\nid;text;label\n1;a b;x\n2;c;", twoRows, "above the header"},
		{"remarks.csv", none, "# by shop, inc\nSource:,web\nref,opinion\n7,it boils very fast\n", "1=it boils very fast", "skipped 2 row(s)"},
		{"wide-title.csv", Options{TextFields: []string{"opinion"}}, "Kettles,March\nref,opinion\n7,a\n", "1=a", "skipped 1 row(s)"},
		{"named-title.csv", none, "Review,March\ntext,label\na b,x\nc,\n", twoRows, "skipped 1 row(s)"},
		{"spilled.csv", none, "id,text,label,\n1,well, no,x\n", "1=well/no", `"x" in row 2 is not read`},
		{"paired-strays.csv", none, header + "1,\"a,x\n2,b,x\n3,5\",y\n", "1=a,x\n2,b,x\n3,5/y", "3 lines that look like rows"},
		{"mixed-delimiters.csv", none, "id;text;label\n1;a;x\n2,b,y\n", "error: another delimiter", ""},
		{"page.csv", none, "<!DOCTYPE html>\n<p>Please log in</p>\n", "error: HTML", ""},
		{"empty-rows.csv", none, "\n" + header + "\n1,a b,x\n,,\n  \n2,c,\n,,\n", twoRows, ""},
		{"index.csv", none, "," + header + "0,1,a b,x\n1,2,c,\n", twoRows, ""},
		{"row-names.csv", none, header + "1,7,a,x\n2,8,b,y\n3,9,c,z\n", "7=a/x | 8=b/y | 9=c/z", ""},
		{"trailing.csv", none, header + "1,a b,x,\n2,c,,\n", twoRows, ""},
		{"short.csv", none, header + "1,a b,x\n2,c\n", twoRows, "line 3: the row has 2 cells"},
		{"joined.csv", none, header + "1,a b,x\n\ufeff" + header + "2,c,\n", twoRows, "repeats the header"},
		{"doubled.csv", none, header + `1,"a ""b"", c",x`, `1=a "b", c/x`, ""},
		{"inner-quote.csv", none, header + `1,a 5" nail,x`, `1=a 5" nail/x`, ""},
		{"stray.csv", none, header + "1,\"Jaws\" was better,x\n2,\"c\",\n", `1="Jaws" was better/x | 2=c`, "line 2"},
		{"unclosed.csv", none, header + "1,\"a,x\n2,\"c\",\n", `1="a/x | 2=c`, "does not close"},
		{"backslashes.csv", none, header + `1,"a \"b\", c",x`, `1=a "b", c/x`, ""},
		{"backslashes-below.csv", none, header + "1,\"a,\n\\\"b\\\"\",x", "1=a,\n\"b\"/x", ""},
		{"unquoted.tsv", none, "id\ttext\tlabel\n1\t\"a\tx\n2\t5\"\ty\n", `1="a/x | 2=5"/y`, "read as text"},
		{"quoted.tsv", none, "id\ttext\tlabel\n1\t\"a\nb\"\tx\n", "1=a\nb/x", ""},
		{"cut-short.csv", none, header + "1,a,x\n2,\"b and", "error: line 3: a quote is not closed", ""},
		{"bare-comma.csv", none, header + "1,a,x\n2,well, no,\n", "error: line 3: the row has 4 cells", ""},
		{"bare-newline.csv", none, header + "1,a,x\n2,one\nand two,y\n", "error: line 4: the row is short", ""},
		{"twice.csv", none, "id,text,text\n1,a,b\n", `error: two columns are named "text"`, ""},
		{"rounded.csv", none, header + "1.23457E+17,a,x\n", "error: lost digits", ""},
		{"zeros.csv", none, header + "007,a,01\n1.10,b,1.5\n", "007=a/01 | 1.10=b/1.5", ""},
		{"pandas.csv", none, header + "1,a,1.0\n2,b,TRUE\n3,NA,NA\n", "1=a/1 | 2=b/true | 3=NA", `"NA" is read as no label`},
		{"north-america.csv", Options{Missing: []string{}}, header + "1,a,NA\n", "1=a/NA", ""},
		{"decimal-comma.csv", Options{RatingField: "stars", RatingThreshold: 3}, "text;Stars\na;4,0\nb;2,5\nc;\n", "1=a/positive | 2=b/negative | 3=c", ""},
		{"events.csv", none, "id,text,label,deleted\n1,a,,\n2,,y,\n1,,x,\n2,,,TRUE\n", "1=a | 2=/y | 1/x | -2", ""},
		{"total.csv", none, header + "1,a b,x\n2,c,\nTotal:,,2\n", twoRows, "line 4: skipped a row of totals"},
		{"fenced.csv", none, "```csv\n" + header + "1,a b,x\n2,c,\n```\n", twoRows, "above the header"},
		{"float-ids.csv", none, header + "1.0,a b,x\n2.0,c,\n", twoRows, ""},
		{"formula.csv", none, header + "1,a,#REF!\n", "error: spreadsheet error", ""},
		{"wide-digits.csv", Options{RatingField: "label", RatingThreshold: 3}, header + "1,a,４．５\n", "1=a/positive", ""},
		{"no-texts.csv", none, header + "1,a,\n2,,\n3,,\n", "1=a | 2= | 3=", "2 record(s) have no text, the first at no-texts.csv, line 3"},
		{"same-ids.csv", none, header + "1,a,\n1,b,\n", "1=a | 1=b", "1 row(s) have the id of an earlier row"},
		{"near-labels.csv", none, header + "1,a,good\n2,b,Good\n3,c,good.\n", "1=a/good | 2=b/Good | 3=c/good.", `"good" and "good." are different classes`},
		{"vectors.csv", none, "id,vector\n1,\"[1, 2]\"\n", "1=[1 2]", ""},
		{"header-only.csv", none, header, "", "no records"},
		{"empty.csv", none, "", "", "no records"},
	})
}

func TestFewFlags(t *testing.T) {
	var none Options
	const shop = "sku,Who,Opinion,stars\nk1,Ann Lee,it boils fast and looks good too,5\nk2,Bo,the lid broke after a week,1\n"
	const read = "1=it boils fast and looks good too | 2=the lid broke after a week"
	runFiles(t, []fileCase{
		{"longest.csv", none, shop, read, `the text is the column "Opinion"`},
		{"numbered.csv", none, shop, read, "numbered from 1"},
		{"no-label.csv", none, shop, read, "no column named label"},
		{"usual.csv", none, "title,Review Text\nok fine,good kettle\n", "1=good kettle", `"Review Text"`},
		{"no-spaces.csv", none, "城市,评价\n北京,这个水壶烧水很快而且非常好看\n", "1=这个水壶烧水很快而且非常好看", `"评价"`},
		{"unclear.csv", none, "id,pros,cons\n1,boils very fast,leaks a lot\n", `error: the columns are "id", "pros", "cons"`, ""},
		{"two-usual.csv", none, "description,review\na steel kettle for tea,it leaks a lot\n", "error: --text-field", ""},
		{"one-column.csv", none, "text\nwell, no\nfine, thanks\n", "1=well, no | 2=fine, thanks", ""},
		{"no-header.csv", none, "1,it boils fast,x\n2,the lid broke,y\n", "error: looks like data", ""},
		{"no-header-short.csv", none, "Great,good\nthe lid broke after a week,bad\nit boils very fast,good\n", "error: looks like data", ""},
		{"lines.txt", none, "well, no\n\nfine, thanks\n", "1=well, no | 2=fine, thanks", "each line"},
		{"table.txt", none, "id\ttext\n7\ta\n", "7=a", ""},
		{"one-id-missing.csv", none, header + "2,a,\n,b,\n", "2=a | row-2=b", `"row-2"`},
		{"text-typo.csv", Options{TextFields: []string{"opinoin"}}, shop, `error: --text-field "opinoin" names no field (did you mean "Opinion"?); the fields are "sku", "Who"`, ""},
		{"id-typo.csv", Options{IDField: "ref"}, shop, `error: --id-field "ref"`, ""},
		{"rating-typo.csv", Options{RatingField: "rating"}, shop, `error: --rating-field "rating"`, ""},
		{"nested.jsonl", none, `{"id":1,"data":{"lang":"en","opinion":"it boils very fast"}}`, "1=it boils very fast", `"data.opinion"`},
		{"label-typo.jsonl", Options{LabelField: "class"}, `{"id":1,"text":"a","label":"x"}`, `error: --label-field "class" names no field`, ""},
		{"slip.jsonl", none, `{"id":1,"lable":"positive"}`, `error: "lable" looks like a slip for "label"`, ""},
		{"late-id.jsonl", none, strings.Repeat(`{"text":"a"}`+"\n", sampleRows) + `{"id":1,"text":"a"}`, "error: line 1001: the record has an id", ""},
		{"label-without-id.jsonl", none, `{"text":"a"}` + "\n" + `{"label":"x"}`, "error: needs an id", ""},
	})
}

func TestMistypedFieldFailsAtOpen(t *testing.T) {
	line := `{"id":1,"text":"a","mood":"x"}` + "\n"
	_, err := OpenReader(t.Context(), "a.jsonl", strings.NewReader(line), Options{LabelField: "modo"})
	if !errors.Is(err, ErrOptions) {
		t.Errorf("got %v", err)
	}
	// A label that is only rare is no mistake.
	late := strings.Repeat(`{"id":1,"text":"a"}`+"\n", 3*sampleRows) + line
	if events, _, err := readAll(t, "a.jsonl", []byte(late), Options{LabelField: "mood"}); err != nil || events[len(events)-1].Label != "x" {
		t.Errorf("got %v", err)
	}
}

func TestJSONFiles(t *testing.T) {
	var none Options
	const one, two = `{"id":1,"text":"a b","label":"x"}`, `{"id":2,"text":"c"}`
	runFiles(t, []fileCase{
		{"lines.jsonl", none, "\ufeff" + one + "\r\n\r\n\ufeff" + two, twoRows, ""},
		{"cr.jsonl", none, one + "\r" + two + "\r", twoRows, ""},
		{"no-extension", none, one + "\n" + two, twoRows, ""},
		{"misnamed.csv", none, one + "\n" + two, twoRows, ""},
		{"array.json", none, "[" + one + "," + two + "]", twoRows, ""},
		{"indented.json", none, "{\n \"id\": 1,\n \"text\": \"a b\", \"label\": \"x\"\n}\n" + two, twoRows, ""},
		{"unbroken.json", none, one + two, twoRows, ""},
		{"brackets.json", none, `[{"id":1,"text":"}\"]\\"}]`, `1=}"]\`, ""},
		{"empty.json", none, "[ ]", "", "no records"},
		{"cut-short.json", none, "[" + one + ",\n" + two, "error: line 2: the JSON ends early", ""},
		{"strings.json", none, `["a", "b"]`, "error: where a record such as", ""},
		{"wrapped.json", none, `{"reviews":[` + one + `]}`, "error: jq", ""},
		{"keyed.json", none, `{"a":{"text":"it boils very fast"},"b":{"text":"no"}}`, "a=it boils very fast | b=no", ""},
		{"columns.json", none, `{"id":{"0":1},"text":{"0":"a"}}`, "1=a", ""},
		{"bad-line.jsonl", none, one + "\n\n{\"id\":\n" + two, "error: bad-line.jsonl, line 3: not valid JSON", ""},
		{"skipped.jsonl", Options{SkipBad: true}, "{\"id\":\n" + one + "\n7\n" + two, twoRows, "skipped 2 bad"},
		{"null-text.jsonl", none, `{"id":1,"text":null,"label":"x"}`, "1=/x", ""},
		{"orphan.jsonl", none, `{"id":2,"label":"y"}` + "\n" + `{"id":9,"label":"y"}` + "\n" + two, "2/y | 9/y | 2=c", "1 label(s) are for ids that have no record here, the first at orphan.jsonl, line 2"},
		{"noted.jsonl", none, one + "\n" + `{"id":1,"label":"y","note":"looked at it again"}`, "1=a b/x | 1/y", ""},
		{"renamed.jsonl", none, one + "\n" + `{"id":2,"review":"c","label":"y"}`, `error: "review"`, ""},
		{"debezium.jsonl", none, `{"op":"c","after":` + one + "}\n" + `{"op":"d","before":{"id":1},"after":null}`, "1=a b/x | -1", ""},
		{"text.parquet", none, one, "error: misnamed", ""},
	})
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestEncodings(t *testing.T) {
	var none Options
	const western, want = header + "1,café “crème”,négatif\n", "1=café “crème”/négatif"
	const russian, kana = "Очень хороший чайник, быстро кипятит воду", "とてもよいやかんで、おゆがすぐにわきます"
	runFiles(t, []fileCase{
		{"bom.csv", none, "\ufeff" + western, want, ""},
		{"16le.csv", none, encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), western), want, ""},
		{"16be.csv", Options{Encoding: "latin1"}, encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), western), want, ""},
		{"16-bare.csv", none, encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), western), want, ""},
		{"32.csv", none, encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), western), want, ""},
		{"1252.csv", none, encode(t, charmap.Windows1252, western), want, "repaired invalid UTF-8 in 2 value(s)"},
		{"mac.csv", Options{Encoding: "mac-roman"}, encode(t, charmap.Macintosh, western), want, ""},
		{"1251.csv", none, encode(t, charmap.Windows1251, "text\n"+russian), "error: --encoding", ""},
		{"1251-named.csv", Options{Encoding: "cp1251"}, encode(t, charmap.Windows1251, "text\n"+russian), "1=" + russian, ""},
		{"sjis.csv", none, encode(t, japanese.ShiftJIS, "text\n"+kana), "error: --encoding", ""},
		{"sjis-named.csv", Options{Encoding: "Shift_JIS"}, encode(t, japanese.ShiftJIS, "text\n"+kana), "1=" + kana, ""},
		{"picture.csv", none, "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x00\x01\x00\x00\x00\x01", "error: binary", ""},
		{"old.xlsx", none, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "error: save it as .xlsx", ""},
	})
}

func gzipped(t testing.TB, content string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, content); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func zstded(t testing.TB, content string) string {
	w, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	return string(w.EncodeAll([]byte(content), nil))
}

func TestCompressed(t *testing.T) {
	var none Options
	const table = header + "1,a b,x\n2,c,\n"
	gz, zst := gzipped(t, table), zstded(t, table)
	runFiles(t, []fileCase{
		{"a.csv.gz", none, gz, twoRows, ""},
		{"members.csv.gz", none, gzipped(t, header+"1,a b,x\n") + gzipped(t, "2,c,\n"), twoRows, ""},
		{"a.csv.zst", none, zst, twoRows, ""},
		{"unmarked", none, zst, twoRows, ""},
		{"unpacked-by-a-browser.csv.gz", none, table, twoRows, ""},
		{"cut.csv.gz", none, gz[:len(gz)-5], "error: cut short", ""},
		{"cut.csv.zst", none, zst[:len(zst)-5], "error: cut short", ""},
	})
}

// Each text is a few blocks long, so rows and line ends fall across block edges.
func TestLongFiles(t *testing.T) {
	var want []Event
	var lines, array []byte
	table := header
	var rows strings.Builder
	for i := range 5000 {
		e := Event{ID: fmt.Sprint("r", i), Text: strings.Repeat("a \"b\",\n}", i%97)}
		if i == 2500 {
			e.Text = strings.Repeat("long\n", 500_000)
		}
		want = append(want, e)
		lines, array = append(e.AppendJSON(lines), '\r', '\n'), append(e.AppendJSON(array), ',')
		fmt.Fprintf(&rows, "%s,\"%s\",\r\n", e.ID, strings.ReplaceAll(e.Text, `"`, `""`))
	}
	for name, content := range map[string]string{"a.jsonl": string(lines), "a.json": "[" + string(array) + "]", "a.csv": table + rows.String()} {
		f, err := OpenReader(t.Context(), name, iotest.HalfReader(strings.NewReader(content)), Options{})
		if err != nil {
			t.Fatal(err)
		}
		if events, err := drain(f); err != nil || show(events) != show(want) {
			t.Errorf("%s: got %d events and the error %v", name, len(events), err)
		}
	}
}

func TestSeveralFiles(t *testing.T) {
	var paths []string
	for i, content := range []string{"text\na\nb\n", `{"review":"c"}`, "id,mood,by\n1,x,rule-7\n"} {
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint("part", i)))
		if err := os.WriteFile(paths[i], []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	f, err := OpenAll(t.Context(), paths, Options{LabelField: "mood"})
	if err != nil {
		t.Fatal(err)
	}
	first, err := f.Next(3)
	expect(t, first, err, "1=a | 2=b | 3=c")
	places := f.Places()
	rest, err := drain(f)
	expect(t, rest, err, "1/x")
	if got, want := places(1)+"; "+places(2), paths[0]+", line 3; "+paths[1]+", line 1"; got != want {
		t.Errorf("the places are %s, want %s", got, want)
	}
	if read, total := f.Progress(); read != total || total == 0 {
		t.Errorf("read %d of %d", read, total)
	}
	if _, err := OpenAll(t.Context(), append(paths, "absent.csv"), Options{}); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing last file gave %v at the start", err)
	}
}
