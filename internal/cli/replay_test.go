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
	earlier := strings.Repeat("an earlier run\n", 100)
	if err := os.WriteFile(stats, []byte(earlier), 0o600); err != nil {
		t.Fatal(err)
	}
	runDynlp(t, append(replay, "--output", "out", "--stats", stats)...).expect(t, 1, "--create-topics")
	if written, err := os.ReadFile(stats); string(written) != earlier {
		t.Errorf("a run that could not start left the stats %q, %v", written, err)
	}
	runDynlp(t, append(replay, "--output", "out", "--create-topics", "--stats", stats)...).expect(t, 0, `"events":6`)

	got := runDynlp(t, "export", "--state", state).expect(t, 0).stdout
	want := runDynlp(t, "label", "--k", "3", tempFile(t, "in.jsonl", strings.Join(lines, "\n"))).expect(t, 0).stdout
	if got != want || strings.Count(got, "\n") != 4 {
		t.Errorf("export:\n%slabel:\n%s", got, want)
	}
	if written, err := os.ReadFile(stats); !strings.HasPrefix(string(written), `{"version":1,"events":6,"live":4,`) || strings.Contains(string(written), "earlier") {
		t.Errorf("stats: %s, %v", written, err)
	}
}
