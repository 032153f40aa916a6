// Package encodertest has a fake encoder for tests, which needs no model and can stand behind a server on loopback.
package encodertest

import (
	"context"
	"encoding/json"
	"hash/fnv"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

// Fake adds up a random direction for each word. It knows the words that [Synonym] makes.
type Fake struct {
	Name string
	Size int
	// Encoded counts the texts. While Down is set, the server answers 503 and counts in Refused.
	Encoded, Refused atomic.Int64
	Down             atomic.Bool
}

// Synonym returns the nth word that means "good" or "bad". Its letters do not tell which.
func Synonym(meaning string, n int) string {
	for random := rand.New(rand.NewPCG(hash(meaning), uint64(n))); ; {
		word := make([]byte, synonymLetters)
		for i := range word {
			word[i] = 'a' + byte(random.IntN(26))
		}
		if Meaning(string(word)) == meaning {
			return string(word)
		}
	}
}

const synonymLetters = 11

// Meaning returns what a synonym stands for, and any other word as it is.
func Meaning(word string) string {
	if len(word) != synonymLetters {
		return word
	}
	return []string{"good", "bad"}[hash(word)%2]
}

func hash(text string) uint64 {
	h := fnv.New64()
	h.Write([]byte(text))
	return h.Sum64()
}

// Encode never fails. The vectors are not of unit length.
func (f *Fake) Encode(_ context.Context, texts []string) (vectors [][]float32, _ error) {
	for _, text := range texts {
		vector := make([]float32, f.Size)
		for word := range strings.FieldsSeq(text) {
			random := rand.New(rand.NewPCG(hash(f.Name+Meaning(word)), 0))
			for i := range vector {
				vector[i] += float32(random.NormFloat64())
			}
		}
		vectors = append(vectors, vector)
	}
	f.Encoded.Add(int64(len(texts)))
	return vectors, nil
}

// Dimensions returns Size.
func (f *Fake) Dimensions() int { return f.Size }

// ID returns Name.
func (f *Fake) ID() string { return f.Name }

func (f *Fake) String() string { return "fake " + f.Name }

// Close does nothing.
func (f *Fake) Close() error { return nil }

// Serve returns the base URL of a server that lasts as long as the test.
func (f *Fake) Serve(t testing.TB) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Input []string }
		if err := json.NewDecoder(r.Body).Decode(&request); err != nil || f.Down.Load() {
			f.Refused.Add(1)
			http.Error(w, "loading the model", http.StatusServiceUnavailable)
			return
		}
		var items []map[string]any
		vectors, _ := f.Encode(r.Context(), request.Input)
		for i, vector := range vectors {
			items = append(items, map[string]any{"index": i, "embedding": vector})
		}
		_ = json.NewEncoder(w).Encode(map[string]any{"model": f.Name, "data": items}) // The client may have gone.
	}))
	t.Cleanup(server.Close)
	return server.URL + "/v1"
}
