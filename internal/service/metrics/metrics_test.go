package metrics

import (
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/sink"
)

type standing struct{ status *pipeline.Status }

func (s standing) Status() pipeline.Status { return *s.status }
func (standing) Repaired() int64           { return 4 }

func TestWindowsAndStatusBecomeMetrics(t *testing.T) {
	status := pipeline.Status{Role: pipeline.Active, Ready: true, Shards: []pipeline.ShardStatus{{Shard: 2, Role: pipeline.Active, Live: 9, Lag: 40}}}
	status.Silence, status.HeldBack, status.Skipped = 3*time.Second, 500, 6
	m := New("v1", standing{&status})
	scrape := func() string {
		response := httptest.NewRecorder()
		m.ServeHTTP(response, httptest.NewRequest("GET", "/metrics", nil))
		return response.Body.String()
	}
	m.Observe(pipeline.Report{Shard: 2, DeadLetters: 3, Classes: []engine.Class{{Name: "a", Given: 1, Inferred: 8}}, Result: engine.Result{
		Changes:     []sink.Change{{Label: "a"}, {Label: "a", Previous: "a"}, {Label: "a", Previous: "b"}, {Previous: "b"}, {Deleted: true}},
		Predictions: []engine.Prediction{{Given: "a", Predicted: "a"}, {Given: "a", Predicted: "b"}, {Given: "b", Predicted: "b"}},
		Dropped:     engine.Dropped{Late: 8, Expired: 9},
		Stats:       engine.Stats{Events: 7, Bound: 0.001, Device: "cpu", KNN: 250 * time.Millisecond},
	}})
	for _, line := range []string{
		`dynlp_events_total 7`, `dynlp_changes_total 5`, `dynlp_flips_total 2`, `dynlp_dead_letters_total 3`,
		`dynlp_repaired_values_total 4`, `dynlp_trials_total{outcome="right"} 2`, `dynlp_stage_duration_seconds_sum{stage="knn"} 0.25`,
		`dynlp_broker_silence_seconds 3`, `dynlp_held_back_messages 500`, `dynlp_dropped_total{reason="gap"} 6`,
		`dynlp_dropped_total{reason="expired_on_arrival"} 8`, `dynlp_dropped_total{reason="expired"} 9`,
		`dynlp_lag_messages{shard="2"} 40`, `dynlp_live_records{shard="2"} 9`, `dynlp_error_bound{shard="2"} 0.001`,
		`dynlp_device{device="cpu",shard="2"} 1`, `dynlp_class_records{class="a",shard="2",source="inferred"} 8`,
	} {
		if !strings.Contains(scrape(), "\n"+line+"\n") {
			t.Errorf("no line %s", line)
		}
	}

	status.Shards[0].Role = pipeline.Standby
	if strings.Contains(scrape(), `shard="2"`) {
		t.Error("a shard that is active elsewhere would be counted twice")
	}
}
