package encoder

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/encoder/tokenizer"
)

// defaultMaxLength is BERT's, for a model whose files give none.
const defaultMaxLength = 512

// config is what a model's files say about the steps around its network. They
// are the files that the sentence-transformers library writes.
type config struct {
	tokenizer     *tokenizer.Tokenizer
	tokenizerHash string
	maxLength     int
	lowercase     bool
	prefix        string
	pooling       []poolingMode
	// unpooled is how many leading tokens the pooling leaves out, for a model that does not pool its prefix.
	unpooled int
	// extraModule names a step after the pooling, which the network must then hold itself.
	extraModule string
}

func readConfig(ctx context.Context, f files, prefix string) (*config, error) {
	data, err := f.read(ctx, "tokenizer.json")
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no tokenizer.json %s. Check the name, or choose a sentence encoder that has one", f.where)
	} else if err != nil {
		return nil, err
	}
	c := &config{tokenizerHash: fmt.Sprintf("%x", sha256.Sum256(data)), prefix: prefix}
	if c.tokenizer, err = tokenizer.Parse(data); err != nil {
		return nil, fmt.Errorf("tokenizer.json: %w", err)
	}
	for _, read := range []func(context.Context, files) error{c.readLength, c.readPrefix, c.readPooling} {
		if err := read(ctx, f); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *config) tokenize(text string) []int32 {
	text = strings.TrimSpace(c.prefix + text)
	if c.lowercase {
		text = strings.ToLower(text)
	}
	return c.tokenizer.Encode(text, c.maxLength)
}

func (c *config) readLength(ctx context.Context, f files) error {
	var sentence struct {
		Length    int  `json:"max_seq_length"`
		Lowercase bool `json:"do_lower_case"`
	}
	var tokens struct {
		Length float64 `json:"model_max_length"`
	}
	var network struct {
		Type      string `json:"model_type"`
		Positions int    `json:"max_position_embeddings"`
	}
	if err := f.readOptional(ctx, "sentence_bert_config.json", &sentence); err != nil {
		return err
	}
	if err := f.readOptional(ctx, "tokenizer_config.json", &tokens); err != nil {
		return err
	}
	if err := f.readOptional(ctx, "config.json", &network); err != nil {
		return err
	}
	if tokens.Length > 1e6 { // "no limit" is written as 1e30
		tokens.Length = 0
	}
	c.lowercase = sentence.Lowercase
	c.maxLength = cmp.Or(sentence.Length, c.tokenizer.MaxLength, int(tokens.Length), defaultMaxLength)
	if network.Positions > 0 {
		// These number their positions from 2.
		if slices.Contains([]string{"roberta", "xlm-roberta", "camembert", "mpnet"}, network.Type) {
			network.Positions -= 2
		}
		c.maxLength = min(c.maxLength, network.Positions)
	}
	if before, after := c.tokenizer.Specials(); c.maxLength <= before+after {
		return fmt.Errorf("its files limit a text to %d tokens, which leaves room for no word", c.maxLength)
	}
	return nil
}

// readPrefix takes the prompt that fits best, since records are compared with each other and not with queries.
func (c *config) readPrefix(ctx context.Context, f files) error {
	var file struct {
		Prompts map[string]string
		Default string `json:"default_prompt_name"`
	}
	err := f.readOptional(ctx, "config_sentence_transformers.json", &file)
	p := file.Prompts
	c.prefix = cmp.Or(c.prefix, p["classification"], p["Classification"], p[file.Default])
	// A model that marks both sides of a search needs a mark, and uses the query's for symmetric tasks.
	if cmp.Or(p["document"], p["passage"]) != "" {
		c.prefix = cmp.Or(c.prefix, p["query"])
	}
	return err
}

func (c *config) readPooling(ctx context.Context, f files) error {
	var modules []struct{ Type, Path string }
	if err := f.readOptional(ctx, "modules.json", &modules); err != nil {
		return err
	}
	name, listed := "1_Pooling/config.json", false
	for _, module := range modules {
		switch kind := module.Type[strings.LastIndex(module.Type, ".")+1:]; kind {
		case "Transformer", "Normalize":
		case "Pooling":
			name, listed = path.Join(module.Path, "config.json"), true
		default:
			c.extraModule = kind
		}
	}
	var settings map[string]any
	if err := f.readOptional(ctx, name, &settings); err != nil {
		return err
	}
	if settings == nil && listed {
		return fmt.Errorf("modules.json names a pooling, but there is no %s %s", name, f.where)
	}
	var err error
	if c.pooling, err = parsePooling(settings); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if settings["include_prompt"] == false && c.prefix != "" {
		_, after := c.tokenizer.Specials()
		c.unpooled = len(c.tokenize("")) - after
	}
	return nil
}
