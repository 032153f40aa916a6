package preflight

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func TestEachSlipGetsItsFinding(t *testing.T) {
	cluster := kafkatest.Start(t)
	sound := pipeline.DefaultConfig()
	sound.Kafka, sound.Engine.Device, sound.Files, sound.State = cluster.Config(), "cpu", vfs.NewMem(), "/state"
	sound.Inputs, sound.Output, sound.CreateTopics = []string{cluster.Topic("in", 1)}, cluster.Name("out"), true
	theirs := cluster.Topic("theirs", 1, "cleanup.policy=compact")
	record := kafka.Message{Topic: sound.Inputs[0], Key: []byte("r1"), Value: []byte(`{"text": "a lamp", "label": "good"}`)}
	cluster.Send(record, kafka.Message{Topic: theirs, Key: record.Key, Value: record.Value})

	findings := func(config pipeline.Config) map[Level]string {
		byLevel := map[Level]string{}
		Run(t.Context(), cluster.Client, &config, func(f Finding) { byLevel[f.Level] += f.Text + "\n" })
		return byLevel
	}
	if found := findings(sound); found[Problem]+found[Warning] != "" || !strings.Contains(found[OK], "no state was found") || !strings.Contains(found[Detail], `text "a lamp"`) {
		t.Fatalf("before the first start: %v", found)
	}
	p, err := pipeline.New(sound)
	if err == nil {
		err = p.Replay(t.Context(), pipeline.Range{})
	}
	if found := findings(sound); err != nil || found[Problem]+found[Warning] != "" || !strings.Contains(found[OK], "would go on from it") {
		t.Fatalf("on a state: %v, %v", found, err)
	}

	for _, slip := range []struct {
		level  Level
		phrase string
		change func(*pipeline.Config)
	}{
		{Problem, "no dynlp changelog", func(c *pipeline.Config) { c.Changelog = theirs }},
		{Problem, "--k=10", func(c *pipeline.Config) { c.Engine.K = 11 }},
		{Problem, "k is 300", func(c *pipeline.Config) { c.Engine.K = 300 }},
		{Problem, "--shards is 2", func(c *pipeline.Config) { c.Shards, c.ShardBy = 2, pipeline.ByID }},
		{Problem, "check its name", func(c *pipeline.Config) { c.Inputs = append(c.Inputs, cluster.Name("typo")) }},
		{Problem, "add --create-topics", func(c *pipeline.Config) { c.DeadLetter, c.CreateTopics = cluster.Name("dead"), false }},
		{Problem, "none of the first 1 records", func(c *pipeline.Config) { c.Decode.TextFields = []string{"body"} }},
		{Problem, "session timeout", func(c *pipeline.Config) { c.SessionTimeout = 24 * time.Hour }},
		{Problem, "--transaction-timeout", func(c *pipeline.Config) { c.TransactionTimeout = 24 * time.Hour }},
		{Warning, "would erase the record's text", func(c *pipeline.Config) { c.Inputs = append(c.Inputs, theirs) }},
		{Warning, "published again", func(c *pipeline.Config) { c.Output = cluster.Name("moved") }},
	} {
		config := sound
		slip.change(&config)
		if found := findings(config); !strings.Contains(found[slip.level], slip.phrase) || slip.level == Warning && found[Problem] != "" {
			t.Errorf("want %q, got %s", slip.phrase, fmt.Sprint(found[Problem], found[Warning]))
		}
	}
}
