package pipeline_test

import (
	"archive/zip"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/internal/store/state"
	"github.com/dynlp/dynlp/sink"
)

var writeFixture = flag.Bool("write-fixture", false, "write testdata/format-N.zip for the present format; never for one that has been released")

// fixture is what an archive holds beside its state directory.
type fixture struct {
	Topics map[string][]kafkatest.Record
	Labels map[string]string
}

var fixtureTopics = map[string]int32{"reviews": 4, "labels": 3, "out": 4, "out-changelog": 2, "out-given": 2}

// fixtureHarness has topics of fixed names, and its state on the real disk.
func fixtureHarness(t *testing.T, dir string) *harness {
	r := harnessOn(t, kafkatest.Embedded(t))
	c := &r.config
	c.Inputs, c.Labels, c.Output, c.Shards, c.Files, c.State = []string{"reviews"}, "labels", "out", 2, nil, filepath.Join(dir, "state")
	r.stream, c.Window = newStream(1, "reviews", "labels", 150), time.Second
	for name, partitions := range fixtureTopics {
		must(r.Client.Admin().CreateTopic(t.Context(), kafka.TopicSpec{Name: name, Partitions: partitions, Config: map[string]string{"cleanup.policy": "compact"}}))
	}
	return r
}

func summarise(held map[string]sink.Change) map[string]string {
	labels := map[string]string{}
	for id, change := range held {
		labels[id] = fmt.Sprint(change.Label, " ", change.Source, " ", change.Version)
	}
	return labels
}

func TestWriteFixture(t *testing.T) {
	if !*writeFixture {
		t.Skip("needs -write-fixture")
	}
	dir := t.TempDir()
	r := fixtureHarness(t, dir)
	r.feed(400)
	r.replay()
	r.check()
	saved := fixture{Topics: map[string][]kafkatest.Record{}, Labels: summarise(r.export())}
	for name := range fixtureTopics {
		saved.Topics[name] = r.Read(name)
	}
	r.ok(os.WriteFile(filepath.Join(dir, "fixture.json"), must(json.Marshal(saved)), 0o600))
	file := must(os.Create(fmt.Sprintf("testdata/format-%d.zip", state.Format)))
	archive := zip.NewWriter(file)
	r.ok(archive.AddFS(os.DirFS(dir)))
	r.ok(archive.Close())
	r.ok(file.Close())
}

// Every later version must open what earlier ones wrote, and carry on from it.
func TestEarlierStatesOpen(t *testing.T) {
	must(os.Stat(fmt.Sprintf("testdata/format-%d.zip", state.Format)))
	for _, path := range must(filepath.Glob("testdata/format-*.zip")) {
		for _, from := range []string{"directory", "changelog"} {
			t.Run(filepath.Base(path)+"/"+from, func(t *testing.T) {
				t.Parallel()
				archive, dir := must(zip.OpenReader(path)), t.TempDir()
				defer archive.Close()
				var saved fixture
				must(0, json.Unmarshal(must(fs.ReadFile(archive, "fixture.json")), &saved))
				r := fixtureHarness(t, dir)
				if from == "directory" {
					r.ok(os.CopyFS(dir, archive))
					delete(saved.Topics, "out-changelog")
				}
				for topic, records := range saved.Topics {
					var messages []kafka.Message
					for _, m := range records {
						messages = append(messages, kafka.Message{Topic: topic, Partition: m.Partition, Pinned: true, Key: m.Key, Value: m.Value, Headers: m.Headers, Time: m.Time})
					}
					r.Send(messages...)
				}
				held := r.checker().state
				if from == "directory" {
					held = r.export
				}
				if got := summarise(held()); len(got) == 0 || !maps.Equal(got, saved.Labels) {
					t.Fatalf("got %v, want %v", got, saved.Labels)
				}
				r.stream.clock = time.Now()
				r.feed(100)
				// The input is a new topic under an old name, so it is read again.
				r.replay(func(c *pipeline.Config) { c.OnGap = pipeline.SkipGap })
				r.check()
			})
		}
	}
}
