// Package encoder turns texts into vectors with a pretrained sentence encoder:
// a model from the Hugging Face hub or a folder, run by ONNX Runtime, or an
// OpenAI-compatible server.
//
// Texts leave the process only if the source is a URL. On the CPU, a local
// model's vector for a text depends on neither the other texts nor the number of
// threads. Encoders with one ID give vectors that can be used together.
package encoder

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"
	"time"
)

// BoundedWait is the MaxWait of work that must come to an end.
const BoundedWait = 2 * time.Minute

// Options choose an encoder. Only Source is required.
type Options struct {
	// Source is a folder, a name on the hub with an optional @REVISION, or the base URL of a server.
	Source string
	// Prefix goes before every text, in place of any that the model's files name.
	Prefix string

	// Weights is the ONNX file within a local model, if not the usual one.
	Weights string
	// Runtime is ONNX Runtime's shared library, if not in the usual places.
	Runtime string
	// CUDA runs a local model on the GPU.
	CUDA bool
	// OnDownload hears how many bytes of a file have arrived. The total is -1 if unknown.
	OnDownload func(file string, done, total int64)

	// Model and Token are the server's model and key.
	Model, Token string
	// MaxWait is how long a server may fail before that is an error. Zero waits until the context ends.
	MaxWait time.Duration
	// OnRetry hears of each failure of a server that is waited out, from any goroutine.
	OnRetry func(cause error, pause time.Duration)
}

// An Encoder is safe for concurrent use.
type Encoder interface {
	// Encode returns a vector of unit length for each text, in order. A blank
	// text is no evidence, and gets zeros. Equal texts share one slice.
	Encode(ctx context.Context, texts []string) ([][]float32, error)
	// Dimensions returns the length of every vector.
	Dimensions() int
	// ID returns 32 hex digits, a hash of all that decides the vectors. It
	// leaves out where the model is kept and what runs it.
	ID() string
	// String describes the encoder for a log, without secrets.
	String() string
	// Close frees the model, once the calls under way have ended.
	Close() error
}

// Open readies an encoder and tries it on a fixed text, so that a wrong setting fails here.
func Open(ctx context.Context, options Options) (Encoder, error) {
	name, open := options.Source, openLocal
	if isURL(name) {
		name, open = withoutSecrets(name), openRemote
	}
	b, err := open(ctx, options)
	if err != nil {
		return nil, fmt.Errorf("encoder %s: %w", name, err)
	}
	return &encoder{backend: b, name: name}, nil
}

// A backend gives vectors of any length for texts that are distinct and not blank.
type backend interface {
	embed(ctx context.Context, texts []string) ([][]float32, error)
	Dimensions() int
	ID() string
	String() string
	Close() error
}

// encoder adds what all backends have in common.
type encoder struct {
	backend
	name string
}

func (e *encoder) String() string {
	return fmt.Sprintf("%s (%d dimensions, %s)", e.name, e.Dimensions(), e.backend)
}

func (e *encoder) Encode(ctx context.Context, texts []string) ([][]float32, error) {
	var distinct []string
	places := make(map[string]int, len(texts))
	for _, text := range texts {
		if _, seen := places[text]; !seen && strings.TrimSpace(text) != "" {
			places[text] = len(distinct)
			distinct = append(distinct, text)
		}
	}
	embedded, err := e.embed(ctx, distinct)
	for i := 0; err == nil && i < len(embedded); i++ {
		err = normalize(embedded[i])
	}
	if err != nil {
		return nil, fmt.Errorf("encoder %s: %w", e.name, err)
	}
	vectors, zeros := make([][]float32, len(texts)), make([]float32, e.Dimensions())
	for i, text := range texts {
		vectors[i] = zeros
		if place, ok := places[text]; ok {
			vectors[i] = embedded[place]
		}
	}
	return vectors, nil
}

// normalize scales a vector to unit length, unless it is zero.
func normalize(vector []float32) error {
	var squares float64
	for _, x := range vector {
		squares += float64(x) * float64(x)
	}
	if math.IsNaN(squares) || math.IsInf(squares, 0) {
		return errors.New("the model gave a vector that is not finite, so its weights may be corrupt")
	}
	if length := math.Sqrt(squares); length > 0 {
		for i, x := range vector {
			vector[i] = float32(float64(x) / length)
		}
	}
	return nil
}

// identity hashes its parts. States keep the result, so changing it makes them encode all their texts again.
func identity(parts ...any) string {
	hash := sha256.New()
	for _, part := range parts {
		text := fmt.Sprint(part)
		fmt.Fprintf(hash, "%d:%s", len(text), text)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:16])
}

func isURL(source string) bool {
	scheme, _, found := strings.Cut(strings.ToLower(source), "://")
	return found && (scheme == "http" || scheme == "https")
}

func withoutSecrets(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return "URL"
	}
	parsed.User, parsed.RawQuery = nil, ""
	return parsed.String()
}
