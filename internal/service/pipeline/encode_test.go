package pipeline_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/encoder/encodertest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func encodedBy(e encoder.Encoder) func(*pipeline.Config) {
	return func(c *pipeline.Config) { c.Encoder, c.Engine.Encoder = e, encoder.Describe(e) }
}

// withFakeEncoder also lists the classes, so that their hidden records go through the same faults.
func withFakeEncoder(c *pipeline.Config) {
	encodedBy(&encodertest.Fake{Name: "a", Size: 16})(c)
	c.Engine.Classes = []engine.ListedClass{{Name: "good", Examples: []string{"superb"}}, {Name: "bad"}}
}

func TestALostDiskEncodesNothingAgain(t *testing.T) {
	r, fake := newHarness(t), &encodertest.Fake{Name: "a", Size: 16}
	encodedBy(fake)(&r.config)
	r.feed(400)
	r.replay()
	before, labels := fake.Encoded.Load(), r.transcript(r.config.Output)
	r.expireInput()
	emptyDisk(&r.config)
	r.replay()
	if after := fake.Encoded.Load(); before == 0 || after != before || !slices.Equal(r.transcript(r.config.Output), labels) {
		t.Errorf("%d texts were encoded, then %d, or the labels changed", before, after)
	}
	r.Send(message(r.config.Inputs[0], "new", "text", "something new"))
	if r.replay(); fake.Encoded.Load() != before+1 {
		t.Errorf("one new text made %d", fake.Encoded.Load()-before)
	}
}

func TestAnEncoderJoinsARunningState(t *testing.T) {
	r, fake := newHarness(t), &encodertest.Fake{Name: "a", Size: 16}
	r.config.Shards = 2
	for i := range 120 {
		class, label := []string{"good", "bad"}[i%2], any(nil)
		if i < 10 {
			label = class
		}
		r.Send(message(r.config.Inputs[0], fmt.Sprint("s", i), "text", encodertest.Synonym(class, i), "label", label))
	}
	r.finish(r.start())
	right := func() (n int) {
		last := map[string]string{}
		for _, record := range r.Read(r.config.Output) {
			last[string(record.Key)] = string(record.Value)
		}
		for i := range 120 {
			if strings.Contains(last[fmt.Sprint("s", i)], `"label":"`+[]string{"good", "bad"}[i%2]) {
				n++
			}
		}
		return n
	}
	if n := right(); n > 90 {
		t.Fatalf("words alone get %d right, so this tests nothing", n)
	}
	in := r.start(encodedBy(fake))
	r.Eventually("the stored texts get the labels of their synonyms", func() bool { return right() >= 115 })
	r.finish(in)
	r.refusedAtStart([]string{"fake a", "--encoder none"})
	r.refusedAtStart([]string{"fake a", "--encoder none"}, emptyDisk)
	r.replay(func(c *pipeline.Config) { c.Engine.Encoder = engine.NoEncoder })
	r.replay()
	r.check()
}

func TestTheStreamWaitsOutAServersOutage(t *testing.T) {
	r, fake := newHarness(t), &encodertest.Fake{Name: "a", Size: 16}
	encodedBy(must(encoder.Open(t.Context(), encoder.Options{Source: fake.Serve(t)})))(&r.config)
	r.config.Grace = 4 * time.Second
	outage := func() {
		r.caughtUp()
		refused := fake.Refused.Load()
		fake.Down.Store(true)
		r.feed(100)
		r.Eventually("the server is asked", func() bool { return fake.Refused.Load() > refused })
	}
	in := r.start()
	r.feed(100)
	outage()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	r.ok(in.Inspect(ctx, 0, func(*engine.Engine) {}))
	fake.Down.Store(false)

	outage()
	if r.ok(in.stop()); r.lag() == 0 {
		t.Fatal("a window without its vectors was committed")
	}
	fake.Down.Store(false)
	r.finish(r.start())
}
