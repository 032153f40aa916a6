package console

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
)

func TestNamingAThemeMakesItAClass(t *testing.T) {
	now := time.Unix(0, 0)
	// Each reading of the clock takes a second, so a search is kept while the theme is named.
	r := newRig(t, func(c *Config) { c.Now = func() time.Time { now = now.Add(time.Second); return now } }).twoTopics()
	r.expect("GET /api/v1/themes", 200, `{"themes":[]}`)
	var events []ingest.Event
	for i := range 8 {
		events = append(events, ingest.Event{ID: fmt.Sprint("late", i), Text: fmt.Sprint("parcel never came day", i)})
	}
	now = now.Add(time.Hour)
	r.window(events...)
	themes := answer[themeList](r, "GET /api/v1/themes").Themes
	if len(themes) != 1 || themes[0].Size != 8 || !slices.Contains(themes[0].Words, "parcel") || len(themes[0].Typical) != 5 {
		t.Fatalf("got %+v", themes)
	}
	r.expect("GET /api/v1/themes?brief=true", 200, `"ids":[]`)

	body, _ := json.Marshal(sentLabels{themes[0].IDs, givenLabel{Label: orNull("delivery")}})
	r.expect("POST /api/v1/labels "+string(body), 202, "delivery")
	r.window()
	r.expect("GET /api/v1/lookup?id=late7", 200, `"label":"delivery"`)
	r.expect("GET /api/v1/activity", 200, `"state":"applied","flipped":0,"flips":[],"records":8`)
	r.expect("GET /api/v1/themes", 200, `{"themes":[]}`)

	r.expect(`POST /api/v1/labels {"ids": ["good1", "good2"], "label": "fourth"}`, 409, "--max-classes")
	for _, body := range []string{`{"ids": [], "label": "a"}`, `{"ids": [""], "label": "a"}`, `{"ids": ["a"]}`, `{"id": "a", "label": "a"}`} {
		r.expect("POST /api/v1/labels "+body, 400, "delivery")
	}
}

func TestShardsPartsOfAThemeAreMerged(t *testing.T) {
	part := func(words, ids string, growth, score float64) engine.Theme {
		return engine.Theme{Words: strings.Fields(words), IDs: strings.Fields(ids), Growth: growth, Score: score}
	}
	merged := mergeThemes(nil, []engine.Theme{part("p q r s t", "1", 1, 5), part("a b c d e", "2 3 4", 1, 4)})
	merged = mergeThemes(merged, []engine.Theme{part("b c d e f", "5", 5, 3), part("a b c d x", "6", 1, 2), part("p q r y z", "7", 1, 1)})
	if len(merged) != 4 || strings.Join(merged[0].IDs, " ") != "2 3 4 5" || merged[0].Growth != 2 {
		t.Errorf("got %+v", merged)
	}
}

func TestAClassThatHasGoneLeavesTheStatus(t *testing.T) {
	r := newRig(t, nil).twoTopics()
	r.window(ingest.Event{Op: ingest.SetLabel, ID: "good1", Label: "typo"})
	r.expect("GET /api/v1/status", 200, `"name":"typo"`)
	r.window(ingest.Event{Op: ingest.SetLabel, ID: "good1"})
	if body := r.call("GET /api/v1/status").Body.String(); strings.Contains(body, "typo") {
		t.Errorf("got %s", body)
	}
}
