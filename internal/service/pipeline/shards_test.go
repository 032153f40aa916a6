package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func active(in *instance) (shards int) {
	for _, shard := range in.Status().Shards {
		if shard.Role == pipeline.Active {
			shards++
		}
	}
	return shards
}

func TestShardsSpreadOverInstancesAndKnowTheirHolders(t *testing.T) {
	r := newHarness(t)
	r.config.Shards = 2
	// These are placed as librdkafka would, and their labels as Java would.
	for _, m := range r.stream.next(400) {
		m.Pinned, m.Partition = m.Topic != r.config.Labels, int32(crc32.ChecksumIEEE(m.Key)%4)
		r.Send(m)
	}
	first := r.start(func(c *pipeline.Config) { c.Advertise = "first" })
	r.caughtUp()
	second := r.start(emptyDisk, func(c *pipeline.Config) { c.Advertise = "second" })
	r.Eventually("each has one shard", func() bool { return active(first) == 1 && active(second) == 1 })
	for n := range 20 {
		id := fmt.Sprint("r", n)
		holder := must(first.Locate(t.Context(), id))
		if holder.Shard != int(crc32.ChecksumIEEE([]byte(id))%2) || holder.Local != (holder.Address == "first") || holder.Address == "" {
			t.Errorf("%s: %+v", id, holder)
		}
	}
	r.ok(second.stop())
	r.Eventually("the first has both again", func() bool { return active(first) == 2 })
	r.finish(first)
}

func TestEveryShardLearnsFromEveryGivenLabel(t *testing.T) {
	r := newHarness(t)
	r.config.Shards = 2
	send := func(partition int32, m kafka.Message) { m.Pinned, m.Partition = true, partition; r.Send(m) }
	topic := r.config.Inputs[0]
	send(0, message(topic, "a", "text", "superb sturdy lamp", "label", "good"))
	send(0, message(topic, "b", "text", "broken flimsy desk", "label", "bad"))
	send(1, message(topic, "c", "text", "superb sturdy"))
	send(1, message(topic, "d", "text", "broken flimsy"))
	r.replay()
	if held := r.export(); len(held) != 4 || held["c"].Label != "good" || held["d"].Label != "bad" {
		t.Errorf("got %+v", held)
	}
}

func TestChangesOfShapeAreExplainedAndLeaveNoStaleLabel(t *testing.T) {
	rebuild := func(r *harness) {
		r.t.Helper()
		c := r.checker()
		c.rebuiltAfter = r.lastVersion()
		r.ok(r.tryReplay(pipeline.Range{Rebuild: true}))
		r.clean(c)
		r.feed(100)
		in := r.start()
		r.caughtUp()
		r.ok(in.stop())
		c.problems = nil
		r.clean(c)
	}
	t.Run("shards", func(t *testing.T) {
		r := newHarness(t)
		r.stream.bad = 0
		r.feed(300)
		r.finish(r.start())
		for _, shards := range []int{3, 2} {
			r.feed(100) // Its deletions leave labels in the output that no new shard ever had.
			r.config.Shards, r.config.Batch, r.config.Window = shards, 10000, 1<<40
			r.refused(r.ends(r.start()), "--shards", "--rebuild")
			c := r.checker()
			c.rebuiltAfter = r.lastVersion()
			r.ok(r.tryReplay(pipeline.Range{Rebuild: true}))
			r.clean(c)
		}
		if strings.Contains(r.log.String(), `"tombstones":0`) {
			t.Error("no label was stale")
		}
	})
	t.Run("partitions", func(t *testing.T) {
		r := newHarness(t)
		r.config.Shards, r.stream.bad = 2, 0
		grow := func(total int32) {
			r.AddPartitions(r.config.Inputs[0], total)
			r.feed(150)
		}
		r.feed(200)
		in := r.start()
		r.caughtUp()
		grow(6) // Even before and after, so no id changes its shard.
		r.Eventually("it notices", func() bool { return strings.Count(r.log.String(), "grew from 4 to 6") == 2 })
		r.caughtUp()
		r.ok(in.stop())
		r.check()
		grow(7)
		r.refusedAtStart([]string{"grew from 6 to 7", "--rebuild --shard-by id"})
		r.config.ShardBy = pipeline.ByID
		r.refusedAtStart([]string{"--shard-by partition", "--rebuild"})
		rebuild(r)
	})
}

func TestARecordWhoseShardCannotBeToldIsRefused(t *testing.T) {
	r := newHarness(t)
	r.config.Shards, r.config.DeadLetter = 2, ""
	r.Send(kafka.Message{Topic: r.config.Inputs[0], Value: []byte(`{"id": "a", "text": "lamp"}`)})
	r.refused(r.tryReplay(pipeline.Range{}), "no key", "--shard-by id")
	r.config.ShardBy = pipeline.ByID
	r.ok(r.tryReplay(pipeline.Range{Rebuild: true}))
	if live := r.liveIDs(); live != "a" {
		t.Errorf("live: %q", live)
	}
}

func TestARebuildThatWasCutShortIsFinishedByAReplay(t *testing.T) {
	r := newHarness(t)
	r.config.Shards, r.config.Window, r.stream.bad = 2, 1<<40, 0
	r.feed(300)
	r.replay()
	c := r.checker()
	c.rebuiltAfter = r.lastVersion()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	cut := r.with(func(c *pipeline.Config) {
		c.OnStep = func(step pipeline.Step) {
			if step == pipeline.Stored {
				stop()
			}
		}
	})
	if err := must(pipeline.New(cut)).Replay(ctx, pipeline.Range{Rebuild: true}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	r.refusedAtStart([]string{"did not finish"})
	r.replay()
	r.clean(c)
}

func TestARefusedRebuildKeepsTheState(t *testing.T) {
	r := newHarness(t)
	r.feed(100)
	r.replay()
	r.refused(r.tryReplay(pipeline.Range{Rebuild: true}, func(c *pipeline.Config) { c.Engine.K = 300 }), "k is 300")
	r.check()
}
