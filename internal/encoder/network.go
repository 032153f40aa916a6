package encoder

import (
	"fmt"
	"slices"
	"strings"
)

// A session runs an ONNX model. It is an onnx.Session, except in tests.
type session interface {
	Inputs() []string
	Outputs() []string
	Run(inputs [][]int32, rows int, output string, read func(shape []int64, values []float32) error) error
	Close()
}

// pooledOutput is a vector for each text, from an export that holds its own pooling.
const pooledOutput = "sentence_embedding"

// inputValues gives each input that text models have its value for a token.
// Batches are never padded, so every token is attended to.
var inputValues = map[string]func(id int32, position int) int32{
	"input_ids":      func(id int32, _ int) int32 { return id },
	"attention_mask": func(int32, int) int32 { return 1 },
	"token_type_ids": func(int32, int) int32 { return 0 },
	"position_ids":   func(_ int32, position int) int32 { return int32(position) },
}

// A network turns token ids into a vector for each text.
type network struct {
	session session
	config  *config
	output  string
}

func newNetwork(s session, c *config) (*network, error) {
	unknown := func(name string) bool { return inputValues[name] == nil }
	if !slices.Contains(s.Inputs(), "input_ids") || slices.ContainsFunc(s.Inputs(), unknown) {
		return nil, fmt.Errorf("it takes %s, where a sentence encoder takes input_ids and an attention_mask", strings.Join(s.Inputs(), ", "))
	}
	// The rest, such as logits and pooler_output, were not trained to be compared.
	for _, output := range []string{pooledOutput, "last_hidden_state", "token_embeddings"} {
		if !slices.Contains(s.Outputs(), output) {
			continue
		}
		if c.extraModule != "" && output != pooledOutput {
			return nil, fmt.Errorf("it lacks the %s step that modules.json lists. "+
				"Export it with `optimum-cli export onnx --library-name sentence_transformers`", c.extraModule)
		}
		return &network{s, c, output}, nil
	}
	return nil, fmt.Errorf("it gives %s, where a sentence encoder gives last_hidden_state, token_embeddings or %s. "+
		"Export it for the task feature-extraction", strings.Join(s.Outputs(), ", "), pooledOutput)
}

// run encodes texts that have one number of tokens.
func (n *network) run(texts [][]int32) ([][]float32, error) {
	length := len(texts[0])
	inputs := make([][]int32, len(n.session.Inputs()))
	for i, name := range n.session.Inputs() {
		value := inputValues[name]
		inputs[i] = make([]int32, 0, len(texts)*length)
		for _, ids := range texts {
			for position, id := range ids {
				inputs[i] = append(inputs[i], value(id, position))
			}
		}
	}
	leading := []int64{int64(len(texts)), int64(length)}
	if n.output == pooledOutput {
		leading = leading[:1]
	}
	vectors := make([][]float32, 0, len(texts))
	err := n.session.Run(inputs, len(texts), n.output, func(shape []int64, values []float32) error {
		if len(values) == 0 || !slices.Equal(shape[:len(shape)-1], leading) {
			return fmt.Errorf("%s has the shape %v for %d texts of %d tokens", n.output, shape, len(texts), length)
		}
		for text := range slices.Chunk(values, len(values)/len(texts)) {
			if n.output == pooledOutput {
				vectors = append(vectors, slices.Clone(text))
			} else {
				vectors = append(vectors, pool(n.config.pooling, text, len(text)/length, n.config.unpooled))
			}
		}
		return nil
	})
	return vectors, err
}
