// Package tokenizer turns a text into the token ids that a pretrained model
// expects, as its tokenizer.json describes: added tokens, a normalizer, a
// pre-tokenizer, WordPiece or SentencePiece's unigram model, and special tokens.
//
// The ids are those of Hugging Face's tokenizers library, quirks included,
// since models are trained on them. A step that is not implemented is an error
// when the file is read, never a guess. A Tokenizer is safe for concurrent use.
package tokenizer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Tokenizer is a parsed tokenizer.json.
type Tokenizer struct {
	// MaxLength is the length that the file truncates to, or 0.
	MaxLength int

	rawTokens, normalizedTokens addedTokens
	normalize                   normalizer
	split                       preTokenizer
	model                       model
	frame                       frame
}

// A model appends the ids of one word.
type model interface {
	appendIDs(ids []int32, word string) []int32
}

// Parse reads the content of a tokenizer.json.
func Parse(data []byte) (*Tokenizer, error) {
	var file struct {
		Truncation struct {
			MaxLength int `json:"max_length"`
		}
		AddedTokens   []addedToken `json:"added_tokens"`
		Normalizer    *normalizerSpec
		PreTokenizer  *preTokenizerSpec  `json:"pre_tokenizer"`
		PostProcessor *postProcessorSpec `json:"post_processor"`
		Model         modelSpec
	}
	if err := json.Unmarshal(data, &file); err != nil {
		return nil, fmt.Errorf("not a tokenizer: %w", err)
	}
	t := &Tokenizer{MaxLength: file.Truncation.MaxLength}
	var err error
	if t.model, err = file.Model.build(); err != nil {
		return nil, err
	}
	if t.normalize, err = file.Normalizer.build(); err != nil {
		return nil, err
	}
	if t.split, err = file.PreTokenizer.build(); err != nil {
		return nil, err
	}
	if t.frame, err = file.PostProcessor.build(); err != nil {
		return nil, err
	}
	for _, token := range file.AddedTokens {
		if token.Normalized {
			token.Content = t.normalize(token.Content)
			t.normalizedTokens.add(token)
		} else {
			t.rawTokens.add(token)
		}
	}
	return t, nil
}

// Specials returns how many special tokens go before and after every text.
func (t *Tokenizer) Specials() (before, after int) { return len(t.frame.before), len(t.frame.after) }

// Encode returns the ids of text between the special tokens. The end of the
// text is cut to keep within maxLength, which must leave room for them.
func (t *Tokenizer) Encode(text string, maxLength int) []int32 {
	limit := maxLength - len(t.frame.after)
	ids := slices.Clone(t.frame.before)
	first := true
	for raw := range t.rawTokens.cut(strings.ToValidUTF8(text, "\uFFFD")) {
		if len(ids) >= limit {
			break
		}
		if raw.isToken {
			ids, first = append(ids, raw.id), false
			continue
		}
		for part := range t.normalizedTokens.cut(t.normalize(raw.text)) {
			if part.isToken {
				ids = append(ids, part.id)
			} else {
				t.split(part.text, first, func(word string) bool {
					ids = t.model.appendIDs(ids, word)
					return len(ids) < limit
				})
			}
			first = false
		}
	}
	return slices.Concat(ids[:min(len(ids), limit)], t.frame.after)
}

type modelSpec struct {
	Type         string
	Vocab        json.RawMessage
	Merges       json.RawMessage
	UnknownToken string `json:"unk_token"`
	UnknownID    *int32 `json:"unk_id"`
	Continuation string `json:"continuing_subword_prefix"`
	MaxWordRunes int    `json:"max_input_chars_per_word"`
	ByteFallback bool   `json:"byte_fallback"`
}

func (s modelSpec) build() (model, error) {
	// Older files name no type, and are told apart by their fields.
	switch {
	case s.Vocab == nil:
		return nil, errors.New("not a tokenizer: it has no vocabulary")
	case s.Type == "WordPiece", s.Type == "" && s.MaxWordRunes > 0:
		return newWordPiece(s)
	case s.Type == "Unigram", s.Type == "" && s.UnknownID != nil:
		return newUnigram(s)
	case s.Merges != nil:
		s.Type = "BPE"
	}
	return nil, fmt.Errorf("%w, only WordPiece and Unigram", unsupported("tokenizer", s.Type))
}

func unsupported(step, kind string) error {
	return fmt.Errorf("the %s %s is not supported", cmp.Or(kind, "unnamed"), step)
}
