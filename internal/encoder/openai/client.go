// Package openai is a client of the embeddings API that OpenAI defined, and
// that llama.cpp, vLLM, Ollama and others serve too.
//
// Every text gets its vector, or the call fails: a rate limit or an outage is
// waited out. Texts go only to the URL given, so redirects are not followed.
package openai

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"
)

const (
	// A request stays far under OpenAI's 2,048 texts and 300,000 tokens, so
	// that a small server answers in time too.
	batchTexts = 64
	batchBytes = 128 << 10
	// textBytes is about the 8,192 tokens that OpenAI's models read.
	textBytes        = 32 << 10
	requestsInFlight = 4
	requestTimeout   = 5 * time.Minute
)

// Options say which server to use, and how to bear with it.
type Options struct {
	URL, Model, Token string
	// MaxWait ends the retries of one request with an error. Zero waits for ever.
	MaxWait time.Duration
	// OnRetry, if set, hears of each failure that will be tried again.
	OnRetry func(cause error, pause time.Duration)
}

// A Client is safe for concurrent use.
type Client struct {
	options    Options
	endpoint   *url.URL
	http       *http.Client
	model      string
	dimensions int
}

// Connect sends a fixed word, to check the settings and learn the size of the vectors.
func Connect(ctx context.Context, options Options) (*Client, error) {
	endpoint, err := url.Parse(options.URL)
	if err != nil || endpoint.Host == "" {
		return nil, errors.New("the URL is malformed; it should be like http://127.0.0.1:8081/v1")
	}
	if !strings.HasSuffix(endpoint.Path, "/embeddings") {
		endpoint = endpoint.JoinPath("embeddings")
	}
	options.Token = strings.TrimSpace(options.Token)
	if strings.ContainsFunc(options.Token, func(r rune) bool { return r < ' ' || r == 0x7F }) {
		return nil, errors.New("--encoder-token holds a control character")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = requestsInFlight
	c := &Client{options: options, endpoint: endpoint, http: &http.Client{
		Transport:     transport,
		Timeout:       requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	answer, err := c.postUntilAnswered(ctx, []string{"hello"})
	if err != nil {
		c.Close()
		return nil, err
	}
	c.model = cmp.Or(options.Model, answer.model, endpoint.Host+endpoint.Path)
	c.dimensions = len(answer.vectors[0])
	return c, nil
}

// Model returns the model asked for, or else the one that the server named, or else its address.
func (c *Client) Model() string { return c.model }

// Dimensions returns the length of every vector.
func (c *Client) Dimensions() int { return c.dimensions }

// Close drops the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Embed returns a vector for each text. The API forbids empty texts.
func (c *Client) Embed(ctx context.Context, texts []string) ([][]float32, error) {
	vectors := make([][]float32, len(texts))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(requestsInFlight)
	for start := 0; start < len(texts); {
		var batch []string
		for size := 0; start+len(batch) < len(texts) && len(batch) < batchTexts && size < batchBytes; {
			text := cut(texts[start+len(batch)], textBytes)
			batch, size = append(batch, text), size+len(text)
		}
		into := vectors[start:]
		group.Go(func() error { return c.embedBatch(ctx, batch, into) })
		start += len(batch)
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return vectors, nil
}

// embedBatch halves a batch that is refused, since servers differ in their
// limits and do not publish them. A single text that is too long loses its end,
// as it would in a local model; that depends on no other text.
func (c *Client) embedBatch(ctx context.Context, texts []string, into [][]float32) error {
	const shortText = 16 // bytes, which no model finds too long
	answer, err := c.postUntilAnswered(ctx, texts)
	var refused *statusError
	switch {
	case err == nil:
		copy(into, answer.vectors)
		return nil
	case !errors.As(err, &refused) || !refused.blamesInput():
		return err
	case len(texts) > 1:
		half := len(texts) / 2
		if err := c.embedBatch(ctx, texts[:half], into); err != nil {
			return err
		}
		return c.embedBatch(ctx, texts[half:], into[half:])
	case refused.tooLong() && len(texts[0]) > shortText:
		return c.embedBatch(ctx, []string{cut(texts[0], len(texts[0])*2/3)}, into)
	}
	return fmt.Errorf("a text of %d bytes was refused: %w", len(texts[0]), err)
}

// cut keeps at most size bytes of text, in whole characters.
func cut(text string, size int) string {
	if len(text) <= size {
		return text
	}
	end := size
	for end > size-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end]
}
