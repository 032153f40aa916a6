package openai

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"
)

// A fault may answer in the server's place.
type fault func(w http.ResponseWriter, texts []string) (answered bool)

// connect starts a server whose vectors hold each text's length, in reverse
// order. The fault starts once the client is connected.
func connect(t *testing.T, options Options, fail fault) *Client {
	firstBackoff = time.Millisecond
	var connected atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct {
			Model string
			Input []string
		}
		err := json.NewDecoder(r.Body).Decode(&request)
		if err != nil || r.URL.Path != "/v1/embeddings" || request.Model != "small" || r.Header.Get("Authorization") != "Bearer s3cret" {
			t.Errorf("a wrong request: %v, %s, %s", err, r.URL, request.Model)
		}
		if connected.Load() && fail(w, request.Input) {
			return
		}
		var data []any
		for i, text := range slices.Backward(request.Input) {
			data = append(data, map[string]any{"index": i, "embedding": []int{len(text), 1}})
		}
		_ = json.NewEncoder(w).Encode(map[string]any{"data": data})
	}))
	t.Cleanup(server.Close)
	options.URL, options.Model, options.Token = server.URL+"/v1/", "small", "s3cret"
	client, err := Connect(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	connected.Store(true)
	return client
}

func reply(status int, body string) fault {
	return func(w http.ResponseWriter, _ []string) bool {
		w.Header().Set("Location", "/elsewhere")
		http.Error(w, body, status)
		return true
	}
}

func wantAllVectors(t *testing.T, client *Client) {
	t.Helper()
	texts := make([]string, 300)
	for i := range texts {
		texts[i] = strings.Repeat("x", i+1)
	}
	vectors, err := client.Embed(t.Context(), texts)
	if err != nil {
		t.Fatal(err)
	}
	for i, text := range texts {
		if !slices.Equal(vectors[i], []float32{float32(len(text)), 1}) {
			t.Fatalf("text %d got %v", i, vectors[i])
		}
	}
}

func TestOutagesAndRateLimitsLoseNothing(t *testing.T) {
	var requests, retries atomic.Int32
	options := Options{OnRetry: func(cause error, pause time.Duration) {
		retries.Add(1)
		if strings.Contains(cause.Error(), "429") && pause < 40*time.Millisecond {
			t.Errorf("paused only %v", pause)
		}
	}}
	wantAllVectors(t, connect(t, options, func(w http.ResponseWriter, texts []string) bool {
		switch requests.Add(1) {
		case 1:
			w.Header().Set("Retry-After-Ms", "40")
			return reply(429, "slow down")(w, texts)
		case 2:
			panic(http.ErrAbortHandler)
		case 3:
			w.Header().Set("Content-Length", "999")
			fmt.Fprint(w, `{"data": [`)
			return true
		case 4, 5:
			return reply(503, "loading")(w, texts)
		}
		return false
	}))
	if retries.Load() != 5 || requests.Load() != 10 {
		t.Errorf("%d retries in %d requests, for 5 faults and 5 batches", retries.Load(), requests.Load())
	}
}

func TestRefusedBatchIsSplit(t *testing.T) {
	wantAllVectors(t, connect(t, Options{}, func(w http.ResponseWriter, texts []string) bool {
		return len(texts) > 20 && reply(422, "batch size over 20")(w, texts)
	}))
}

func TestLongTextIsShortenedAlone(t *testing.T) {
	for status, message := range map[int]string{
		400: "This model's maximum context length is 8192 tokens",
		413: "",
		500: "input is too large to process. increase the physical batch size",
	} {
		client := connect(t, Options{}, func(w http.ResponseWriter, texts []string) bool {
			if strings.ContainsRune(strings.Join(texts, ""), utf8.RuneError) {
				t.Error("a character was cut")
			}
			return slices.ContainsFunc(texts, func(s string) bool { return len(s) > 100 }) && reply(status, message)(w, texts)
		})
		vectors, err := client.Embed(t.Context(), []string{strings.Repeat("x", 100), strings.Repeat("好", 50000)})
		if err != nil || vectors[0][0] != 100 || vectors[1][0] < 60 {
			t.Errorf("%d: %v, %v", status, vectors, err)
		}
	}
}

func TestErrorsThatWaitingCannotCure(t *testing.T) {
	for want, fail := range map[string]fault{
		"wrong key [token] (check --encoder-token)": reply(401, `{"error": {"message": "wrong key s3cret"}}`),
		"check --encoder-model":                     reply(404, ""),
		"redirects are not followed":                reply(307, ""),
		"pay up":                                    reply(429, `{"error": {"message": "pay up", "code": "insufficient_quota"}}`),
		"a text of 1 bytes was refused":             reply(400, "no"),
		"not a list of embeddings":                  reply(200, "<html>"),
		"sent 0 vectors for 2 texts":                reply(200, `{}`),
		"3 dimensions after vectors of 2":           reply(200, `{"data": [{"embedding": [1, 2, 3]}, {"embedding": [1, 2, 3]}]}`),
		"holds null":                                reply(200, `{"data": [{"embedding": [1, null]}, {"embedding": [1, 2]}]}`),
		"index 0, which is repeated":                reply(200, `{"data": [{"embedding": [1, 2]}, {"index": 0, "embedding": [1, 2]}]}`),
	} {
		options := Options{MaxWait: time.Minute, OnRetry: func(cause error, _ time.Duration) { t.Errorf("retried %v", cause) }}
		if _, err := connect(t, options, fail).Embed(t.Context(), []string{"a", "b"}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWaitEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	client := connect(t, Options{OnRetry: func(error, time.Duration) { cancel() }}, reply(503, ""))
	if _, err := client.Embed(ctx, []string{"a"}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	client = connect(t, Options{MaxWait: 10 * time.Millisecond}, reply(503, ""))
	if _, err := client.Embed(t.Context(), []string{"a"}); !strings.Contains(fmt.Sprint(err), "no vectors within 10ms: the server answered 503") {
		t.Error(err)
	}
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for want, header := range map[time.Duration]http.Header{
		0:               {"Retry-After": {"soon"}},
		7 * time.Second: {"Retry-After": {"7"}},
		time.Minute:     {"Retry-After": {now.Add(time.Minute).Format(http.TimeFormat)}},
		6 * time.Minute: {"X-Ratelimit-Remaining-Tokens": {"0"}, "X-Ratelimit-Reset-Tokens": {"6m0s"}, "X-Ratelimit-Reset-Requests": {"9m"}},
	} {
		if got := retryAfter(header, now); got != want {
			t.Errorf("%v: got %v, want %v", header, got, want)
		}
	}
}
