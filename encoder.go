package dynlp

import (
	"cmp"
	"context"
	"time"

	"github.com/dynlp/dynlp/internal/encoder"
)

// Encoder turns texts into vectors, which a labeller reads beside their words.
// [OpenEncoder] returns one, and labellers may share it.
type Encoder interface {
	// Encode returns a vector for each text, in order. Only its direction counts.
	Encode(ctx context.Context, texts []string) ([][]float32, error)
	// Dimensions returns the length of every vector.
	Dimensions() int
	// ID is not empty, and is equal for encoders whose vectors can be used together.
	// A loaded state that has another encodes its texts again.
	ID() string
	// String names the encoder in messages.
	String() string
	// Close frees the encoder. A labeller never calls it.
	Close() error
}

// EncoderOptions holds the settings of [OpenEncoder], which are the flags in docs/encoder.md.
type EncoderOptions struct {
	// Prefix goes before every text, in place of any that the model's files name.
	Prefix string
	// Weights is the ONNX file within a local model, and ONNXRuntime the library that runs it.
	Weights, ONNXRuntime string
	// CUDA runs a local model on the GPU.
	CUDA bool
	// Model and Token are a server's model and key.
	Model, Token string
	// Wait is how long a server may fail before that is an error. The default is two minutes.
	Wait time.Duration
}

// OpenEncoder opens a model on the Hugging Face hub, which it downloads once, or one in a
// folder, or the base URL of an OpenAI-compatible server. Only to that are texts sent.
func OpenEncoder(ctx context.Context, source string, o EncoderOptions) (Encoder, error) {
	opened, err := encoder.Open(ctx, encoder.Options{
		Source: source, Prefix: o.Prefix, Weights: o.Weights, Runtime: o.ONNXRuntime, CUDA: o.CUDA,
		Model: o.Model, Token: o.Token, MaxWait: cmp.Or(o.Wait, encoder.BoundedWait),
	})
	return opened, nameOptions(err)
}
