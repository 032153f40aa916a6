package sink

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
)

func mostlyZero(random *rand.Rand, classes int) Change {
	c := Change{ID: "r1", Label: "class 0", Scores: make([]float32, classes)}
	for i := range classes {
		c.Classes = append(c.Classes, fmt.Sprint("class ", i))
	}
	for range 8 {
		c.Scores[random.IntN(classes)] = random.Float32()
	}
	return c
}

func TestCopiedZerosMatchEncodedOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 300 {
		c := mostlyZero(random, 1+random.IntN(60))
		c.Classes[random.IntN(len(c.Classes))] = []string{`a "quoted" one`, "é"}[random.IntN(2)]
		for _, w := range []*scoreWriter{&jsonScores, &avroScores, &protobufScores} {
			var want []byte
			for i, score := range c.Scores {
				want = w.entry(want, c.Classes[i], score)
			}
			if got := w.append(nil, &c); !bytes.Equal(got, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
}

func BenchmarkThousandScores(b *testing.B) {
	c, dst := mostlyZero(rand.New(rand.NewPCG(1, 0)), 1000), []byte(nil)
	b.Run("copied", func(b *testing.B) {
		for b.Loop() {
			dst = jsonScores.append(dst[:0], &c)
		}
	})
	b.Run("encoded", func(b *testing.B) {
		for b.Loop() {
			dst = dst[:0]
			for i, score := range c.Scores {
				dst = jsonScores.entry(dst, c.Classes[i], score)
			}
		}
	})
}
