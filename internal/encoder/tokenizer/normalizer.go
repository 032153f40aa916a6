package tokenizer

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

type normalizer func(string) string

type normalizerSpec struct {
	Type         string
	Normalizers  []*normalizerSpec
	CleanText    bool  `json:"clean_text"`
	SpaceChinese bool  `json:"handle_chinese_chars"`
	StripAccents *bool `json:"strip_accents"`
	Lowercase    bool
	StripLeft    bool   `json:"strip_left"`
	StripRight   bool   `json:"strip_right"`
	Charsmap     []byte `json:"precompiled_charsmap"`
	Pattern      struct{ String, Regex string }
	Content      string
}

func (s *normalizerSpec) build() (normalizer, error) {
	if s == nil {
		return chain(nil), nil
	}
	switch s.Type {
	case "Sequence":
		steps := make([]normalizer, len(s.Normalizers))
		for i, spec := range s.Normalizers {
			var err error
			if steps[i], err = spec.build(); err != nil {
				return nil, err
			}
		}
		return chain(steps), nil
	case "BertNormalizer":
		return s.bert(), nil
	case "Precompiled":
		return newCharsmap(s.Charsmap)
	case "NFC":
		return norm.NFC.String, nil
	case "NFD":
		return norm.NFD.String, nil
	case "NFKC":
		return norm.NFKC.String, nil
	case "NFKD":
		return norm.NFKD.String, nil
	case "Lowercase":
		return lowercase, nil
	case "StripAccents":
		return drop(unicode.M), nil
	case "Strip":
		return s.strip, nil
	case "Replace":
		return s.replace()
	}
	return nil, unsupported("normalizer", s.Type)
}

func chain(steps []normalizer) normalizer {
	return func(text string) string {
		for _, step := range steps {
			text = step(text)
		}
		return text
	}
}

func (s *normalizerSpec) bert() normalizer {
	var steps []normalizer
	if s.CleanText {
		steps = append(steps, clean)
	}
	if s.SpaceChinese {
		steps = append(steps, spaceIdeographs)
	}
	if s.StripAccents == nil && s.Lowercase || s.StripAccents != nil && *s.StripAccents {
		steps = append(steps, norm.NFD.String, drop(unicode.Mn))
	}
	if s.Lowercase {
		steps = append(steps, lowercase)
	}
	return chain(steps)
}

func (s *normalizerSpec) strip(text string) string {
	if s.StripLeft {
		text = strings.TrimLeftFunc(text, unicode.IsSpace)
	}
	if s.StripRight {
		text = strings.TrimRightFunc(text, unicode.IsSpace)
	}
	return text
}

func (s *normalizerSpec) replace() (normalizer, error) {
	if s.Pattern.String != "" {
		return strings.NewReplacer(s.Pattern.String, s.Content).Replace, nil
	}
	if s.Pattern.Regex == "" {
		return nil, errors.New("the Replace normalizer has no pattern")
	}
	// The library's \s covers all of Unicode, and Go's only ASCII.
	pattern, err := regexp.Compile(strings.NewReplacer(`\\`, `\\`, `\s`, `[\s\v\x{85}\p{Z}]`).Replace(s.Pattern.Regex))
	if err != nil {
		return nil, fmt.Errorf("the pattern of the Replace normalizer is not supported: %w", err)
	}
	return func(text string) string { return pattern.ReplaceAllLiteralString(text, s.Content) }, nil
}

// clean drops control characters and makes all white space plain.
func clean(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r >= ' ' && r <= '~':
			return r
		case r == '\t', r == '\n', r == '\r':
			return ' '
		case r == unicode.ReplacementChar, unicode.In(r, unicode.Cc, unicode.Cf, unicode.Co):
			return -1
		case unicode.IsSpace(r):
			return ' '
		}
		return r
	}, text)
}

// ideographs are the blocks that the library takes for Chinese.
var ideographs = &unicode.RangeTable{
	R16: []unicode.Range16{
		{Lo: 0x3400, Hi: 0x4DBF, Stride: 1}, {Lo: 0x4E00, Hi: 0x9FFF, Stride: 1}, {Lo: 0xF900, Hi: 0xFAFF, Stride: 1},
	},
	R32: []unicode.Range32{
		{Lo: 0x20000, Hi: 0x2A6DF, Stride: 1}, {Lo: 0x2A700, Hi: 0x2B81F, Stride: 1},
		{Lo: 0x2B920, Hi: 0x2CEAF, Stride: 1}, {Lo: 0x2F800, Hi: 0x2FA1F, Stride: 1},
	},
}

func spaceIdeographs(text string) string {
	var out strings.Builder
	out.Grow(len(text))
	for _, r := range text {
		if r > unicode.MaxASCII && unicode.Is(ideographs, r) {
			out.WriteString(" " + string(r) + " ")
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func drop(marks *unicode.RangeTable) normalizer {
	return func(text string) string {
		return strings.Map(func(r rune) rune {
			if r > unicode.MaxASCII && unicode.Is(marks, r) {
				return -1
			}
			return r
		}, text)
	}
}

// lowercase keeps the dot of İ, the one letter whose lower case is two characters.
func lowercase(text string) string { return strings.ToLower(strings.ReplaceAll(text, "İ", "i\u0307")) }
