package pipeline_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// copyDisk returns a file system with the state as it is now.
func (r *harness) copyDisk() vfs.FS {
	files := vfs.NewMem()
	must(vfs.Clone(r.config.Files, files, r.config.State, r.config.State))
	return files
}

func (r *harness) damageDisk() {
	files, shard := r.config.Files, r.config.State+"/shard-0/"
	for _, name := range must(files.List(shard)) {
		if strings.HasSuffix(name, ".sst") {
			old := must(files.Open(shard + name))
			data := must(io.ReadAll(old))
			file := must(files.Create(shard+name, vfs.WriteCategoryUnspecified))
			must(file.Write(data[:len(data)/2]))
		}
	}
}

func (r *harness) expireInput() {
	for _, name := range []string{r.config.Inputs[0], r.config.Labels} {
		for partition, end := range must(r.Client.Reader().EndOffsets(r.t.Context(), must(r.Client.Admin().Topic(r.t.Context(), name)).All())) {
			r.DeleteRecords(partition, end)
		}
	}
}

func TestAnEmptyStaleOrDamagedDirectoryIsRestored(t *testing.T) {
	for name, harm := range map[string]func(r *harness, old vfs.FS){
		"empty":   func(r *harness, _ vfs.FS) { emptyDisk(&r.config) },
		"stale":   func(r *harness, old vfs.FS) { r.config.Files = old },
		"damaged": func(r *harness, _ vfs.FS) { r.damageDisk() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newHarness(t)
			r.feed(200)
			r.replay()
			old := r.copyDisk()
			r.feed(200)
			r.replay()
			want, published := r.export(), r.transcript(r.config.Output)
			r.expireInput()
			harm(r, old)
			r.replay()
			got := r.export()
			for id, change := range want {
				if !slices.Equal(got[id].Scores, change.Scores) || got[id].Version != change.Version {
					t.Fatalf("%s was %+v, and is %+v", id, change, got[id])
				}
			}
			if len(got) != len(want) || !slices.Equal(r.transcript(r.config.Output), published) {
				t.Errorf("%d records of %d, or something was published again", len(got), len(want))
			}
			if restored := strings.Contains(r.log.String(), "restoring from the changelog"); restored != (name == "damaged") {
				t.Errorf("threw the store away: %v", restored)
			}
		})
	}
}

func TestAStoreThatMayHaveMissedTombstonesIsRestoredInFull(t *testing.T) {
	r := newHarness(t)
	r.config.Changelog = r.Topic("brief", 1, "cleanup.policy=compact", "delete.retention.ms=2000")
	r.feed(200)
	r.replay()
	old := r.copyDisk()
	r.feed(200)
	r.replay()
	time.Sleep(2 * time.Second)
	r.config.Files = old
	r.replay()
	if r.check(); !strings.Contains(r.log.String(), "too far behind") {
		t.Error("it caught up from the old store")
	}
}

func TestWithoutAChangelogALostStateIsLoud(t *testing.T) {
	r := newHarness(t)
	noChangelog(&r.config)
	r.stream.bad = 0 // A rebuild sends dead letters again.
	r.feed(200)
	r.finish(r.start())
	old := r.copyDisk()
	r.feed(200)
	r.finish(r.start())
	r.refusedAtStart([]string{"holds the state behind them", "--rebuild"}, emptyDisk)
	r.refusedAtStart([]string{"an old copy", "--rebuild"}, func(c *pipeline.Config) { c.Files = old })
	r.damageDisk()
	r.refused(r.ends(r.start()), "damaged", "--rebuild")
	r.refused(errors.New(fmt.Sprint(r.verdict().Problems)), "damaged", "--rebuild")
	c := r.checker()
	c.rebuiltAfter = r.lastVersion()
	r.ok(r.tryReplay(pipeline.Range{Rebuild: true}))
	r.feed(50)
	in := r.start()
	r.caughtUp()
	r.ok(in.stop())
	r.clean(c)
	r.refusedAtStart([]string{"an old copy"}, func(c *pipeline.Config) { c.Files = old })
}

func (r *harness) lastVersion() (last uint64) {
	for _, record := range r.Read(r.config.Output) {
		version, _ := pipeline.Version(record.Record)
		last = max(last, version)
	}
	return last
}

func TestADirectoryIsTakenUpByANewOrOutdatedChangelog(t *testing.T) {
	r := newHarness(t)
	for _, change := range []func(*pipeline.Config){noChangelog, modes["changelog"], noChangelog, modes["changelog"]} {
		r.feed(150)
		r.replay(change)
	}
	r.check()
	r.DeleteTopic(r.config.ChangelogTopic())
	r.replay()
	r.check()

	emptyDisk(&r.config)
	r.replay(noChangelog, func(c *pipeline.Config) { c.Output = r.Name("other") })
	r.refusedAtStart([]string{"two unrelated states"})
}

func TestADeletedTextLeavesTheTopicsThatHoldState(t *testing.T) {
	r := newHarness(t)
	r.config.Shards = 2
	const secret = "my number is 5550123"
	holding := func() (records int) {
		for _, topic := range []string{r.config.ChangelogTopic(), r.config.GivenTopic()} {
			for value := range r.compacted(topic) {
				if bytes.Contains(value, []byte("5550123")) {
					records++
				}
			}
		}
		return records
	}
	r.feed(100)
	r.Send(message(r.config.Inputs[0], "mine", "text", secret, "label", "good"))
	r.replay()
	if n := holding(); n < 3 {
		t.Fatalf("%d records hold the text; want its own, the lent one and the borrowed one", n)
	}
	r.Send(kafka.Message{Topic: r.config.Inputs[0], Key: []byte("mine")})
	r.replay()
	if n := holding(); n > 0 {
		t.Errorf("%d records still hold the text", n)
	}
}

func TestTheCompactedChangelogFollowsTheLiveRecords(t *testing.T) {
	r := newHarness(t)
	const live = 200
	// A real broker compacts this topic as it goes.
	r.config.Changelog = r.Topic("eager", 1, "cleanup.policy=compact", "segment.ms=100", "min.cleanable.dirty.ratio=0.01")
	var sizes []int
	for turn := range 6 {
		var messages []kafka.Message
		for n := turn * live; n < (turn+1)*live; n++ {
			class, label := []string{"good", "bad"}[n%2], ""
			if n%10 < 2 {
				label = class
			}
			messages = append(messages, message(r.config.Inputs[0], fmt.Sprint("n", n), "text", fmt.Sprint(r.stream.text(class), " w", n/3), "label", label),
				kafka.Message{Topic: r.config.Inputs[0], Key: fmt.Append(nil, "n", n-live)})
		}
		r.Send(messages...)
		r.replay()
		sizes = append(sizes, r.compactedBytes(r.config.Changelog))
	}
	if level := max(sizes[1], sizes[2]); max(sizes[4], sizes[5]) > level*5/4 {
		t.Errorf("bytes after each turnover: %v", sizes)
	}
	if r.Fake == nil {
		r.Eventually("the broker has compacted", func() bool { return len(r.Read(r.config.Changelog)) < 5*live })
	}
	emptyDisk(&r.config)
	r.feed(100)
	r.replay()
	r.check()
}

// compacted returns the values that compaction leaves in a topic.
func (r *harness) compacted(topic string) iter.Seq[[]byte] {
	last := kv.Memory{}
	for _, record := range r.Read(topic) {
		last.Put(fmt.Appendf(nil, "%d %s", record.Partition, record.Key), record.Value)
	}
	return maps.Values(last)
}

func (r *harness) compactedBytes(topic string) (size int) {
	for value := range r.compacted(topic) {
		size += len(value)
	}
	return size
}

func TestAStandbyTakesOverFromWhereItIs(t *testing.T) {
	r := newHarness(t)
	r.feed(200)
	first := r.start()
	r.awaitRole(first, pipeline.Active)
	emptyDisk(&r.config)
	second := r.start()
	r.awaitRole(second, pipeline.Standby)
	r.Eventually("it follows the changelog", func() bool { s := second.Status(); return s.Ready && len(s.Shards) == 1 })
	r.feed(200)
	r.caughtUp()
	if role := first.Status().Role; role != pipeline.Active {
		t.Errorf("the first instance is %s", role)
	}
	r.Eventually("it holds the graph", func() bool { return strings.Contains(r.log.String(), "ready to take over") })
	r.ok(first.stop())
	r.feed(200)
	r.finish(second)
	if log := r.log.String(); !strings.Contains(log, "took over with the graph in memory") {
		t.Errorf("it loaded the graph again:\n%s", log)
	}
}

func TestAHandoverThatCannotCommitDoesNotEndTheInstance(t *testing.T) {
	r := newHarness(t)
	r.config.Shards = 2
	r.feed(100)
	var stalling atomic.Bool
	var stalled atomic.Int32
	resume := make(chan struct{})
	first := r.start(func(c *pipeline.Config) {
		c.Grace = 500 * time.Millisecond
		c.OnStep = func(step pipeline.Step) {
			if step == pipeline.Prepared && stalling.Load() {
				stalled.Add(1)
				<-resume
			}
		}
	})
	r.caughtUp()
	stalling.Store(true)
	r.feed(100)
	r.Eventually("both shards are in a commit", func() bool { return stalled.Load() == 2 })
	second := r.start(emptyDisk)
	r.Eventually("a shard is handed over", func() bool { return strings.Contains(r.log.String(), "handing over") })
	time.Sleep(time.Second) // outlasts the grace period
	close(resume)
	r.Eventually("each has one shard", func() bool { return active(first) == 1 && active(second) == 1 })
	r.caughtUp()
	r.awaitRole(first, pipeline.Active)
	r.check()
}

func TestAnOlderInstanceGivesWay(t *testing.T) {
	for phrase, newer := range map[string]func(*harness){
		"must share a --group":           func(r *harness) { r.config.Group = r.Name("other"); emptyDisk(&r.config) },
		"a copy of this state directory": func(*harness) {},
	} {
		t.Run(phrase, func(t *testing.T) {
			r := newHarness(t)
			r.feed(100)
			r.finish(r.start())
			copied := r.copyDisk()
			older := r.start()
			r.awaitRole(older, pipeline.Active)
			r.config.Files = copied
			newer(r)
			in := r.start()
			r.awaitRole(in, pipeline.Active)
			r.feed(100)
			r.refused(r.ends(older), phrase)
			r.finish(in)
		})
	}
}

func TestAStateFromAnotherClusterStaysOutOfTheChangelog(t *testing.T) {
	t.Parallel()
	old, r := harnessOn(t, kafkatest.Embedded(t)), harnessOn(t, kafkatest.Embedded(t))
	old.feed(50)
	old.replay()
	r.config.Inputs, r.config.Output = old.config.Inputs, old.config.Output
	must(r.Client.Admin().CreateTopic(t.Context(), kafka.TopicSpec{Name: r.config.Inputs[0], Partitions: 4}))
	r.refusedAtStart([]string{"on another cluster", "empty --state"}, func(c *pipeline.Config) { c.Files = old.config.Files })
	r.replay()
}
