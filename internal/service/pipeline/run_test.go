package pipeline_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/internal/store/state"
)

func TestRunWaitsForItsInputAndFollowsItsShape(t *testing.T) {
	r := newHarness(t)
	r.config.Inputs = []string{r.Name("late")}
	r.stream.input = r.Name("late")
	in := r.start()
	r.Eventually("it says what it waits for", func() bool { return strings.Contains(r.log.String(), "does not exist yet") })
	if in.Status().Ready {
		t.Error("ready without an input")
	}
	r.Topic("late", 1)
	r.feed(200)
	r.caughtUp()
	r.AddPartitions(r.Name("late"), 3)
	r.MoveLeader(r.input(0))
	must(r.Client.Admin().Topic(t.Context(), r.Name("late")))
	r.feed(200)
	r.finish(in)
}

func TestRunRidesOutAnOutageLongerThanItsSession(t *testing.T) {
	r := newHarness(t)
	wires := kafkatest.NewFlakyDialer(1)
	wires.SetRates(0, 0)
	in := r.start(func(c *pipeline.Config) { c.Kafka.Dial = wires.Dial })
	r.feed(100)
	r.caughtUp()
	wires.SetRates(1, 0)
	r.feed(100)
	r.Eventually("the group has dropped it", func() bool { return must(r.Client.Admin().Members(t.Context(), r.config.GroupName())) == 0 })
	wires.SetRates(0, 0)
	r.Eventually("it is back", func() bool { return must(r.Client.Admin().Members(t.Context(), r.config.GroupName())) == 1 })
	r.finish(in)
}

func TestStoppingCommitsTheWindowInHand(t *testing.T) {
	r := newHarness(t)
	r.config.Window = time.Hour
	r.feed(150)
	in := r.start()
	r.Eventually("one window is full, and the rest is read", func() bool { return r.lag() == 50 })
	r.Eventually("nothing is unread", func() bool { return in.Status().Lag == 0 })
	r.ok(in.stop())
	r.check()
}

func TestABadRecordStopsTheStreamAtItsPlace(t *testing.T) {
	for name, bad := range map[string]string{"undecodable": `{"text": `, "of another kind": `{"vector": [1, 2]}`} {
		t.Run(name, func(t *testing.T) {
			r := newHarness(t)
			r.config.Window = time.Hour
			topic, trace := r.config.Inputs[0], kafka.Header{Key: "traceparent", Value: []byte("00-abc-01")}
			messages := []kafka.Message{
				message(topic, "a", "text", "lamp", "label", "good"), {Topic: topic, Key: []byte("b"), Value: []byte(bad)}, message(topic, "c", "text", "desk"),
			}
			for _, m := range messages {
				m.Pinned, m.Partition, m.Headers = true, 2, []kafka.Header{trace, {Key: "private", Value: []byte("x")}}
				r.Send(m)
			}
			r.refused(r.tryReplay(pipeline.Range{}, func(c *pipeline.Config) { c.DeadLetter = "" }), topic, "partition 2 offset 1", "--dead-letter")
			if live := r.liveIDs(); live != "a" {
				t.Errorf("live at the stop: %q", live)
			}
			r.replay()
			letters, first := r.Read(r.config.DeadLetter), r.Read(r.config.Output)[0].Record
			if live := r.liveIDs(); live != "ac" || len(letters) != 1 {
				t.Fatalf("live: %q, with %d dead letters", live, len(letters))
			}
			letter := letters[0].Record
			if string(letter.Value) != bad || header(letter, "dynlp.offset") != "1" || header(letter, "dynlp.reason") == "" || header(letter, "private") != "x" {
				t.Errorf("dead letter: %+v", letter)
			}
			if header(first, trace.Key) != string(trace.Value) || header(first, "private") != "" {
				t.Errorf("output headers: %q", first.Headers)
			}
		})
	}
}

func TestRecordsLargerThanAMessage(t *testing.T) {
	r := newHarness(t)
	r.config.Inputs = []string{r.Topic("large", 1, "max.message.bytes=8000000")}
	r.stream.ids = 1 << 30
	var text strings.Builder
	for text.Len() < 1500_000 {
		text.WriteString(string(r.stream.event().Key) + " ")
	}
	r.Send(message(r.config.Inputs[0], "long", "text", text.String(), "label", "good"),
		kafka.Message{Topic: r.config.Inputs[0], Key: []byte("broken"), Value: []byte(`{"text": "` + text.String())})
	r.replay()
	r.check()
	if letter := r.Read(r.config.DeadLetter)[0].Record; header(letter, "dynlp.cut") == "" || len(letter.Value) < 1e6 {
		t.Errorf("a dead letter of %d bytes with %q", len(letter.Value), letter.Headers)
	}
}

func TestGapsAreLoud(t *testing.T) {
	yesterday := time.Now().AddDate(0, 0, -1)
	t.Run("expired", func(t *testing.T) {
		r := newHarness(t)
		r.timeline(yesterday, "ab")
		r.replay()
		r.timeline(yesterday, "cdef")
		r.DeleteRecords(r.input(0), 2)
		phrases := []string{"partition 0 now starts at offset 2, but the state ends at 1: 1 records expired unread", "--on-gap=skip"}
		r.refused(r.tryReplay(pipeline.Range{}), phrases...)
		r.refusedAtStart(phrases)
		r.replay(skipGaps)
		if live := r.liveIDs(); live != "abdef" {
			t.Errorf("live: %q", live)
		}
	})
	t.Run("recreated", func(t *testing.T) {
		r := newHarness(t)
		r.timeline(yesterday, "ab")
		in := r.start()
		r.caughtUp()
		r.DeleteTopic(r.config.Inputs[0])
		r.refused(r.ends(in), r.config.Inputs[0], "deleted")
		r.Topic("in", 4)
		r.timeline(yesterday, "cdef")
		r.refusedAtStart([]string{"deleted and created again", "--rebuild", "--on-gap=skip"})
		r.replay(skipGaps)
		if live := r.liveIDs(); live != "abcdef" {
			t.Errorf("live: %q", live)
		}
	})
}

func TestWhatCannotWorkIsRefusedWithTheWayForward(t *testing.T) {
	r := newHarness(t)
	r.feed(20)
	attempt := func(change func(*pipeline.Config)) error { return r.tryReplay(pipeline.Range{}, change) }
	for phrase, change := range map[string]func(*pipeline.Config){
		"--input and --output are the same topic": func(c *pipeline.Config) { c.Output = c.Inputs[0] },
		"is no topic name":                        func(c *pipeline.Config) { c.Output = "a b" },
		"--shards needs the changelog":            func(c *pipeline.Config) { c.Shards, c.Changelog = 2, pipeline.NoChangelog },
	} {
		err := attempt(change)
		if r.refused(err, phrase); !errors.Is(err, pipeline.ErrUsage) {
			t.Errorf("%v is no usage error", err)
		}
	}
	r.refused(attempt(func(c *pipeline.Config) { c.CreateTopics = false }), r.config.Output, "--create-topics")
	r.refused(attempt(func(c *pipeline.Config) { c.Inputs = []string{r.Name("typo")} }), "does not exist")
	r.refused(attempt(func(c *pipeline.Config) { c.Shards = 5 }), "has 4", "--shard-by id")
	r.refused(attempt(func(c *pipeline.Config) { c.Changelog = r.Topic("expiring", 1) }), "cleanup.policy=delete")
	r.replay()
	r.refused(attempt(func(c *pipeline.Config) { c.Engine.K++ }), "--k=", "--rebuild")

	in := r.start()
	r.awaitRole(in, pipeline.Active)
	if err := r.ends(r.start()); !errors.Is(err, state.ErrLocked) {
		t.Errorf("a second process on the directory: %v", err)
	}
	r.refused(r.tryReplay(pipeline.Range{Rebuild: true}, emptyDisk), "stop every instance")
	r.finish(in)
}

func TestALabelSentFromTheConsoleTakesEffect(t *testing.T) {
	r := newHarness(t)
	r.config.Shards = 2
	r.feed(200)
	r.Send(message(r.config.Inputs[0], "mine", "text", "superb lamp"))
	in := r.start()
	r.caughtUp()
	holder := must(in.Locate(t.Context(), "mine"))
	if want := int(kafka.PartitionFor([]byte("mine"), 4)) % 2; !holder.Local || holder.Shard != want {
		t.Fatalf("holder %+v, want shard %d", holder, want)
	}
	r.ok(in.SendLabel(t.Context(), "mine", "bad"))
	r.caughtUp()
	r.ok(in.Inspect(t.Context(), holder.Shard, func(e *engine.Engine) {
		if change, _ := e.Lookup("mine"); change.Label != "bad" || change.Source != "given" {
			t.Errorf("got %+v", change)
		}
	}))
	r.finish(in)
	if err := in.Inspect(t.Context(), holder.Shard, func(*engine.Engine) {}); !errors.Is(err, pipeline.ErrNotHere) {
		t.Errorf("after the stop: %v", err)
	}
}

func TestATransactionThatOutlastsItsTimeoutGoesThrough(t *testing.T) {
	for _, name := range []string{"changelog", "no changelog"} {
		t.Run(name, func(t *testing.T) {
			r := newHarness(t)
			modes[name](&r.config)
			r.feed(100)
			stalled := false
			r.replay(func(c *pipeline.Config) {
				c.TransactionTimeout = 300 * time.Millisecond
				c.OnStep = func(step pipeline.Step) {
					if step == pipeline.OffsetsSent && !stalled && r.hasOpenTransaction(c.Output) {
						stalled = true
						r.Eventually("the broker aborts the transaction", func() bool { return !r.hasOpenTransaction(c.Output) })
					}
				}
			})
			if r.check(); !strings.Contains(r.log.String(), "more time") {
				t.Error("no transaction timed out")
			}
		})
	}
}

func (r *harness) hasOpenTransaction(topic string) bool {
	partitions := must(r.Client.Admin().Topic(r.t.Context(), topic)).All()
	ends := must(r.Client.Reader().EndOffsets(r.t.Context(), partitions))
	for partition, stable := range must(r.Client.Reader().StableOffsets(r.t.Context(), partitions)) {
		if stable < ends[partition] {
			return true
		}
	}
	return false
}
