package sink

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/codec/confluent"
	"github.com/dynlp/dynlp/internal/codec/parse"
	"github.com/dynlp/dynlp/internal/codec/registry"
	"github.com/dynlp/dynlp/internal/codec/registry/registrytest"
)

var (
	classes = []string{"bad", "good"}
	unknown = Change{ID: "r0", Version: 1}
	flipped = Change{ID: "r\"1\n", Label: "good", Confidence: 0.75, Classes: classes, Scores: []float32{0.25, 0.75}, Source: Inferred, Previous: "bad", Version: 17}
	limits  = parse.Limits(ingest.DefaultOptions().Limits)
)

// flatten gives each leaf of v by its path. Null is "null".
func flatten(v parse.Value, prefix string, into map[string]string) map[string]string {
	for _, item := range v.Items {
		switch item.Kind {
		case parse.Object:
			flatten(item, "score_", into)
		case parse.Null:
			into[prefix+item.Name] = "null"
		default:
			into[prefix+item.Name] = item.Text
		}
	}
	return into
}

var flippedFields = map[string]string{
	"id": flipped.ID, "label": "good", "confidence": "0.75", "score_bad": "0.25", "score_good": "0.75", "source": "inferred", "previous": "bad", "version": "17",
}

func TestJSON(t *testing.T) {
	for want, c := range map[string]Change{
		`{"id":"r0","label":null,"confidence":0,"scores":{},"source":"inferred","previous":null,"version":1}`: unknown,
		`{"id":"r1","deleted":true,"version":2}`: {ID: "r1", Deleted: true, Version: 2},
	} {
		if got := string(appendJSON(nil, c)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	var back struct{ ID string }
	const awkward = "\x00\x1f\\\"\u2028é\t"
	if err := json.Unmarshal(appendJSON(nil, Change{ID: awkward}), &back); err != nil || back.ID != awkward {
		t.Errorf("got %q, %v", back.ID, err)
	}
}

func TestMessagesDecodeUnderTheirSchemas(t *testing.T) {
	server := registrytest.Start(t)
	client, err := registry.New(registry.Config{URL: server.URL}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"avro", "protobuf"} {
		server.Outage.Store(1)
		e, err := NewEncoder(t.Context(), EncoderOptions{Format: name, Topic: name, Registry: ingest.Registry{URL: server.URL}})
		if err != nil {
			t.Fatal(err)
		}
		decoder := confluent.NewDecoder(client, limits)
		v, err := decoder.Decode(t.Context(), confluent.Origin{Topic: name}, e.Encode(flipped), strings.ToUpper(name))
		if got := flatten(v, "", map[string]string{}); err != nil || !reflect.DeepEqual(got, flippedFields) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		if v, err = decoder.Decode(t.Context(), confluent.Origin{Topic: name}, e.Encode(unknown), ""); err != nil || !v.Exact("label").IsNull() {
			t.Errorf("%s: got %v, %v", name, v, err)
		}
		if e.Encode(Change{ID: "r1", Deleted: true}) != nil {
			t.Errorf("%s: a deletion is no tombstone", name)
		}
	}
	if _, err := NewEncoder(t.Context(), EncoderOptions{Format: "avro", Topic: "t"}); !errors.Is(err, ingest.ErrOptions) {
		t.Errorf("without a registry: %v", err)
	}
}

func write(t *testing.T, path string, changes ...Change) {
	t.Helper()
	w, err := Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Discard()
	for _, c := range changes {
		err = errors.Join(err, w.Write(c))
	}
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
}

func readBack(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	source, err := parse.Open(path, strings.NewReader(content(t, path)), parse.Options{Limits: limits})
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	read, _ := source.Read() // too few rows fail the caller
	for _, row := range read {
		rows = append(rows, flatten(row.Value, "", map[string]string{}))
	}
	return rows
}

func content(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestEveryFileFormat(t *testing.T) {
	for _, name := range []string{"a.jsonl", "a.CSV", "a.tsv.gz", "a.jsonl.zst", "a.parquet", "a.arrow"} {
		path := filepath.Join(t.TempDir(), name)
		write(t, path, unknown, flipped)
		if rows := readBack(t, path); len(rows) != 2 || rows[0]["id"] != "r0" || rows[0]["label"] != "null" || !reflect.DeepEqual(rows[1], flippedFields) {
			t.Errorf("%s: got %v", name, rows)
		}
		write(t, path)
		if rows := readBack(t, path); len(rows) != 0 {
			t.Errorf("%s: got %v from no labels", name, rows)
		}

		graph, err := CreateGraph(path)
		if err != nil {
			t.Fatal(err)
		}
		if err := errors.Join(graph.Write("a", "b", 0.5), graph.Close()); err != nil {
			t.Fatal(err)
		}
		if rows, want := readBack(t, path), []map[string]string{{"source": "a", "target": "b", "weight": "0.5"}}; !reflect.DeepEqual(rows, want) {
			t.Errorf("%s: got the edges %v", name, rows)
		}
	}
}

func TestCSVHoldsNoFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "@SUM(A1)": "'@SUM(A1)", "+A1": "'+A1", "-1+A1": "'-1+A1", "\t=A1": "'\t=A1", "＝A1": "'＝A1", "a;=A1": "a;'=A1",
		"-1": "-1", "a-b=c": "a-b=c",
	} {
		path := filepath.Join(t.TempDir(), "a.csv")
		write(t, path, Change{ID: text, Label: text, Previous: text})
		if row := readBack(t, path)[0]; row["id"] != want || row["label"] != want || row["previous"] != want {
			t.Errorf("%q became %v", text, row)
		}
	}
}

func TestAFailedRunKeepsTheLastFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.csv")
	write(t, path, flipped)
	before := content(t, path)
	w, err := Create(path)
	if err != nil {
		t.Fatal(err)
	}
	if w.Write(Change{ID: "r1", Deleted: true}) == nil {
		t.Error("a table took a deletion")
	}
	w.Discard()
	if left, _ := os.ReadDir(dir); content(t, path) != before || len(left) != 1 {
		t.Errorf("left %v", left)
	}
}

func TestBadPaths(t *testing.T) {
	dir := t.TempDir()
	_, extension := Create(filepath.Join(dir, "a.ods"))
	_, folder := Create(filepath.Join(dir, "absent", "a.csv"))
	_, changes := CreateChanges(filepath.Join(dir, "a.csv"))
	if !errors.Is(extension, ingest.ErrOptions) || !errors.Is(folder, os.ErrNotExist) || !errors.Is(changes, ingest.ErrOptions) {
		t.Errorf("got %v; %v; %v", extension, folder, changes)
	}
}

func TestScoresFindTheirColumnsInAnyOrder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.csv")
	write(t, path,
		Change{ID: "a", Label: "good", Classes: []string{"good", "bad"}, Scores: []float32{0.75, 0.25}},
		Change{ID: "b", Label: "Bad", Classes: []string{"Bad", "good"}, Scores: []float32{0.875, 0.125}})
	if row := readBack(t, path)[1]; row["score_bad"] != "0.875" || row["score_good"] != "0.125" {
		t.Errorf("got %v", row)
	}
}
