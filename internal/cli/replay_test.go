package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func TestReplayThenExportGivesWhatLabelDoes(t *testing.T) {
	lines := []string{
		`{"id": "a", "text": "superb sturdy lamp", "label": "good"}`, `{"id": "b", "text": "broken flimsy desk", "label": "bad"}`,
		`{"id": "c", "text": "superb desk, sturdy"}`, `{"id": "d", "text": "flimsy"}`, `{"id": "e", "text": "broken"}`, `{"id": "d", "deleted": true}`,
	}
	cluster := kafkatest.Embedded(t)
	input := cluster.Topic("in", 1)
	for _, line := range lines {
		cluster.Send(kafka.Message{Topic: input, Value: []byte(line)})
	}
	dir := t.TempDir()
	state, stats := filepath.Join(dir, "state"), filepath.Join(dir, "stats.jsonl")
	replay := []string{"replay", "--brokers", cluster.Brokers[0], "--input", input, "--state", state, "--window", "1h", "--k", "3"}

	runDynlp(t, "export", "--state", state).expect(t, 1, "holds no state")
	runDynlp(t, append(replay, "--output", input)...).expect(t, 2, "the same topic")
	runDynlp(t, append(replay, "--output", "out", "--to", "soon")...).expect(t, 2, "--to")
	runDynlp(t, append(replay, "--output", "out")...).expect(t, 1, "--create-topics")
	runDynlp(t, append(replay, "--output", "out", "--create-topics", "--stats", stats)...).expect(t, 0, `"events":6`)

	got := runDynlp(t, "export", "--state", state).expect(t, 0).stdout
	want := runDynlp(t, "label", "--k", "3", tempFile(t, "in.jsonl", strings.Join(lines, "\n"))).expect(t, 0).stdout
	if got != want || strings.Count(got, "\n") != 4 {
		t.Errorf("export:\n%slabel:\n%s", got, want)
	}
	if written, err := os.ReadFile(stats); !strings.HasPrefix(string(written), `{"version":1,"events":6,"live":4,`) {
		t.Errorf("stats: %s, %v", written, err)
	}
}
