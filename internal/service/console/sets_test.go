package console

import (
	"context"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
)

func (r *rig) SendLabelSets(_ context.Context, ids, labels []string) error {
	for _, id := range ids {
		r.topic = append(r.topic, ingest.Event{Op: ingest.SetLabel, ID: id, Labels: labels})
	}
	return nil
}

func (r *rig) expectAnswer(request string, code int, parts ...string) {
	r.t.Helper()
	answer := r.call(request)
	body := strings.Join(strings.Fields(answer.Body.String()), "")
	for _, part := range parts {
		if answer.Code != code || !strings.Contains(body, part) {
			r.t.Errorf("%s: got %d %s, want %d with %s", request, answer.Code, body, code, part)
		}
	}
}

func TestSetsGoThroughTheAPI(t *testing.T) {
	r, settings := newRig(t, func(c *Config) { c.MultiLabel = true }), engine.DefaultConfig()
	settings.Model, settings.MaxClasses, settings.MultiLabel = engine.Harmonic, 3, true
	var err error
	if r.engine, err = engine.New(settings); err != nil {
		t.Fatal(err)
	}
	r.window(ingest.Event{ID: "a", Text: "late parcel", Labels: []string{"delivery", "price"}}, ingest.Event{ID: "b", Text: "late again"},
		ingest.Event{ID: "c", Text: "nothing alike"})
	r.expectAnswer("GET /api/v1/status", 200, `"multi_label":true`)
	r.expectAnswer("GET /api/v1/lookup?id=b", 200, `"labels":["delivery","price"]`, `"source":"inferred"`)
	r.expectAnswer("GET /api/v1/lookup?id=c", 200, `"labels":null`)
	r.expectAnswer(`POST /api/v1/classify {"text": "parcel"}`, 200, `"labels":["delivery","price"]`)

	r.expectAnswer(`POST /api/v1/label {"id": "b", "label": []}`, 202, `"labels":[]`)
	r.expectAnswer(`POST /api/v1/labels {"ids": ["c"], "labels": [" taste "]}`, 202, `"labels":["taste"]`)
	r.window()
	r.expectAnswer("GET /api/v1/activity", 200, `"labels":[],"previous_labels":["delivery","price"]`, `"state":"applied"`)
	r.expectAnswer(`POST /api/v1/label {"id": "b", "label": null}`, 202, `"labels":null`)
	r.window()
	r.expectAnswer("GET /api/v1/lookup?id=b", 200, `"source":"inferred"`)

	r.expectAnswer(`POST /api/v1/label {"id": "b", "label": ["price", "fourth"]}`, 409, "fourth")
	for _, body := range []string{`{"id": "b"}`, `{"id": "b", "label": [""]}`, `{"id": "b", "label": [1]}`, `{"id": "b", "label": "x", "labels": ["y"]}`} {
		r.expectAnswer("POST /api/v1/label "+body, 400, "listofnames")
	}
	newRig(t, nil).twoTopics().expectAnswer(`POST /api/v1/label {"id": "good1", "label": ["a", "b"]}`, 400, "--multi-label")
}
