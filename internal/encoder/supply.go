package encoder

import (
	"context"
	"fmt"

	"github.com/dynlp/dynlp/internal/engine"
)

// Describe returns what an engine needs to know of an encoder.
func Describe(e Encoder) engine.Encoder {
	return engine.Encoder{ID: e.ID(), Name: e.String(), Dimension: e.Dimensions()}
}

// ByText encodes texts for [engine.Window]. Where there are none, the encoder may be nil.
func ByText(ctx context.Context, e Encoder, texts []string) (map[string][]float32, error) {
	if len(texts) == 0 {
		return nil, nil
	}
	vectors, err := e.Encode(ctx, texts)
	if err != nil {
		return nil, err
	}
	if len(vectors) != len(texts) {
		return nil, fmt.Errorf("the encoder %s gave %d vectors for %d texts", e, len(vectors), len(texts))
	}
	byText := make(map[string][]float32, len(texts))
	for i, text := range texts {
		byText[text] = vectors[i]
	}
	return byText, nil
}

// Apply runs a window with the vectors that it needs. If the encoder fails, nothing has changed.
func Apply(ctx context.Context, e Encoder, to *engine.Engine, window engine.Window) (result engine.Result, err error) {
	if window.Vectors, err = ByText(ctx, e, to.Unencoded(window)); err != nil {
		return result, err
	}
	return to.Apply(window)
}
