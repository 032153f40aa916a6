package embed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
)

func record(texts ...string) arrow.Record {
	var b arrowbatch.Texts
	for slot, text := range texts {
		b.Slots = append(b.Slots, uint32(slot))
		b.Bytes.Append([]byte(text)...)
	}
	return b.Record()
}

func view(t *testing.T) func(arrow.Record, error) arrowbatch.Sparse {
	return func(r arrow.Record, err error) arrowbatch.Sparse {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		vectors, err := arrowbatch.ViewSparse(r)
		if err != nil {
			t.Fatal(err)
		}
		return vectors
	}
}

// slowWeights follows the formula, for texts of simple words.
func slowWeights(text string, corpus []string, options Options) (weights []float64) {
	words, squares := strings.Fields(text), 0.0
	for i, word := range words {
		var count, frequency float64
		for _, other := range words {
			if other == word {
				count++
			}
		}
		for _, other := range corpus {
			if slices.Contains(strings.Fields(other), word) {
				frequency++
			}
		}
		if slices.Index(words, word) < i || frequency == 0 {
			continue
		}
		weight := (1 + math.Log(count)) * math.Log(float64(1+len(corpus))/frequency)
		if options.Plain {
			weight = count * (math.Log(float64(1+len(corpus))/(1+frequency)) + 1)
		}
		weights, squares = append(weights, weight), squares+weight*weight
	}
	for i := range weights {
		weights[i] /= math.Sqrt(squares)
	}
	return weights
}

func TestWeightsFollowInsertionsAndDeletions(t *testing.T) {
	for _, options := range []Options{{}, {Plain: true}} {
		random := rand.New(rand.NewPCG(1, 1))
		tfidf, live := New(options), []string(nil)
		for round := range 30 {
			texts := make([]string, random.IntN(50))
			for i := range texts {
				for range random.IntN(10) {
					texts[i] += fmt.Sprintf("w%d ", 40*round*random.IntN(2)+random.IntN(1+random.IntN(100)))
				}
			}
			check := func(got arrowbatch.Sparse) {
				for row, text := range texts {
					near := func(a float32, b float64) bool { return math.Abs(float64(a)-b) < 1e-6 }
					if want := slowWeights(text, live, options); !slices.EqualFunc(got.Weights.At(row), want, near) {
						t.Fatalf("%+v, round %d, %q: got %v, want %v", options, round, text, got.Weights.At(row), want)
					}
				}
			}
			check(view(t)(tfidf.Embed(record(texts...))))
			live = append(live, texts...)
			check(view(t)(tfidf.Add(record(texts...))))
			gone := random.IntN(len(live) + 1)
			if err := tfidf.Remove(record(live[:gone]...)); err != nil {
				t.Fatal(err)
			}
			live = live[gone:]
		}
	}
}

func TestTermsOfDeletedTextsAreReused(t *testing.T) {
	tfidf := New(Options{})
	for round := range 100 {
		texts := record(fmt.Sprintf("a%d b%d", round, round), fmt.Sprintf("b%d c%d", round, round))
		vectors := view(t)(tfidf.Add(texts))
		if terms := vectors.Terms.Values; slices.Max(terms) > 2 || terms[1] != terms[2] {
			t.Fatalf("round %d: terms %v", round, terms)
		}
		if err := tfidf.Remove(texts); err != nil {
			t.Fatal(err)
		}
	}
}

func TestASliceOfABatchIsRead(t *testing.T) {
	vectors := view(t)(New(Options{}).Add(record("one", "two words", "and three more").NewSlice(1, 3)))
	if !slices.Equal(vectors.Slots, []uint32{1, 2}) || !slices.Equal(vectors.Terms.Offsets, []int32{0, 2, 5}) {
		t.Errorf("got %+v", vectors)
	}
}

func TestOtherColumnsAreRefused(t *testing.T) {
	if _, err := New(Options{}).Add(arrowbatch.Dense{}.Record()); err == nil || !strings.Contains(err.Error(), "want text") {
		t.Errorf("got %v", err)
	}
}
