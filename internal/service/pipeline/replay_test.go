package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func TestReplayGivesTheSameOutputHoweverItIsStopped(t *testing.T) {
	for _, shards := range []int{1, 2} {
		t.Run(fmt.Sprint(shards, " shards"), func(t *testing.T) {
			r := newHarness(t)
			r.config.Shards, r.config.Window, r.config.Batch = shards, 300*time.Millisecond, 25
			r.feed(600)
			r.replay()
			r.check()
			first := r.transcript(r.config.Output)

			r.config.Output, r.config.DeadLetter = r.Name("again"), r.Name("dead-again")
			stops := 0
			for ; ; stops++ {
				ctx, cancel := context.WithCancel(t.Context())
				p := must(pipeline.New(r.with(emptyDisk, func(c *pipeline.Config) {
					if stops < 3 {
						c.OnWindow = func(pipeline.Report) { cancel() }
					}
				})))
				err := p.Replay(ctx, pipeline.Range{})
				if cancel(); !errors.Is(err, context.Canceled) {
					r.ok(err)
					break
				}
			}
			if second := r.transcript(r.config.Output); stops == 0 || len(first) < 200 || !slices.Equal(first, second) {
				t.Errorf("%d messages at first, and %d others after %d stops", len(first), len(second), stops)
			}
		})
	}
}

func TestReplayLeavesTheGroupAloneAndRunCarriesOn(t *testing.T) {
	for name, mode := range modes {
		t.Run(name, func(t *testing.T) {
			r := newHarness(t)
			mode(&r.config)
			r.feed(300)
			r.replay()
			if lag := r.lag(); lag != 300 {
				t.Errorf("the group's lag is %d", lag)
			}
			r.feed(50)
			r.replay(func(c *pipeline.Config) { c.Group = c.GroupName() })
			if lag := r.lag(); lag != 0 {
				t.Errorf("given the group, the replay left a lag of %d", lag)
			}
			r.feed(200)
			r.finish(r.start())
		})
	}
}

var modes = map[string]func(*pipeline.Config){
	"changelog":     func(*pipeline.Config) {},
	"no changelog":  noChangelog,
	"at least once": func(c *pipeline.Config) { c.Delivery = pipeline.AtLeastOnce },
}

// timeline sends the records a, b, c, ... an hour apart, to partitions 0 and 1 in turn.
func (r *harness) timeline(start time.Time, ids string) {
	for i, id := range ids {
		m := message(r.config.Inputs[0], string(id), "text", "a lamp", "label", "good")
		m.Pinned, m.Partition, m.Time = true, int32(i%2), start.Add(time.Duration(i)*time.Hour)
		r.Send(m)
	}
}

func (r *harness) liveIDs() string { return strings.Join(slices.Sorted(maps.Keys(r.export())), "") }

func TestReplayRanges(t *testing.T) {
	r := newHarness(t)
	start := time.Now().Add(-12 * time.Hour).Truncate(time.Second)
	at := func(hours time.Duration) string { return start.Add(hours * time.Hour).Format(time.RFC3339) }
	r.timeline(start, "abcdef")
	noChangelog(&r.config)
	for i, c := range []struct{ from, to, want string }{
		{at(2), at(5), "cde"},
		{"earliest", "1", "ab"},
		{"0:2", r.config.Inputs[0] + ":1:1", "be"},
		{"latest", "999", ""},
	} {
		r.config.State, r.config.Output = fmt.Sprint("/", i), r.Name(fmt.Sprint("out", i))
		r.ok(r.tryReplay(pipeline.Range{From: c.from, To: c.to}))
		if got := r.liveIDs(); got != c.want {
			t.Errorf("from %s to %s: %q, want %q", c.from, c.to, got, c.want)
		}
	}
	r.refused(r.tryReplay(pipeline.Range{From: "2", To: "1"}), "--to comes before --from")
	r.refused(r.tryReplay(pipeline.Range{From: "9:0"}), "no partition 9")
	r.refused(r.tryReplay(pipeline.Range{To: "yesterday"}), "--to", "2026-01-31")

	r.config.State, r.config.Output = "/1", r.Name("out1")
	r.refused(r.tryReplay(pipeline.Range{From: "2"}), "1 records would never be read", "--on-gap=skip")
}

func TestReplayMergesByTimeAndRetentionFollowsIt(t *testing.T) {
	r := newHarness(t)
	if r.Fake == nil {
		r.config.Inputs = []string{r.Topic("lenient", 4, "message.timestamp.after.max.ms=9000000000000000")}
	}
	r.config.Engine.Retention = 150 * time.Minute
	wrongClock := message(r.config.Inputs[0], "z", "text", "a lamp")
	wrongClock.Pinned, wrongClock.Time = true, time.Now().AddDate(900, 0, 0)
	r.Send(wrongClock)
	r.timeline(time.Now().Add(-12*time.Hour), "abcdef")
	var order string
	r.replay(func(c *pipeline.Config) {
		c.OnWindow = func(report pipeline.Report) {
			for _, change := range report.Changes {
				if change.Source == "given" {
					order += change.ID
				}
			}
		}
	})
	if live := r.liveIDs(); order != "abcdef" || live != "defz" {
		t.Errorf("labelled in the order %q, leaving %q", order, live)
	}
}

func TestReplayEndsOnTransactionMarkers(t *testing.T) {
	r := newHarness(t)
	producer := must(r.Client.NewProducer(t.Context(), kafka.ProducerConfig{TransactionalID: r.Name("writer")}))
	send := func(id string) {
		m := message(r.config.Inputs[0], id, "text", "a lamp")
		m.Pinned = true
		r.ok(producer.Send(t.Context(), []kafka.Message{m}))
	}
	send("a")
	r.ok(producer.Commit(t.Context()))
	send("b")
	r.ok(producer.Abort(t.Context()))
	send("c") // Its transaction stays open.
	r.replay()
	if live := r.liveIDs(); live != "a" {
		t.Errorf("live: %q", live)
	}
	r.ok(producer.Commit(t.Context()))
	r.finish(r.start())
}
