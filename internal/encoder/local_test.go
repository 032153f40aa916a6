package encoder

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

// A fakeSession gives each token the vector (id, 1).
type fakeSession struct {
	// scaleByBatch imitates dynamic quantisation.
	scaleByBatch bool
	output       string
	runs         atomic.Int32
}

func (*fakeSession) Inputs() []string { return []string{"attention_mask", "input_ids"} }

func (s *fakeSession) Outputs() []string { return []string{"pooler_output", s.output} }

func (*fakeSession) Close() {}

func (s *fakeSession) Run(inputs [][]int32, rows int, output string, read func([]int64, []float32) error) error {
	s.runs.Add(1)
	var values []float32
	for i, id := range inputs[1] {
		values = append(values, float32(id), float32(inputs[0][i]))
		if s.scaleByBatch {
			values[2*i] /= float32(slices.Max(inputs[1]))
		}
	}
	if output == pooledOutput {
		return read([]int64{int64(rows), 1}, slices.Repeat([]float32{-3}, rows))
	}
	return read([]int64{int64(rows), int64(len(inputs[1]) / rows), 2}, values)
}

type modelFiles map[string]string

var baseFiles = modelFiles{"model.onnx": "weights", "tokenizer.json": `{
	"pre_tokenizer": {"type": "WhitespaceSplit"},
	"post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 1], "sep": ["[SEP]", 2]},
	"model": {"type": "WordPiece", "unk_token": "?", "vocab": {"?": 0, "a": 3, "b": 6, "parcel": 9, "query:": 30}}}`}

// openFake opens a folder of the base files with changes, where an empty file is left out.
func openFake(t *testing.T, s *fakeSession, changes modelFiles) (*encoder, error) {
	root, all := t.TempDir(), maps.Clone(baseFiles)
	maps.Copy(all, changes)
	maps.DeleteFunc(all, func(_, content string) bool { return content == "" })
	for name, content := range all {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	if s.output == "" {
		s.output = "last_hidden_state"
	}
	c, err := readConfig(t.Context(), folder(root), "")
	if err != nil {
		return nil, err
	}
	w, err := folder(root).findWeights(t.Context(), "")
	if err != nil {
		return nil, err
	}
	l, err := newLocal(s, c, w, false)
	return &encoder{backend: l, name: "fake"}, err
}

func mustOpenFake(t *testing.T, s *fakeSession, changes modelFiles) *encoder {
	t.Helper()
	e, err := openFake(t, s, changes)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func mustEncode(t *testing.T, e Encoder, texts ...string) [][]float32 {
	t.Helper()
	vectors, err := e.Encode(t.Context(), texts)
	if err != nil {
		t.Fatal(err)
	}
	return vectors
}

func TestFilesDecideTheVectorAndTheID(t *testing.T) {
	const pooling, prompts = "1_Pooling/config.json", "config_sentence_transformers.json"
	const search = `{"prompts": {"query": "query: ", "passage": "b "}}`
	ids := map[string]bool{}
	// The text's ids are 1, 3, 0, 2.
	for _, c := range []struct {
		files modelFiles
		want  []float32
	}{
		{nil, []float32{1.5, 1}},
		{modelFiles{"model.onnx": "others"}, []float32{1.5, 1}},
		{modelFiles{"model.onnx_data": "more"}, []float32{1.5, 1}},
		{modelFiles{pooling: `{"pooling_mode_cls_token": true}`}, []float32{1, 1}},
		{modelFiles{pooling: `{"pooling_mode": "lasttoken"}`}, []float32{2, 1}},
		{modelFiles{pooling: `{"pooling_mode_weightedmean_tokens": true}`}, []float32{15, 10}},
		{modelFiles{pooling: `{"pooling_mode": ["max", "mean_sqrt_len_tokens"]}`}, []float32{3, 1, 3, 2}},
		{modelFiles{"modules.json": `[{"type": "x.Pooling", "path": "p"}]`, "p/config.json": `{"pooling_mode": "max"}`}, []float32{3, 1}},
		{modelFiles{"sentence_bert_config.json": `{"max_seq_length": 3}`, "tokenizer_config.json": `{"model_max_length": 9}`}, []float32{2, 1}},
		{modelFiles{"sentence_bert_config.json": `{"do_lower_case": true}`}, []float32{3, 1}},
		{modelFiles{"tokenizer_config.json": `{"model_max_length": 1e30}`, "config.json": `{"model_type": "mpnet", "max_position_embeddings": 6}`}, []float32{1.5, 1}},
		{modelFiles{prompts: search}, []float32{36, 5}},
		{modelFiles{prompts: `{"prompts": {"x": "b "}, "default_prompt_name": "x"}`}, []float32{12, 5}},
		{modelFiles{prompts: search, pooling: `{"pooling_mode": "mean", "include_prompt": false}`}, []float32{5, 3}},
	} {
		e := mustOpenFake(t, &fakeSession{}, c.files)
		_ = normalize(c.want)
		got := mustEncode(t, e, "a B")[0]
		if !slices.EqualFunc(got, c.want, func(x, y float32) bool { return math.Abs(float64(x-y)) < 1e-6 }) {
			t.Errorf("%v: got %v, want %v", c.files, got, c.want)
		}
		if ids[e.ID()] {
			t.Errorf("%v has the ID of another model", c.files)
		}
		ids[e.ID()] = true
	}
}

// States keep the ID, so it must not change with the folder or the release.
func TestIDIsStable(t *testing.T) {
	for _, files := range []modelFiles{nil, {"model.onnx": "", "onnx/model.onnx": "weights", "config.json": "{}"}} {
		if got, want := mustOpenFake(t, &fakeSession{}, files).ID(), "f3fac0c4adba0528aaae34211280dfc2"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestVectorDoesNotDependOnItsBatch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	texts := make([]string, 300)
	for i := range texts {
		for range random.IntN(8) {
			texts[i] += []string{"a ", "b ", "parcel "}[random.IntN(3)]
		}
	}
	for _, scaleByBatch := range []bool{false, true} {
		s := &fakeSession{scaleByBatch: scaleByBatch}
		e := mustOpenFake(t, s, nil)
		together := mustEncode(t, e, texts...)
		if runs := s.runs.Load(); !scaleByBatch && runs > 20 {
			t.Errorf("%d runs for 7 lengths", runs)
		}
		for i, text := range texts {
			if alone := mustEncode(t, e, text)[0]; !slices.Equal(alone, together[i]) {
				t.Fatalf("%q: %v alone, %v in a batch", text, alone, together[i])
			}
		}
	}
}

func TestExportWithItsOwnPooling(t *testing.T) {
	e := mustOpenFake(t, &fakeSession{output: pooledOutput}, modelFiles{"modules.json": `[{"type": "x.Dense"}]`})
	if got := fmt.Sprint(mustEncode(t, e, "a", "b")); got != "[[-1] [-1]]" {
		t.Error(got)
	}
}

func TestUnsuitableFiles(t *testing.T) {
	for want, files := range map[string]modelFiles{
		"no tokenizer.json in the folder":   {"tokenizer.json": ""},
		"no onnx/model.onnx or model.onnx":  {"model.onnx": ""},
		"config.json is corrupt":            {"config.json": "{"},
		"lacks the Dense step":              {"modules.json": `[{"type": "x.Dense"}]`},
		"there is no p/config.json":         {"modules.json": `[{"type": "x.Pooling", "path": "p"}]`},
		`pooling "median" is not supported`: {"1_Pooling/config.json": `{"pooling_mode": "median"}`},
		"leaves room for no word":           {"config.json": `{"model_type": "xlm-roberta", "max_position_embeddings": 4}`},
	} {
		if _, err := openFake(t, &fakeSession{}, files); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCancelAndClose(t *testing.T) {
	e := mustOpenFake(t, &fakeSession{}, nil)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := e.Encode(ctx, []string{"a"}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	if err := errors.Join(e.Close(), e.Close()); err != nil {
		t.Error(err)
	}
	if _, err := e.Encode(t.Context(), []string{"a"}); !strings.Contains(fmt.Sprint(err), "closed") {
		t.Error(err)
	}
}
