package cli

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// givenSets returns each record's labels as JSON if they are given, and - if not.
func givenSets(t *testing.T, o outcome) string {
	t.Helper()
	var sets []string
	for line := range strings.Lines(o.expect(t, 0).stdout) {
		var row struct {
			Labels json.RawMessage
			Source string
		}
		if err := json.Unmarshal([]byte(line), &row); err != nil || row.Labels == nil {
			t.Fatalf("%s: %v", line, err)
		}
		sets = append(sets, map[bool]string{true: string(row.Labels), false: "-"}[row.Source == "given"])
	}
	return strings.Join(sets, " ")
}

const setsAsCells = `id,text,label
1,late parcel,a;b
2,late again,a|b
3,dear parcel,"a, b"
4,dear again,"[""a"",""b""]"
5,kettle,"['a', 'b']"
6,kettle again,[]
7,parcel kettle,
8,dear kettle,NA
9,late kettle,"[""c, d""]"
`

const setsInCells = `["a","b"] ["a","b"] ["a","b"] ["a","b"] ["a","b"] [] - - ["c, d"]`

func TestEverySpellingOfASetIsRead(t *testing.T) {
	for _, c := range []struct {
		name, content, want string
		flags               []string
	}{
		{"cells.csv", setsAsCells, setsInCells, nil},
		{"lists.jsonl", `{"id":"1","text":"x y","label":["a","b","A"]}
{"id":"2","text":"x z","label":[]}
{"id":"3","text":"x w"}
{"id":"4","text":"y w","label":null}
{"id":"5","text":"y z","labels":"a"}
{"id":"6","text":"w z"}
{"id":"6","label":[1,2]}
`, `["a","b"] [] - - ["a"] ["1","2"]`, nil},
		{"columns.csv", "text,late,dear\nlate parcel,1,1\nlate again,1.0,0\nkettle,0,FALSE\ndear kettle,,x\nparcel kettle,,\n",
			`["late","dear"] ["late"] [] ["dear"] -`, []string{"--label-field", "late", "--label-field", "dear"}},
	} {
		if got := givenSets(t, runDynlp(t, append([]string{"label", tempFile(t, c.name, c.content), "--multi-label"}, c.flags...)...)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestSetsAreRefusedWhereTheyDoNotFit(t *testing.T) {
	runDynlp(t, "label", tempFile(t, "a.jsonl", `{"id":"1","text":"x","label":["a","b"]}`)).expect(t, 1, "--multi-label")
	columns := tempFile(t, "a.csv", "text,a,\"b,c\"\nlate parcel,1,2\n")
	runDynlp(t, "label", columns, "--multi-label", "--label-field", "a", "--label-field", "b,c").expect(t, 1, "0 or 1", "line 2")
	runDynlp(t, "label", columns, "--multi-label", "--label-field", "a", "--label-field", "zzz").expect(t, 2, "zzz")
	// The first release took the last of several fields, and a variable as one name.
	runDynlp(t, "label", columns, "--label-field", "a", "--label-field", "b,c").expect(t, 0, "only the last", "--multi-label")
	if o := (invocation{args: []string{"label", columns}, environ: []string{"DYNLP_LABEL_FIELD=b,c"}}).run(t); !strings.Contains(o.stdout, `"label":"2"`) {
		t.Errorf("got %+v", o)
	}
}

func TestSetsSurviveEveryOutputFormat(t *testing.T) {
	input := tempFile(t, "in.csv", setsAsCells)
	want := givenSets(t, runDynlp(t, "label", input, "--multi-label"))[:strings.Index(setsInCells, "-")]
	for _, format := range []string{"jsonl", "csv", "tsv", "parquet", "arrow", "xlsx"} {
		out := filepath.Join(t.TempDir(), "out."+format)
		runDynlp(t, "label", input, "--multi-label", "--out", out).expect(t, 0)
		texts := tempFile(t, "texts.csv", "id,text\n1,a\n2,b\n3,c\n4,d\n5,e\n6,f\n7,g\n8,h\n9,i\n")
		if got := givenSets(t, runDynlp(t, "label", texts, out, "--multi-label")); !strings.HasPrefix(got, want) || !strings.HasSuffix(got, `["c, d"]`) {
			t.Errorf("%s reads back as %s", format, got)
		}
		runDynlp(t, "label", input, "--multi-label", "--keep-columns", "--out", out).expect(t, 0)
		if got := givenSets(t, runDynlp(t, "label", out, "--multi-label", "--label-field", "dynlp_label")); !strings.HasPrefix(got, want) {
			t.Errorf("%s with its columns reads back as %s", format, got)
		}
	}
}

func TestEvalScoresSets(t *testing.T) {
	var lines strings.Builder
	for i := range 160 {
		text := []string{"", "late parcel", "dear price", "late parcel dear price"}[i%4]
		fmt.Fprintf(&lines, `{"id":"%d","text":"item%d %s","label":%s}`+"\n", i, i%7, text, []string{`[]`, `["a"]`, `["b"]`, `["a","b"]`}[i%4])
	}
	args := []string{"eval", tempFile(t, "a.jsonl", lines.String()), "--multi-label", "--labelled", "0.25", "--seeds", "2", "--curve", "0.1"}
	type measure struct{ Mean float64 }
	type scores struct {
		Micro measure `json:"micro_f1"`
		Macro measure `json:"macro_f1"`
	}
	var report struct {
		Shown           int
		Model, Majority scores
		Classes         []struct{ F1 float64 }
	}
	if err := json.Unmarshal([]byte(runDynlp(t, append(args, "--json")...).expect(t, 0).stdout), &report); err != nil {
		t.Fatal(err)
	}
	if report.Shown != 40 || min(report.Model.Micro.Mean, report.Model.Macro.Mean) < 95 || report.Majority.Micro.Mean > 55 || len(report.Classes) != 2 || report.Classes[1].F1 < 95 {
		t.Errorf("got %+v", report)
	}
	chart := filepath.Join(t.TempDir(), "curve.svg")
	if text := runDynlp(t, append(args[:3:3], "--each", "5", "--seeds", "1", "--chart", chart)...).expect(t, 0).stdout; !strings.Contains(text, "micro-F1") {
		t.Errorf("got %s", text)
	}
}
