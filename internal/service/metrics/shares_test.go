package metrics

import (
	"context"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/internal/service/trends"
)

func TestSharesBecomeMetrics(t *testing.T) {
	period := func(share float64) engine.Period {
		return engine.Period{Records: 100, Classes: []string{"a"}, Shares: []float64{share}, Low: []float64{share / 2}, High: []float64{share * 2}}
	}
	m, response := New("v1", standing{&pipeline.Status{}}), httptest.NewRecorder()
	m.AddShares(func(context.Context) []trends.Shard {
		return []trends.Shard{{Number: 1}, {Number: 2, Periods: []engine.Period{period(0.1), period(0.4)}}}
	})
	m.ServeHTTP(response, httptest.NewRequest("GET", "/metrics", nil))
	for _, line := range []string{
		`dynlp_class_share{bound="estimate",class="a",period="present",shard="2"} 0.4`,
		`dynlp_class_share{bound="low",class="a",period="present",shard="2"} 0.2`,
		`dynlp_class_share{bound="high",class="a",period="usual",shard="2"} 0.2`,
	} {
		if !strings.Contains(response.Body.String(), "\n"+line+"\n") {
			t.Errorf("no line %s", line)
		}
	}
}
