package ingest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNoLabel(t *testing.T) {
	var none Options
	minusOne := Options{Missing: []string{"-1"}}
	lines := func(labels ...string) (text string) {
		for i, label := range labels {
			text += fmt.Sprintf(`{"id":%d,"text":"t","label":%s}`+"\n", i+1, label)
		}
		return text
	}
	runFiles(t, []fileCase{
		{"typed.jsonl", minusOne, lines("-1", "-1.0", `"-1"`, "[-1]", "-10"), "1=t | 2=t | 3=t | 4=t | 5=t/-10", `"-1" is read as no label`},
		{"float-word.csv", Options{Missing: []string{"-1.0"}}, header + "1,t,-1\n2,t,-1.0\n3,t,1\n", "1=t | 2=t | 3=t/1", ""},
		{"rating.jsonl", Options{RatingField: "label", RatingThreshold: 3, Missing: []string{"-1"}}, lines("-1.0", "1"), "1=t | 2=t/negative", ""},
		{"defaults.jsonl", none, lines(`"NA"`, `"x"`), "1=t/NA | 2=t/x", "pass --missing=NA"},
		{"markers.csv", none, header + "1,t,None\n2,t,?\n3,t,N/A\n", "1=t/None | 2=t/? | 3=t", "pass --missing='N/A,None,?'"},
		{"displaced.csv", minusOne, header + "1,t,-1\n2,t,NA\n", "1=t | 2=t/NA", "replaces the default words"},
		{"width.csv", none, header + "1,t,ｶﾞｽ\n2,t,ガス\n3,t,好\n4,t,好。\n", "1=t/ｶﾞｽ | 2=t/ガス | 3=t/好 | 4=t/好。", `"好" and "好。"`},

		{"lists.jsonl", none, lines(`["x"]`, "[]", "[16777217]", `["x","X"]`, "[null]", `{"choices":["y"]}`), "1=t/x | 2=t | 3=t/16777217 | 4=t/x | 5=t | 6=t/y", ""},
		{"lists.csv", none, header + "1,t,['x']\n2,t,[]\n3,t,\"[\"\"it's\"\"]\"\n4,t,[2.0]\n5,t,[bug]\n6,t,[np.str_('y')]\n", "1=t/x | 2=t | 3=t/it's | 4=t/2 | 5=t/[bug] | 6=t/y", ""},
		{"several.csv", none, header + "1,t,['x' 'y']\n", `error: the labels "x", "y"`, ""},
		{"spans.jsonl", none, lines(`[[0,2,"ORG"]]`), "error: the label is a list", ""},
	})
}

func TestPathsWithIndexes(t *testing.T) {
	const tasks = `{"id":1,"parts":[{"body":"a"}],"votes":[{"as":"x"},{"as":"y"}]}` + "\n" + `{"id":2,"parts":[{"body":"b"}],"votes":[]}`
	for label, want := range map[string]string{"votes.0.as": "1=a/x | 2=b", "votes[1].as": "1=a/y | 2=b", "votes[-1].as": "1=a/y | 2=b"} {
		events, _, err := readAll(t, "a.jsonl", []byte(tasks), Options{TextFields: []string{"parts[0].body"}, LabelField: label})
		expect(t, events, err, want)
	}
}

func TestHeaders(t *testing.T) {
	var none Options
	named := Options{Columns: []string{"text", "label"}}
	const body = "R1,a b,x\nR2,c,\n"
	survey := Options{IDField: "ResponseId", TextFields: []string{"Q7"}, LabelField: "Q8"}
	runFiles(t, []fileCase{
		{"three.csv", survey, "ResponseId,Q7,Q8\nAnswer,Why?,Kind\n" + `"{""ImportId"":""_recordId""}",,` + "\n" + body, "R1=a b/x | R2=c", "skipped 2 more header row(s) of Qualtrics"},
		{"two.csv", survey, "ResponseId,Q7,Q8\nResponse ID,Why?,Kind\n" + body, "R1=a b/x | R2=c", "skipped 1 more"},
		{"monkey.csv", Options{IDField: "Respondent ID"}, "Respondent ID,Comment,Label\n,Open-Ended Response,Response\n" + body, "R1=a b/x | R2=c", "SurveyMonkey"},
		{"units.csv", none, "id,text,label,price\n,,,EUR\n1,a b,x,3\n2,c,,4\n", twoRows, "line 2: skipped a row under the header"},
		{"lookalike.csv", none, header + "1,start date,Response\n", "1=start date/Response", ""},
		{"skipped.csv", Options{SkipRows: 2}, "text,label\nwhy,kind,extra\n\nstring,string\na b,x\nc,\n", twoRows, `skipped 2 row(s), the last at line 4: "string, string"`},
		{"far.csv", Options{SkipRows: 5000}, "text,label\n" + strings.Repeat("no,no\n", 5000) + "a b,x\nc,\n", twoRows, "line 5001"},
		{"named.csv", named, "a b;x\nc;\n", twoRows, ""},
		{"named-already.csv", named, "Text,Label\na b,x\nc,\n", twoRows, ""},
		{"renamed.csv", Options{Columns: named.Columns, SkipRows: 1}, "opinion,kind\na b,x\nc,\n", twoRows, ""},
		{"named-too-few.csv", Options{Columns: named.Columns, Delimiter: ","}, "1,a b,x\n", "error: --columns names 2", ""},
		{"numbered.csv", Options{NumberRows: true}, header + "1.2E+17,a b,x\n1.2E+17,c,\n", twoRows, ""},
		{"numbered-deletion.jsonl", Options{NumberRows: true}, `{"id":7,"text":"a"}` + "\n" + `{"id":7,"deleted":true}`, "error: drop that flag", ""},
	})
}

func TestExportsOfTools(t *testing.T) {
	var none Options
	answer := func(question, choice string) string {
		return fmt.Sprintf(`{"from_name":%q,"type":"choices","value":{"choices":[%q]}}`, question, choice)
	}
	task := func(id int, annotations ...string) string {
		return fmt.Sprintf(`{"id":%d,"data":{"text":"t"},"annotations":[%s],"predictions":[{"result":[%s]}]}`+"\n", id, strings.Join(annotations, ","), answer("kind", "guess"))
	}
	by := func(flags string, answers ...string) string {
		return `{` + flags + `"result":[` + strings.Join(answers, ",") + `]}`
	}
	x, y := answer("kind", "x"), answer("kind", "y")
	twoQuestions := task(1, by("", x, answer("mood", "sad"))) + task(2, by("", answer("mood", "glad")))
	runFiles(t, []fileCase{
		{"studio.json", none, task(1) + task(2, by("", x), by("", y)) + task(3, by(`"ground_truth":true,`, x), by("", y)) + task(4, by(`"was_cancelled":true,`, x)), "1=t | 2=t/y | 3=t/x | 4=t", "disagree"},
		{"questions.json", none, twoQuestions, "1=t/x | 2=t", "--label-field mood"},
		{"question.json", Options{LabelField: "mood"}, twoQuestions, "1=t/sad | 2=t/glad", ""},
		{"taxonomy.json", none, task(1, by("", `{"from_name":"kind","value":{"taxonomy":[["a","b"]]}}`)), "1=t/a/b", ""},
		{"flat.csv", none, "annotation_id,annotator,id,kind,text\n5,1,1,x,a b\n,,2,,c\n", twoRows, `the label is the column "kind"`},
		{"labels.jsonl", none, `{"text":"a b","labels":["x"]}` + "\n" + `{"text":"c","labels":[]}`, twoRows, `"labels"`},
		{"tags.jsonl", none, `{"text":"a","labels":["x","y"]}`, "1=a", ""},
		{"cooking.train", none, "__label__x a b\nc\n", twoRows, "fastText"},
		{"trailing.txt", none, "well, yes __label__x\nno, thanks\n", "1=well, yes/x | 2=no, thanks", ""},
		{"literal.txt", Options{Format: "text"}, "__label__x a\n", "1=__label__x a", ""},
		{"table.csv", none, "label,text\n__label__x,a\n", "1=a/__label__x", ""},
	})
}

func TestPandasOrientations(t *testing.T) {
	var none Options
	runFiles(t, []fileCase{
		{"columns.json", none, `{"text":{"0":"a b","1":"c"},"label":{"0":"x","1":null}}`, twoRows, `"columns"`},
		{"index.json", none, "{\n \"0\": {\"text\":\"a b\",\"label\":\"x\"},\n \"1\": {\"text\":\"c\",\"label\":null}\n}", twoRows, `"index"`},
		{"split.json", none, `{"columns":["text","label"],"index":[5,5],"data":[["a b","x"],["c",null]]}`, twoRows, `"split"`},
		{"split-index.json", Options{IDField: "index"}, `{"columns":["text"],"data":[["a"]],"index":[9]}`, "9=a", ""},
		{"table.json", none, `{"schema":{"fields":[{"name":"text"}]},"data":[{"index":0,"text":"a b","label":"x"},{"index":1,"text":"c","label":null}]}`, twoRows, `"table"`},
		{"values.json", none, `[["it boils very fast","x"],["it leaks a lot",null]]`, "1=it boils very fast/x | 2=it leaks a lot", `the label is the column "1"`},
		{"named-values.json", Options{Columns: []string{"label", "text"}}, `[["x","a b"],[null,"c"]]`, twoRows, ""},
		{"ragged.json", none, `{"text":{"0":"a","1":"b"},"label":{"0":"x"}}`, "error: different rows", ""},
		{"shuffled.json", none, `{"text":{"0":"a","1":"b"},"label":{"1":"x","0":"y"}}`, "error: different rows", ""},
		{"cut.json", none, `{"text":{"0":"a","1":"b"},"label":{"0":"x","1":`, "error: ends early", ""},
		{"nested-lines.jsonl", Options{TextFields: []string{"a.body"}}, `{"a":{"body":"x"},"b":{"body":"y"}}`, "1=x", ""},
	})

	// One column is longer than a record may be, and than the part that shows the orientation.
	var texts, labels []string
	for i := range 3000 {
		texts, labels = append(texts, fmt.Sprintf(`"%d":"%s%[1]d"`, i, strings.Repeat("a ", 300))), append(labels, fmt.Sprintf(`"%d":%d`, i, i%7))
	}
	frame := `{"text":{` + strings.Join(texts, ",") + `},"label":{` + strings.Join(labels, ",") + `}}`
	events, _, err := readAll(t, "large.json", []byte(frame), Options{Limits: Limits{RecordBytes: 1000}})
	if err != nil || len(events) != 3000 || !strings.HasSuffix(events[2999].Text, " 2999") || events[2999].Label != "3" {
		t.Errorf("got %d events and the error %v", len(events), err)
	}
}

func TestFilesTogether(t *testing.T) {
	const train = header + "0,a,x\n1,b,y\n"
	const output = "id,label,confidence,source,previous,version,score_NA,score_1.0,score_=x\n"
	for name, c := range map[string]struct {
		options      Options
		files        []string
		want, warned string
	}{
		"colliding":     {Options{}, []string{train, `{"id":0,"text":"c"}`}, "0=a/x | 1=b/y | 0=c", "erases 1 label(s)"},
		"repeated":      {Options{}, []string{train, "id,text\n0,a\n"}, "0=a/x | 1=b/y | 0=a", "name the file that has them last"},
		"overlapping":   {Options{}, []string{train, header + "0,a,x\n"}, "0=a/x | 1=b/y | 0=a/x", ""},
		"numbered":      {Options{NumberRows: true}, []string{train, "id,text\n0,c\n", "id,label\n3,x\n"}, "1=a/x | 2=b/y | 3=c | 3/x", ""},
		"other flags":   {Options{IDField: "ref", LabelField: "kind", Columns: []string{"ref", "text", "kind"}, SkipRows: 1}, []string{"-,-,-\n7,a,\n", "id,label\n7,x\n"}, "7=a | 7/x", ""},
		"guarded":       {Options{}, []string{header + "=1,a,\n", output + "'=1,'=x,1,given,,1,0,0,1\n"}, "=1=a | =1/=x", ""},
		"own spellings": {Options{}, []string{`{"id":"7.0","text":"a"}`, output + "7.0,1.0,1,given,one two three,1,0,1,0\n"}, "7.0=a | 7.0/1.0", ""},
		"own scores":    {Options{}, []string{train, `{"id":"0","label":"review","confidence":1,"scores":{"review":1},"source":"given","previous":null,"version":1}`}, "0=a/x | 1=b/y | 0/review", ""},
	} {
		t.Run(name, func(t *testing.T) {
			var paths []string
			for i, content := range c.files {
				paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint("part", i)))
				if err := os.WriteFile(paths[i], []byte(content), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			warnings := ""
			c.options.Warn = func(message string) { warnings += message }
			f, err := OpenAll(t.Context(), paths, c.options)
			if err != nil {
				t.Fatal(err)
			}
			events, err := drain(f)
			expect(t, events, err, c.want)
			if !strings.Contains(warnings, c.warned) || c.warned == "" && warnings != "" {
				t.Errorf("the warnings are %q, want %q", warnings, c.warned)
			}
		})
	}
}
