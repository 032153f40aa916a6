package tokenizer

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// The encoder suite compares real tokenizers with the tokenizers library.

const wordPieceFile = `{
	"truncation": {"max_length": 9},
	"added_tokens": [{"id": 2, "content": "[SEP]"}, {"id": 11, "content": "NEW", "normalized": true, "single_word": true}],
	"normalizer": {"type": "BertNormalizer", "clean_text": true, "handle_chinese_chars": true, "lowercase": true},
	"pre_tokenizer": {"type": "BertPreTokenizer"},
	"post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 1], "sep": ["[SEP]", 2]},
	"model": {"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##", "max_input_chars_per_word": 10,
		"vocab": {"[UNK]": 0, "[CLS]": 1, "[SEP]": 2, "un": 3, "##do": 4, "##ne": 5, "##done": 6, "cafe": 7, "$": 8, "好": 9, "##s": 10}}
}`

const unigramFile = `{
	"added_tokens": [{"id": 8, "content": "<mask>", "lstrip": true}],
	"normalizer": {"type": "Sequence", "normalizers": [{"type": "NFKC"}, {"type": "Replace", "pattern": {"Regex": "\\s+"}, "content": " "}]},
	"pre_tokenizer": {"type": "Metaspace", "replacement": "▁", "prepend_scheme": "first"},
	"post_processor": {"type": "TemplateProcessing", "single": [{"Sequence": {"id": "A"}}, {"SpecialToken": {"id": "</s>"}}],
		"special_tokens": {"</s>": {"ids": [1]}}},
	"model": {"unk_id": 0, "byte_fallback": true,
		"vocab": [["<unk>", 0], ["</s>", 0], ["▁", -1], ["a", -2], ["b", -2], ["▁a", -2.5], ["ab", -1], ["<0x7A>", 0]]}
}`

func TestEncode(t *testing.T) {
	for file, cases := range map[string]map[string][]int32{
		wordPieceFile: {
			"":                 {1, 2},
			"Undone undos":     {1, 3, 6, 3, 4, 10, 2},
			"CAF\u200bÉ$好好":    {1, 7, 8, 9, 9, 2},
			"undox un\xff":     {1, 0, 3, 2},
			"undonedonedone":   {1, 0, 2},
			"un[SEP]un":        {1, 3, 2, 3, 2},
			"New news":         {1, 11, 0, 2},
			"$ $ $ $ undos un": {1, 8, 8, 8, 8, 3, 2},
		},
		unigramFile: {
			"ab":         {2, 6, 1},
			"ａ\u2028\tb": {5, 2, 4, 1},
			"axyb":       {5, 0, 4, 1},
			"azzb":       {5, 7, 7, 4, 1},
			"a <mask>a":  {5, 8, 3, 1},
		},
	} {
		tokenizer, err := Parse([]byte(file))
		if err != nil {
			t.Fatal(err)
		}
		for text, want := range cases {
			if got := tokenizer.Encode(text, 7); !slices.Equal(got, want) {
				t.Errorf("%q: got %v, want %v", text, got, want)
			}
		}
	}
}

func TestUnigramFindsTheBestOfAllCuts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	word := func(length int) (text string) {
		for range length {
			text += []string{"a", "b", "é"}[random.IntN(3)]
		}
		return text
	}
	scores := map[string]float64{"a": -3, "b": -4, "é": -5}
	vocabulary := [][2]any{{"<unk>", 0}, {"a", -3}, {"b", -4}, {"é", -5}}
	for len(scores) < 40 {
		if piece := word(2 + random.IntN(3)); scores[piece] == 0 {
			scores[piece] = -float64(1 + random.IntN(12))
			vocabulary = append(vocabulary, [2]any{piece, scores[piece]})
		}
	}
	encoded, _ := json.Marshal(vocabulary)
	model, err := newUnigram(modelSpec{Vocab: encoded, UnknownID: new(int32)})
	if err != nil {
		t.Fatal(err)
	}
	var best func(string) float64
	best = func(text string) float64 {
		if text == "" {
			return 0
		}
		score := math.Inf(-1)
		for end := 1; end <= len(text); end++ {
			if first, ok := scores[text[:end]]; ok {
				score = max(score, first+best(text[end:]))
			}
		}
		return score
	}
	for range 300 {
		text, joined, score := word(1+random.IntN(9)), "", 0.0
		for _, id := range model.appendIDs(nil, text) {
			piece := vocabulary[id][0].(string)
			joined, score = joined+piece, score+scores[piece]
		}
		if joined != text || score != best(text) {
			t.Fatalf("%q: the pieces spell %q and score %v; the best is %v", text, joined, score, best(text))
		}
	}
}

func TestCharsmap(t *testing.T) {
	// One rule: A is replaced by xy. Its node leads to a leaf in the next unit.
	units := make([]uint32, 256)
	units['A'], units['A'^1] = 1<<10|1<<8|'A', 1<<31|2
	data, _ := binary.Append(binary.LittleEndian.AppendUint32(nil, 4*256), binary.LittleEndian, units)
	normalize, err := newCharsmap(append(data, "_\x00xy\x00"...))
	if err != nil {
		t.Fatal(err)
	}
	// The mark in a short grapheme is lost, and those in a long one stay.
	if got, want := normalize("BAé A\u0301 A\u0301\u0301\u0301"), "Bxyé xy xy\u0301\u0301\u0301"; got != want {
		t.Errorf("got %+q, want %+q", got, want)
	}
	if _, err := newCharsmap(data[:100]); err == nil {
		t.Error("a table that is cut short was accepted")
	}
}

func TestParseRefusesWhatItCannotFollow(t *testing.T) {
	change := func(from, to string) string { return strings.Replace(wordPieceFile, from, to, 1) }
	for file, want := range map[string]string{
		wordPieceFile[:100]:                      "not a tokenizer",
		`{}`:                                     "no vocabulary",
		`{"model": {"vocab": {}, "merges": []}}`: "the BPE tokenizer is not supported",
		`{"model": {"vocab": [], "unk_id": 0}}`:  "lacks its unknown token",
		change("[UNK]", "?"):                     "lacks its unknown token",
		change("BertNormalizer", "Nmt"):          "the Nmt normalizer",
		change("BertPreTokenizer", "Digits"):     "the Digits pre-tokenizer",
		change("BertProcessing", "ByteLevel"):    "the ByteLevel post-processor",
	} {
		if _, err := Parse([]byte(file)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
