package openai

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
)

// maxAnswerBytes is several times a full batch of the widest vectors in use.
const maxAnswerBytes = 128 << 20

type answer struct {
	model   string
	vectors [][]float32
}

// A connectionError means that no whole answer arrived.
type connectionError struct{ error }

func (e connectionError) Unwrap() error { return e.error }

func (c *Client) post(ctx context.Context, texts []string) (answer, error) {
	body, err := json.Marshal(struct {
		Model  string   `json:"model,omitempty"`
		Input  []string `json:"input"`
		Format string   `json:"encoding_format"`
	}{c.options.Model, texts, "float"})
	if err != nil {
		return answer{}, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.endpoint.String(), bytes.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "dynlp")
	if c.options.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.options.Token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		// The wrapper repeats the URL, whose query may hold a key.
		if wrapper, ok := errors.AsType[*url.Error](err); ok {
			err = wrapper.Err
		}
		if errors.As(err, new(*tls.CertificateVerificationError)) || errors.Is(err, http.ErrSchemeMismatch) {
			return answer{}, err
		}
		return answer{}, connectionError{err}
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes)); err != nil {
		return answer{}, connectionError{err}
	}
	if response.StatusCode != http.StatusOK {
		return answer{}, newStatusError(response, body, c.options.Token)
	}
	return parseAnswer(body, len(texts), c.dimensions)
}

// parseAnswer puts the vectors in the order of the texts. With zero dimensions, the first vector sets them.
func parseAnswer(body []byte, texts, dimensions int) (answer, error) {
	var parsed struct {
		Model string
		Data  []struct {
			Index     *int
			Embedding []*float32 // some servers write NaN as null
		}
	}
	if err := json.Unmarshal(body, &parsed); err != nil {
		return answer{}, fmt.Errorf("the answer is not a list of embeddings (%w). Check the URL, which usually ends in /v1", err)
	}
	if len(parsed.Data) != texts {
		return answer{}, fmt.Errorf("the server sent %d vectors for %d texts", len(parsed.Data), texts)
	}
	vectors := make([][]float32, texts)
	for i, item := range parsed.Data {
		if item.Index != nil {
			i = *item.Index
		}
		if dimensions == 0 {
			dimensions = len(item.Embedding)
		}
		switch {
		case i < 0 || i >= texts || vectors[i] != nil:
			return answer{}, fmt.Errorf("the server sent a vector with the index %d, which is repeated or out of range", i)
		case len(item.Embedding) == 0 || slices.Contains(item.Embedding, nil):
			return answer{}, errors.New("the server sent a vector that is empty or holds null")
		case len(item.Embedding) != dimensions:
			return answer{}, fmt.Errorf("the server sent a vector of %d dimensions after vectors of %d. "+
				"If its model has changed, restore it, or restart with the new one in --encoder-model", len(item.Embedding), dimensions)
		}
		vectors[i] = make([]float32, dimensions)
		for j, x := range item.Embedding {
			vectors[i][j] = *x
		}
	}
	return answer{parsed.Model, vectors}, nil
}
