package openai

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"
)

const (
	longestBackoff    = 30 * time.Second
	longestRetryAfter = 10 * time.Minute
)

// firstBackoff is a variable so that tests need not wait.
var firstBackoff = 500 * time.Millisecond

// postUntilAnswered backs off exponentially, and never comes back sooner than the server asks.
func (c *Client) postUntilAnswered(ctx context.Context, texts []string) (answer, error) {
	start := time.Now()
	for backoff := firstBackoff; ; backoff = min(2*backoff, longestBackoff) {
		result, err := c.post(ctx, texts)
		if ctx.Err() != nil {
			return answer{}, ctx.Err()
		}
		// Jitter keeps requests that failed together from returning together.
		pause := backoff/2 + rand.N(backoff/2)
		if refused, ok := errors.AsType[*statusError](err); ok && refused.transient() {
			pause = max(pause, min(refused.retryAfter, longestRetryAfter))
		} else if !errors.As(err, new(connectionError)) {
			return result, err
		}
		if limit := c.options.MaxWait; limit > 0 && time.Since(start)+pause > limit {
			return answer{}, fmt.Errorf("no vectors within %v: %w", limit, err)
		}
		if c.options.OnRetry != nil {
			c.options.OnRetry(err, pause)
		}
		select {
		case <-ctx.Done():
			return answer{}, ctx.Err()
		case <-time.After(pause):
		}
	}
}

// retryAfter reads how long the server asks to be left alone, or zero.
func retryAfter(header http.Header, now time.Time) (wait time.Duration) {
	if wait, err := time.ParseDuration(header.Get("Retry-After-Ms") + "ms"); err == nil {
		return wait
	}
	if wait, err := time.ParseDuration(header.Get("Retry-After") + "s"); err == nil {
		return wait
	}
	if date, err := http.ParseTime(header.Get("Retry-After")); err == nil {
		return date.Sub(now)
	}
	for _, limit := range []string{"Requests", "Tokens"} {
		if header.Get("X-Ratelimit-Remaining-"+limit) == "0" {
			reset, _ := time.ParseDuration(header.Get("X-Ratelimit-Reset-" + limit))
			wait = max(wait, reset)
		}
	}
	return wait
}
