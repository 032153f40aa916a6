package jsonwriter

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestAnArrayReadsBack(t *testing.T) {
	texts := []string{"", `a "b" \ c`, "\x00\n\r\t\x1f", "日本語\u2028👍"}
	for n := range len(texts) + 1 {
		var out strings.Builder
		s := Stream{W: &out, IsArray: true}
		for _, text := range texts[:n] {
			if err := s.Write(func(dst []byte) []byte { return String(dst, text) }); err != nil {
				t.Fatal(err)
			}
		}
		var got []string
		if s.Close() != nil || json.Unmarshal([]byte(out.String()), &got) != nil || !slices.Equal(got, texts[:n]) {
			t.Errorf("wrote %s", &out)
		}
	}
}

func TestWhatJSONCannotHold(t *testing.T) {
	if got := string(String(Float(nil, float32(math.NaN())), "\xff")); got != "null\"\ufffd\"" {
		t.Errorf("got %q", got)
	}
}
