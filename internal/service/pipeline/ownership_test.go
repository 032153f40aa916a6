package pipeline_test

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

const compact = "cleanup.policy=compact"

// foreignTopic returns a topic that another program has filled.
func (r *harness) foreignTopic(name string, partitions int32, settings ...string) string {
	topic := r.Topic(name, partitions, settings...)
	r.fillForeign(topic)
	return topic
}

func (r *harness) fillForeign(topic string) {
	var messages []kafka.Message
	for n := range 20 {
		messages = append(messages, kafka.Message{Topic: topic, Key: fmt.Append(nil, "r", n), Value: []byte("a customer")})
	}
	r.Send(messages...)
}

// untouched returns a function that fails the test if the topics have changed since.
func (r *harness) untouched(topics ...string) func() {
	describe := func() (lines []string) {
		for _, name := range topics {
			lines = append(append(lines, fmt.Sprint(must(r.Client.Admin().Topic(r.t.Context(), name)))), r.transcript(name)...)
		}
		return lines
	}
	before := describe()
	return func() {
		r.t.Helper()
		if after := describe(); !slices.Equal(before, after) {
			r.t.Fatalf("%q had %d records, and now have %d, or are other topics", topics, len(before)-len(topics), len(after)-len(topics))
		}
	}
}

func TestAnotherProgramsTopicIsLeftUntouched(t *testing.T) {
	r := newHarness(t)
	r.feed(100)
	r.replay()
	theirs, wide, expiring, empty := r.foreignTopic("theirs", 1, compact), r.foreignTopic("wide", 3, compact), r.foreignTopic("expiring", 1), r.Topic("empty", 3, compact)
	defer r.untouched(theirs, wide, expiring, empty)()
	for _, topic := range []string{theirs, wide, expiring} {
		changelog := func(c *pipeline.Config) { c.Changelog = topic }
		if refusal := r.refusedAtStart([]string{topic, "no dynlp changelog"}, changelog); strings.Contains(refusal, "--rebuild") {
			t.Errorf("the refusal advises a rebuild: %s", refusal)
		}
		r.refused(r.tryReplay(pipeline.Range{Rebuild: true}, changelog, skipGaps), topic, "untouched")
	}
	r.refused(r.tryReplay(pipeline.Range{Rebuild: true}, func(c *pipeline.Config) { c.Changelog = empty }), empty, "untouched")
	r.refusedAtStart([]string{"output topic", theirs, "untouched"}, func(c *pipeline.Config) { c.Output = theirs })
	r.refusedAtStart([]string{"output topic", theirs, "untouched"}, emptyDisk, func(c *pipeline.Config) { c.Output = theirs })
	r.refusedAtStart([]string{"dead-letter topic", theirs, "untouched"}, func(c *pipeline.Config) { c.DeadLetter = theirs })
	r.replay()
	r.check()
}

func TestATopicNamedLikeTheGivenLabelsIsLeftUntouched(t *testing.T) {
	r := newHarness(t)
	given := r.config.Output + "-given"
	must(r.Client.Admin().CreateTopic(t.Context(), kafka.TopicSpec{Name: given, Partitions: 2, Config: map[string]string{"cleanup.policy": "compact"}}))
	r.fillForeign(given)
	defer r.untouched(given)()
	r.feed(50)
	r.refusedAtStart([]string{given, "untouched"}, func(c *pipeline.Config) { c.Shards = 2 })
	r.replay()
	r.ok(r.tryReplay(pipeline.Range{Rebuild: true}))
}

func TestACopiedConfigurationDoesNotTakeTheFirstPipelinesState(t *testing.T) {
	r := newHarness(t)
	r.config.Changelog = r.Name("shared")
	r.feed(100)
	r.replay()
	input, output := r.Topic("in2", 1), r.Name("out2")
	otherInput, otherOutput := func(c *pipeline.Config) { c.Inputs = []string{input} }, func(c *pipeline.Config) { c.Output = output }
	ownChangelog := func(c *pipeline.Config) { c.Changelog = "" }
	first := []string{r.config.Inputs[0], r.config.Output}
	unchanged := r.untouched(r.config.Changelog, r.config.Output)

	r.refusedAtStart(append(first, input, output, "its own --changelog"), otherInput, otherOutput, emptyDisk)
	r.refusedAtStart(append(first, output, "its own --changelog"), otherOutput, emptyDisk)
	r.refusedAtStart(append(first, input, output, "its own --state"), otherInput, otherOutput, ownChangelog)
	r.refusedAtStart(append(first, input, "its own --output"), otherInput, emptyDisk)
	rebuild := pipeline.Range{Rebuild: true}
	r.refused(r.tryReplay(rebuild, otherInput, otherOutput, emptyDisk, skipGaps), "its own --changelog")
	r.refused(r.tryReplay(rebuild, otherInput, otherOutput, ownChangelog, skipGaps), "its own --state")
	r.refused(r.tryReplay(rebuild, otherInput, emptyDisk), "would lose")
	unchanged()

	// Where the second has got hold of the changelog's name, the first keeps its directory.
	want := r.liveIDs()
	r.DeleteTopic(r.config.Changelog)
	r.replay(otherInput, otherOutput, emptyDisk)
	if r.refusedAtStart(append(first, input, output)); r.liveIDs() != want {
		t.Error("the directory has changed")
	}
	r.refusedAtStart([]string{"already holds labels"}, noChangelog, func(c *pipeline.Config) {
		c.Output = r.Name("third")
		must(r.Client.Admin().CreateTopic(t.Context(), kafka.TopicSpec{Name: c.Output}))
		r.Send(kafka.Message{Topic: c.Output, Key: []byte("r1"), Value: []byte("{}"), Headers: []kafka.Header{{Key: "version", Value: []byte("1")}}})
	})
}

func TestAnotherProgramsFilesAreLeftUntouched(t *testing.T) {
	r := newHarness(t)
	r.feed(20)
	for _, name := range []string{"shard-0/segments_4", "instance"} {
		emptyDisk(&r.config)
		files, path := r.config.Files, "/state/"+name
		r.ok(files.MkdirAll(files.PathDir(path), 0o750))
		must(must(files.Create(path, vfs.WriteCategoryUnspecified)).Write([]byte("theirs")))
		r.refusedAtStart([]string{path, "not written by dynlp"})
		if err := r.tryReplay(pipeline.Range{Rebuild: true}); name != "instance" {
			r.refused(err, path)
		}
		if left := must(io.ReadAll(must(files.Open(path)))); string(left) != "theirs" {
			t.Errorf("%s now holds %q", path, left)
		}
	}
}

func TestCheckChangesNothingAndIsSafeBesideAnInstance(t *testing.T) {
	r := newHarness(t)
	r.feed(100)
	if verdict := r.verdict(); len(verdict.Problems)+len(verdict.Warnings)+verdict.Shards > 0 || len(must(r.config.Files.List("/"))) > 0 {
		t.Fatalf("before the first start: %+v", verdict)
	}
	r.finish(r.start())
	files := func() map[string]int64 {
		sizes := map[string]int64{}
		for _, dir := range []string{"/state/", "/state/shard-0/"} {
			for _, name := range must(r.config.Files.List(dir)) {
				sizes[dir+name] = must(r.config.Files.Stat(dir + name)).Size()
			}
		}
		return sizes
	}
	before, unchanged := files(), r.untouched(r.config.Output, r.config.ChangelogTopic())
	if verdict := r.verdict(); len(verdict.Problems)+len(verdict.Warnings) > 0 || verdict.Shards != 1 || !maps.Equal(before, files()) {
		t.Fatalf("on a state: %+v, with the files %v and then %v", verdict, before, files())
	}
	unchanged()
	for _, disk := range []func(*pipeline.Config){emptyDisk, modes["changelog"]} {
		r.refusedAtStart([]string{"--k=10", "--rebuild"}, disk, func(c *pipeline.Config) { c.Engine.K++ })
	}

	in := r.start()
	r.awaitRole(in, pipeline.Active)
	r.feed(100)
	if verdict := r.verdict(); len(verdict.Problems) > 0 || !strings.Contains(fmt.Sprint(verdict.Warnings), "a running instance holds") {
		t.Errorf("beside an instance: %+v", verdict)
	}
	r.finish(in)
}
