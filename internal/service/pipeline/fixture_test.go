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
	"slices"
	"strings"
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

// unpack gives a harness an archive's topics, but for those left out, and with withDirectory its state.
func unpack(t *testing.T, path string, withDirectory bool, leftOut ...string) (*harness, fixture) {
	t.Parallel()
	archive, dir := must(zip.OpenReader(path)), t.TempDir()
	defer archive.Close()
	var saved fixture
	must(0, json.Unmarshal(must(fs.ReadFile(archive, "fixture.json")), &saved))
	r := fixtureHarness(t, dir)
	if withDirectory {
		r.ok(os.CopyFS(dir, archive))
	}
	for topic, records := range saved.Topics {
		var messages []kafka.Message
		for _, m := range records {
			messages = append(messages, kafka.Message{Topic: topic, Partition: m.Partition, Pinned: true, Key: m.Key, Value: m.Value, Headers: m.Headers, Time: m.Time})
		}
		if !slices.Contains(leftOut, topic) {
			r.Send(messages...)
		}
	}
	// The inputs are new topics under old names, so what they hold is read again.
	skipGaps(&r.config)
	return r, saved
}

// Every later version must open what earlier ones wrote, whole, and carry on from it.
func TestEarlierStatesOpen(t *testing.T) {
	must(os.Stat(fmt.Sprintf("testdata/format-%d.zip", state.Format)))
	for _, path := range must(filepath.Glob("testdata/format-*.zip")) {
		for from, leftOut := range map[string]string{"directory": "out-changelog", "changelog": "", "both": ""} {
			t.Run(filepath.Base(path)+"/"+from, func(t *testing.T) {
				r, saved := unpack(t, path, from != "changelog", leftOut, "reviews", "labels")
				held := r.export
				if from == "changelog" {
					held = r.checker().state
				}
				if got := summarise(held()); len(got) == 0 || !maps.Equal(got, saved.Labels) {
					t.Fatalf("got %v, want %v", got, saved.Labels)
				}
				if verdict := r.verdict(); len(verdict.Problems) > 0 || verdict.Shards != 2 {
					t.Fatalf("check says %+v", verdict)
				}

				// The checker refuses a message that repeats the label which its id has.
				c := r.checker()
				c.live = map[string]string{}
				for id, summary := range saved.Labels {
					if c.live[id] = ""; strings.Contains(summary, " given ") {
						c.live[id], _, _ = strings.Cut(summary, " ")
					}
				}
				r.replay()
				r.clean(c)
				r.sendRecords("later", 100, time.Now(), 0)
				later, _ := c.foldInput()
				maps.Copy(c.live, later)
				r.replay()
				r.clean(c)
			})
		}
	}
}

// The first release recorded neither the output's id nor its partitions.
func TestAStateOfTheFirstReleaseIsAdoptedSafely(t *testing.T) {
	const path = "testdata/format-1.zip"
	t.Run("by another pipeline", func(t *testing.T) {
		r, _ := unpack(t, path, true)
		defer r.untouched("out-changelog")()
		other := func(c *pipeline.Config) {
			c.Inputs, c.Output, c.Changelog = []string{r.Name("in")}, r.Name("other"), "out-changelog"
		}
		r.refusedAtStart([]string{`"reviews" to "out"`, r.Name("other"), "its own --state"}, other)
		r.refusedAtStart([]string{`"reviews" to "out"`, r.Name("other"), "its own --changelog"}, other, emptyDisk)
	})
	t.Run("with its output emptied", func(t *testing.T) {
		r, _ := unpack(t, path, true, "out")
		r.replay()
		r.wantEachLabelInItsPartition()
	})
	t.Run("with partitions added to its output", func(t *testing.T) {
		r, saved := unpack(t, path, true, "reviews", "labels")
		r.AddPartitions("out", 7)
		// That release sent the tombstone of a deleted id to the new partition.
		gone := kafka.Message{Topic: "out", Pinned: true, Key: []byte("gone"), Value: []byte("{}"), Headers: []kafka.Header{{Key: "version", Value: []byte("1")}}}
		gone.Partition = (kafka.PartitionFor(gone.Key, 7) + 1) % 4
		r.Send(gone, kafka.Message{Topic: "out", Key: gone.Key, Headers: []kafka.Header{{Key: "version", Value: []byte("2")}}})
		r.replay()
		r.wantEachLabelInItsPartition()
		r.wantLive(len(saved.Labels))
	})
}
