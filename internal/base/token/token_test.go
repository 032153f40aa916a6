package token

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func words(s *Splitter, text string) []string {
	var out []string
	for _, t := range s.Split(text) {
		out = append(out, string(s.Bytes(t)))
	}
	return out
}

var examples = []struct{ name, text, want string }{
	{"words", "A GREAT film, isn't it? 10/10", "great film isn it 10 10"},
	{"nothing", "1 2", ""},
	{"tags", `good<br /><br/>bad <a href="x y">link</a><!-- note -->`, "good bad link"},
	{"prose in brackets", "price <ten and quality> all <3", "price ten and quality all"},
	{"entities", "caf&eacute; fish&amp;chips &#x41;&#66; rock&notes &", "café fish chips ab rock notes"},
	{"normal forms", "Cafe\u0301 CAFÉ ﬁne ＷＩＤＥ", "café café fine wide"},
	{"case folding", "STRASSE Straße ΟΔΟΣ οδος ХОРОШО", "strasse strasse οδοσ οδοσ хорошо"},
	{"combining marks", "बहुत अच्छी फ़िल्म। جَيِّد", "बहुत अच्छी फ़िल्म جَيِّد"},
	{"invisible characters", "won\u00adder\u200dful one\u200btwo جـــيد", "wonderful one two جيد"},
	{"ideographs", "很好。ok看", "很 好 很好 ok 看"},
	{"no spaces", "ดีมาก", "ดีม มา ดีมา าก มาก"},
	{"emoji", "👍🏽👍ok❤️🇫🇷", "👍 👍 ok ❤ 🇫🇷"},
	{"invalid bytes", "ab\xffcd\xe2\x82", "ab cd"},
}

func TestSplit(t *testing.T) {
	for _, c := range examples {
		if got := strings.Join(words(&Splitter{}, c.text), " "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestMinorTokens(t *testing.T) {
	if got := strings.Join(words(&Splitter{Minor: true}, "I don't<br>care!"), " "); got != "i don ' t care !" {
		t.Errorf("got %q", got)
	}
}

func TestPlainMatchesItsPattern(t *testing.T) {
	pattern := regexp.MustCompile(`[\pL\pN_]{2,}`)
	alphabet := []rune("abcXYZ0189__éÉж好½\u0301  <>&;@[`{/:")
	random := rand.New(rand.NewPCG(1, 2))
	s := Splitter{Plain: true}
	for range 5000 {
		text := make([]rune, random.IntN(40))
		letters := alphabet[:1+random.IntN(len(alphabet))]
		for i := range text {
			text[i] = letters[random.IntN(len(letters))]
		}
		want := pattern.FindAllString(strings.ToLower(string(text)), -1)
		if got := words(&s, string(text)); !slices.Equal(got, want) {
			t.Fatalf("%q: got %q, want %q", string(text), got, want)
		}
	}
}

func FuzzSplit(f *testing.F) {
	for _, c := range examples {
		f.Add(c.text, false)
	}
	f.Fuzz(func(t *testing.T, text string, plain bool) {
		s := Splitter{Plain: plain, Minor: !plain}
		s.Split("left over from an earlier, longer text: é &amp; <b>")
		hashes := map[string]uint64{}
		for _, token := range s.Split(text) {
			word := string(s.Bytes(token))
			if word == "" || strings.Contains(word, " ") {
				t.Fatalf("token %q", word)
			}
			if hash, seen := hashes[word]; seen && hash != token.Hash {
				t.Fatalf("%q has two hashes", word)
			}
			hashes[word] = token.Hash
		}
		if fresh := (Splitter{Plain: plain, Minor: !plain}); !slices.Equal(words(&fresh, text), words(&s, text)) {
			t.Fatal("an earlier text changed the tokens")
		}
	})
}
