package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/sink"
)

// sendRecords sends the records prefix0, prefix1, ... to partition 0, a gap apart. One in five has a label.
func (r *harness) sendRecords(prefix string, n int, from time.Time, gap time.Duration) {
	var messages []kafka.Message
	for i := range n {
		class, label := []string{"good", "bad"}[i%2], ""
		if i%10 < 2 {
			label = class
		}
		m := message(r.config.Inputs[0], fmt.Sprint(prefix, i), "text", r.stream.text(class), "label", label)
		m.Pinned, m.Time = true, from.Add(time.Duration(i)*gap)
		messages = append(messages, m)
	}
	r.Send(messages...)
}

func TestARebuildSaysWhatItWouldLose(t *testing.T) {
	r := newHarness(t)
	r.sendRecords("r", 300, time.Now(), 0)
	r.Send(message(r.config.Labels, "r299", "label", "good"))
	r.replay()
	r.DeleteRecords(r.input(0), 280)
	unchanged, rebuild := r.untouched(r.config.Output, r.config.ChangelogTopic()), pipeline.Range{Rebuild: true}
	r.refused(r.tryReplay(rebuild), "280 of 300 records", "--on-gap=skip")
	r.refused(r.tryReplay(rebuild, emptyDisk), "280 of 300 records")
	r.refused(r.tryReplay(rebuild, emptyDisk, noChangelog), "280 of 300 records")
	r.refused(r.tryReplay(pipeline.Range{Rebuild: true, From: "290"}), "290 of 300 records")
	r.refused(r.tryReplay(rebuild, func(c *pipeline.Config) { c.Labels = "" }), "1 of 1 labels")
	if unchanged(); len(r.export()) != 300 {
		t.Fatal("the directory has changed")
	}
	c := r.checker()
	c.rebuiltAfter = r.lastVersion()
	r.ok(r.tryReplay(rebuild, skipGaps))
	r.clean(c)
	r.logged("the rebuild loses 280 of 300 records", `"tombstones":280`)
}

func TestAChangeOfSettingsNeedsNoInput(t *testing.T) {
	for name, mode := range map[string]func(*pipeline.Config){
		"changelog": modes["changelog"], "no changelog": noChangelog, "shards": func(c *pipeline.Config) { c.Shards = 2 },
	} {
		t.Run(name, func(t *testing.T) {
			r := newHarness(t)
			mode(&r.config)
			r.stream.bad = 0
			r.feed(400)
			r.replay()
			c, want := r.checker(), r.export()
			c.live, _ = c.foldInput()
			c.rebuiltAfter = r.lastVersion()
			r.expireInput()
			r.config.Engine.K = 5
			r.refusedAtStart([]string{"--k=", "--rebuild"})

			// The first attempt is cut short, with the old state gone and the output not yet level.
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			cut := r.with(func(c *pipeline.Config) { c.OnStep = func(pipeline.Step) { stop() } })
			if err := must(pipeline.New(cut)).Replay(ctx, pipeline.Range{Rebuild: true}); !errors.Is(err, context.Canceled) {
				t.Fatalf("got %v", err)
			}
			r.ok(r.tryReplay(pipeline.Range{Rebuild: true}))
			r.clean(c)
			got := r.export()
			for id, was := range want {
				if now := got[id]; now.Version <= was.Version || was.Source == sink.Given && now.Label != was.Label {
					t.Fatalf("%s was %+v, and is %+v", id, was, now)
				}
			}
			r.sendRecords("later", 1, time.Now(), 0)
			if r.replay(); len(r.export()) != len(want)+1 {
				t.Errorf("%d records, want %d", len(r.export()), len(want)+1)
			}
		})
	}
}

func TestARebuildKeepsTheSettingsOfTheChangelog(t *testing.T) {
	r := newHarness(t)
	r.stream.bad = 0
	settings := []string{compact, "segment.ms=123456", "delete.retention.ms=654321000", "max.message.bytes=2000000"}
	r.config.Changelog = r.Topic("configured", 1, settings...)
	r.feed(100)
	r.replay()
	standby := r.copyDisk()
	for _, shards := range []int{1, 2, 2, 1} {
		r.config.Shards = shards
		r.feed(50)
		c := r.checker()
		c.rebuiltAfter = r.lastVersion()
		r.ok(r.tryReplay(pipeline.Range{Rebuild: true}))
		r.clean(c)
		now := must(r.Client.Admin().TopicConfig(t.Context(), r.config.Changelog))
		for _, setting := range settings {
			if name, value, _ := strings.Cut(setting, "="); now[name] != value {
				t.Errorf("with %d shards, %s is %q and was %q", shards, name, now[name], value)
			}
		}
	}
	want := r.liveIDs()
	r.config.Files = standby
	if r.replay(); r.liveIDs() != want {
		t.Error("a directory from before the rebuilds did not catch up")
	}
}
