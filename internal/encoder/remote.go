package encoder

import (
	"context"
	"errors"

	"github.com/dynlp/dynlp/internal/encoder/openai"
)

// remote is a model behind a server.
type remote struct {
	client *openai.Client
	prefix string
}

func openRemote(ctx context.Context, options Options) (backend, error) {
	if options.Weights != "" {
		return nil, errors.New("a file of weights is for a local model, and this is a server")
	}
	client, err := openai.Connect(ctx, openai.Options{
		URL: options.Source, Model: options.Model, Token: options.Token, MaxWait: options.MaxWait, OnRetry: options.OnRetry,
	})
	if err != nil {
		return nil, err
	}
	return &remote{client, options.Prefix}, nil
}

func (r *remote) embed(ctx context.Context, texts []string) ([][]float32, error) {
	prefixed := make([]string, len(texts))
	for i, text := range texts {
		prefixed[i] = r.prefix + text
	}
	return r.client.Embed(ctx, prefixed)
}

func (r *remote) Dimensions() int { return r.client.Dimensions() }

func (r *remote) ID() string { return identity("server", r.client.Model(), r.Dimensions(), r.prefix) }

func (r *remote) String() string { return "model " + r.client.Model() }

func (r *remote) Close() error {
	r.client.Close()
	return nil
}
