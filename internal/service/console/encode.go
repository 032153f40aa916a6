package console

import (
	"context"
	"net/http"
	"time"
)

// encodeWait ends a request that an encoder's server keeps waiting, as it would the stream.
const encodeWait = 10 * time.Second

// encode returns the vector of a text to classify, or nil where there is no encoder.
func (c *Console) encode(ctx context.Context, text string) ([]float32, error) {
	if c.config.Encode == nil {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, encodeWait)
	defer cancel()
	vector, err := c.config.Encode(ctx, text)
	if err != nil {
		return nil, failure(http.StatusServiceUnavailable, "the text could not be encoded: %v", err)
	}
	return vector, nil
}
