package keep

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/sink"
)

func TestRowsComeBack(t *testing.T) {
	const added = "dynlp_label,dynlp_confidence,dynlp_source\n"
	for name, c := range map[string]struct{ format, input, want, warning string }{
		"untouched": {"csv", ",text, n ,n2,n2\n0,\"a\r\nb\rc\", 007 ,=1,\n", ",text,\" n \",n2,n2," + added + "0,\"a\r\nb\rc\",\" 007 \",=1,,L1,0.5,inferred\n", "formulas"},
		"clash":     {"csv", "text,DYNLP_source\na b c,b\n", "text,DYNLP_source,dynlp_label_2,dynlp_confidence_2,dynlp_source_2\na b c,b,L1,0.5,inferred\n", "dynlp_label_2"},
		"no rows":   {"csv", "id,text\n", "id,text," + added, ""},
		"not live": {
			"csv", "id,text\n1,a\n1,b\n1,b\ngone,c\n1.2E+17,d\n",
			"id,text," + added + "1,a,,,replaced\n1,b,L1,0.5,inferred\n1,b,L1,0.5,inferred\ngone,c,,,removed\n1.2E+17,d,,,skipped\n", "--number-rows",
		},
		"fields that come late": {"csv", `{"text":"a"}` + "\n{\n" + `{"v":[1.10,2],"text":"b"}`, "text,v," + added + "a,,L1,0.5,inferred\nb,\"[1.10,2]\",L3,0.5,inferred\n", "could not be parsed"},
		"objects":               {"jsonl", "text,x,x\na,1,\n", `{"text":"a","x":"1","x.1":null,"dynlp_label":"L1","dynlp_confidence":0.5,"dynlp_source":"inferred"}` + "\n", ""},
	} {
		t.Run(name, func(t *testing.T) {
			warnings := ""
			rows := New(c.format, t.TempDir(), func(message string) { warnings += message })
			defer rows.Close()
			file, err := ingest.OpenReader(rows.Watch(t.Context()), "input", strings.NewReader(c.input), ingest.Options{SkipBad: true})
			for err == nil {
				_, err = file.Next(100)
			}
			if !errors.Is(err, io.EOF) {
				t.Fatal(err)
			}
			var out strings.Builder
			err = rows.Write(t.Context(), &out, func(id string) (sink.Change, bool) {
				return sink.Change{Label: "L" + id, Confidence: 0.5}, id != "gone"
			})
			if err != nil || out.String() != c.want || !strings.Contains(warnings, c.warning) {
				t.Errorf("got %q, the warnings %q and the error %v; want %q", &out, warnings, err, c.want)
			}
		})
	}
}
