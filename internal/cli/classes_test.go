package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const threeVertices = `{"id": "a", "edges": {}, "label": "Bugs"}
{"id": "b", "edges": {}, "label": "praise"}
{"id": "c", "edges": {}, "label": "a, b"}
{"id": "x", "edges": {"a": 3, "b": 1}}
`

func TestFlagsForClassesAndScores(t *testing.T) {
	file := tempFile(t, "graph.jsonl", threeVertices)
	for flags, want := range map[string]string{
		"--min-confidence=0.8":                   `"id":"x","label":null,"confidence":0.75,"scores":{"Bugs":0.75,"praise":0.25,"a, b":0}`,
		"--top=1":                                `"id":"x","label":"Bugs","confidence":0.75,"scores":{"Bugs":0.75},`,
		"--rename=bugs=bug;--rename=a, b=other":  `"scores":{"bug":0.75,"praise":0.25,"other":0}`,
		"--rename=bugs=feedback,praise=feedback": `"scores":{"feedback":1,"a, b":0}`,
	} {
		args := append([]string{"label", file, "--model=harmonic"}, strings.Split(flags, ";")...)
		if out := runDynlp(t, args...).expect(t, 0, "").stdout; !strings.Contains(out, want) {
			t.Errorf("%s: got %s", flags, out)
		}
	}
	table := filepath.Join(t.TempDir(), "labels.csv")
	runDynlp(t, "label", file, "--model=harmonic", "--top=1", "--out", table).expect(t, 0, "")
	if got, err := os.ReadFile(table); err != nil || !strings.Contains(string(got), "score_Bugs,score_praise") || !strings.Contains(string(got), ",0.75,,") {
		t.Errorf("got %s, %v", got, err)
	}
	for flag, want := range map[string]string{
		"--min-confidence=80": "from 0 to 1", "--top=-1": "negative", "--rename=bugs": "bugs=bug", "--rename=a=b,b=a": "circle",
	} {
		runDynlp(t, "label", file, flag).expect(t, exitUsage, want)
	}
}

func TestThemesOfAFileWithoutLabels(t *testing.T) {
	rows := "id,text\n"
	for i := range 15 {
		rows += fmt.Sprintf("%d,%s\n", i, []string{"parcel came late", "parcel came late", "kettle leaks"}[i%3])
	}
	file, themes := tempFile(t, "reviews.csv", rows), filepath.Join(t.TempDir(), "themes.jsonl")
	runDynlp(t, "label", file, "--themes", themes).expect(t, 0, "")
	got, err := os.ReadFile(themes)
	if lines := strings.Split(string(got), "\n"); err != nil || len(lines) != 3 || !strings.HasPrefix(lines[1], `{"words":["kettle","leaks"],"size":5,`) {
		t.Errorf("got %s, %v", got, err)
	}
	runDynlp(t, "label", file, "--themes", file).expect(t, exitUsage, "a file of its own")
	runDynlp(t, "label", file, "--themes", themes+".csv").expect(t, exitUsage, ".jsonl")
}
