package console

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// rig is a pipeline of one shard without Kafka. Ids that start with "far" belong to another instance.
type rig struct {
	t       *testing.T
	console *Console
	engine  *engine.Engine
	// between holds a token whenever no window is in hand.
	between chan struct{}
	topic   []ingest.Event
	status  pipeline.ShardStatus
}

func newRig(t *testing.T, change func(*Config)) *rig {
	settings := engine.DefaultConfig()
	settings.Model, settings.MaxClasses = engine.Harmonic, 3
	e, err := engine.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, engine: e, between: make(chan struct{}, 1), status: pipeline.ShardStatus{Role: pipeline.Active}}
	r.between <- struct{}{}
	config := Config{Access: Access{Loopback: true}, CanLabel: true, Now: time.Now, Metrics: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})}
	if change != nil {
		change(&config)
	}
	r.console = New(config, r)
	return r
}

func (r *rig) Status() pipeline.Status {
	return pipeline.Status{Role: r.status.Role, Ready: r.status.Role == pipeline.Active, Shards: []pipeline.ShardStatus{r.status}}
}

func (r *rig) Inspect(ctx context.Context, _ int, f func(*engine.Engine)) error {
	select {
	case <-r.between:
		f(r.engine)
		r.between <- struct{}{}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *rig) Locate(_ context.Context, id string) (pipeline.Holder, error) {
	if strings.HasPrefix(id, "far") {
		return pipeline.Holder{Shard: 1, Address: "http://other.example:8080"}, nil
	}
	return pipeline.Holder{Local: true}, nil
}

func (r *rig) SendLabels(_ context.Context, ids []string, label string) error {
	for _, id := range ids {
		r.topic = append(r.topic, ingest.Event{Op: ingest.SetLabel, ID: id, Label: label})
	}
	return nil
}

// window applies events, and the labels sent since the last window.
func (r *rig) window(events ...ingest.Event) {
	result, err := r.engine.Apply(engine.Window{Events: append(r.topic, events...)})
	if err != nil {
		r.t.Fatal(err)
	}
	r.topic, r.status.Version, r.status.Live = nil, result.Stats.Version, result.Stats.Live
	r.console.Observe(pipeline.Report{Result: result, Classes: r.engine.Classes()})
}

func (r *rig) twoTopics() *rig {
	var events []ingest.Event
	for i := range 3 {
		events = append(events,
			ingest.Event{ID: fmt.Sprint("good", i), Text: fmt.Sprint("sturdy kettle love", i)},
			ingest.Event{ID: fmt.Sprint("bad", i), Text: fmt.Sprint("leaks badly refund", i)})
	}
	events[0].Label, events[1].Label = "positive", "negative"
	r.window(events...)
	return r
}

// call makes a request such as "POST /path body", with headers as name and value in turn.
func (r *rig) call(request string, headers ...string) *httptest.ResponseRecorder {
	parts := append(strings.SplitN(request, " ", 3), "")
	req := httptest.NewRequest(parts[0], "http://127.0.0.1:8080"+parts[1], strings.NewReader(parts[2]))
	for pair := range slices.Chunk(headers, 2) {
		if req.Header.Set(pair[0], pair[1]); pair[0] == "Host" {
			req.Host = pair[1]
		}
	}
	response := httptest.NewRecorder()
	r.console.ServeHTTP(response, req)
	return response
}

func (r *rig) expect(request string, code int, phrase string, headers ...string) {
	r.t.Helper()
	if response := r.call(request, headers...); response.Code != code || !strings.Contains(response.Body.String(), phrase) {
		r.t.Errorf("%.80s %q: got %d %.300s, want %d with %q", request, headers, response.Code, response.Body, code, phrase)
	}
}

func answer[T any](r *rig, request string) (value T) {
	r.t.Helper()
	response := r.call(request)
	if err := json.Unmarshal(response.Body.Bytes(), &value); err != nil || response.Code != http.StatusOK {
		r.t.Fatalf("%s: %d %s (%v)", request, response.Code, response.Body, err)
	}
	return value
}

func TestAnswersAndRefusals(t *testing.T) {
	r := newRig(t, nil).twoTopics()
	r.expect("GET /api/v1/lookup?id=good1", 200, `"text":"sturdy kettle love1","label":"positive"`)
	r.expect("GET /api/v1/explain?id=good1", 200, `"anchors":[{"id":"good0"`)
	r.expect(`POST /api/v1/classify {"text": "it leaks"}`, 200, `{"label":"negative"`)
	r.expect(`POST /api/v1/classify {"text": ""}`, 200, `{"label":null`)
	r.expect("GET /api/v1/queue?limit=1", 200, `"source":"inferred"`)
	r.expect("GET /api/v1/lookup?id=nobody", 404, "no live record")
	r.expect("GET /api/v1/explain?id=far1", 421, `"holder":{"shard":1,"address":"http://other.example:8080"}`)
	r.expect("GET /api/v1/lookup", 400, "?id=")
	r.expect("GET /api/v1/queue?limit=1000", 400, "from 1 to 200")
	r.expect(`POST /api/v1/classify {"text": "`+strings.Repeat("a", maxBody)+`"}`, 413, "256 KiB")
	for _, body := range []string{``, `{}`, `{"id": "a"}`, `{"id": "a", "label": " "}`, `{"id": "a", "label": []}`, `{"id": "a", "lable": "b"}`, `{"id": "a", "label": "b"} {}`} {
		r.expect("POST /api/v1/label "+body, 400, "positive")
	}
	r.expect("GET /api/v1/label", 405, "")
	if len(r.topic) > 0 || r.engine.Live() != 6 {
		t.Errorf("the requests sent %v and left %d records", r.topic, r.engine.Live())
	}
}

func TestCorrectionShowsWhatItChanged(t *testing.T) {
	r := newRig(t, nil).twoTopics()
	latest := func() correction { return answer[recentActivity](r, "GET /api/v1/activity").Corrections[0] }
	r.expect(`POST /api/v1/label {"id": "good0", "label": "NEGATIVE"}`, 202, "good0")
	if c := latest(); c.State != sent {
		t.Errorf("before its window: %+v", c)
	}
	r.window()
	if c := latest(); c.State != applied || c.Flipped != 2 || *c.Flips[0].Previous != "positive" || !strings.HasPrefix(c.Flips[0].Text, "sturdy") {
		t.Errorf("after its window: %+v", c)
	}
	r.expect(`POST /api/v1/label {"id": "bad0", "label": "negative"}`, 202, "")
	if c := latest(); c.State != unchanged {
		t.Errorf("a label that the record has: %+v", c)
	}
	r.expect(`POST /api/v1/label {"id": "good0", "label": null}`, 202, "null")
	r.window()
	r.expect("GET /api/v1/lookup?id=good0", 200, `"label":"positive"`)
}

func TestFlipsCountTowardACorrectionOnlyForAWhile(t *testing.T) {
	now := time.Unix(0, 0)
	r := newRig(t, func(c *Config) { c.Now = func() time.Time { return now } }).twoTopics()
	r.expect(`POST /api/v1/label {"id": "good1", "label": "positive"}`, 202, "")
	r.window()
	for _, label := range []string{"positive", "negative"} {
		now = now.Add(aftermath * 2 / 3)
		r.window(ingest.Event{Op: ingest.SetLabel, ID: "bad0", Label: label})
		r.expect("GET /api/v1/activity", 200, `"flipped":2`)
	}
}

func TestLabelThatCannotBeAppliedIsNotSent(t *testing.T) {
	r := newRig(t, nil).twoTopics()
	r.expect(`POST /api/v1/label {"id": "good1", "label": "third"}`, 202, "")
	// The third class is still on its way, and counts all the same.
	r.expect(`POST /api/v1/label {"id": "good2", "label": "fourth"}`, 409, "--max-classes")
	r.window()
	r.expect(`POST /api/v1/label {"id": "good2", "label": "fourth"}`, 409, "--max-classes")
	newRig(t, func(c *Config) { c.CanLabel = false }).expect(`POST /api/v1/label {"id": "a", "label": "b"}`, 409, "--labels")
}

func TestAccuracyCountsOnlyLabelsFromTheStream(t *testing.T) {
	r := newRig(t, nil).twoTopics()
	r.expect(`POST /api/v1/label {"id": "good1", "label": "negative"}`, 202, "")
	r.window(ingest.Event{Op: ingest.SetLabel, ID: "bad1", Label: "negative"}, ingest.Event{ID: "new", Text: "leaks badly", Label: "positive"})
	// Wilson's interval for one of two is 0.0945 to 0.9055.
	if a := answer[status](r, "GET /api/v1/status").Accuracy; a.Trials != 2 || fmt.Sprintf("%.4f %.4f %.4f", a.Low, *a.Estimate, a.High) != "0.0945 0.5000 0.9055" {
		t.Errorf("got %+v", a)
	}
}

func TestLongWindowHoldsUpNoStatusAndEndsReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, nil).twoTopics()
		<-r.between
		var reads sync.WaitGroup
		for range 5 {
			reads.Go(func() { r.expect("GET /api/v1/explain?id=good1", 503, "try again") })
		}
		synctest.Wait()
		began := time.Now()
		r.expect("GET /api/v1/status", 200, `"live":6`)
		r.expect("GET /readyz", 200, "active")
		if waited := time.Since(began); waited > 0 {
			t.Errorf("the status waited %v", waited)
		}
		r.expect("GET /api/v1/activity", 200, "good1")
		reads.Wait()
	})
}

func TestReadsTakeAFifthOfTheEngineAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, began := newRig(t, nil).console.reader, time.Now()
		var reads sync.WaitGroup
		for range 11 {
			reads.Go(func() { _ = reader.shard(t.Context(), 0, func(*engine.Engine) { time.Sleep(time.Millisecond) }) })
		}
		reads.Wait()
		if took := time.Since(began); took != 51*time.Millisecond {
			t.Errorf("eleven reads of 1ms were spread over %v", took)
		}
	})
}

func TestHistoryStaysSmallAndRateFollowsTheStream(t *testing.T) {
	now := time.Unix(0, 0)
	trend := newHistory(now)
	for range 100_000 {
		now = now.Add(2 * time.Second)
		trend.observe(now, pipeline.Report{Result: engine.Result{Stats: engine.Stats{Events: 100}}}, pipeline.Status{})
	}
	_, rate, history := trend.read(now, pipeline.Status{})
	if span := now.Sub(history[0].Time); rate != 50 || len(history) != maxPoints || history[10].Rate != 50 || span < 24*time.Hour || span > 26*time.Hour {
		t.Errorf("the rate is %v, and %d points span %v, such as %+v", rate, len(history), span, history[10])
	}
	if _, rate, _ := trend.read(now.Add(time.Minute), pipeline.Status{}); rate != 0 {
		t.Errorf("an idle stream has the rate %v", rate)
	}
}

func TestNotReady(t *testing.T) {
	r := newRig(t, nil)
	r.status.Role = pipeline.Restoring
	r.expect("GET /readyz", 503, "restoring")
	r.expect("GET /healthz", 200, "ok")
	r.expect("GET /api/v1/queue", 200, `{"records":[]}`)
	r.expect(`POST /api/v1/classify {"text": "a"}`, 503, "not active")
}

func TestDescriptionListsEveryEndpoint(t *testing.T) {
	r := newRig(t, nil)
	var spec struct{ Paths map[string]map[string]any }
	if err := yaml.Unmarshal(r.call("GET /api/v1/openapi.yaml").Body.Bytes(), &spec); err != nil {
		t.Fatal(err)
	}
	undescribed := r.console.endpoints()
	for path, methods := range spec.Paths {
		for method := range methods {
			pattern := strings.ToUpper(method) + " /api/v1" + path
			if undescribed[pattern] == nil {
				t.Errorf("%s is described but not served", pattern)
			}
			delete(undescribed, pattern)
		}
	}
	if len(undescribed) > 0 {
		t.Errorf("not described: %v", undescribed)
	}
}
