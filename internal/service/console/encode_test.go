package console

import (
	"context"
	"errors"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/encoder/encodertest"
	"github.com/dynlp/dynlp/internal/engine"
)

func TestATextIsClassifiedByItsVectorToo(t *testing.T) {
	fake := &encodertest.Fake{Name: "a", Size: 16}
	var outage error
	r := newRig(t, func(c *Config) {
		c.Encode = func(ctx context.Context, text string) ([]float32, error) {
			vectors, err := encoder.ByText(ctx, fake, []string{text})
			return vectors[text], errors.Join(err, outage)
		}
	})
	settings := engine.DefaultConfig()
	settings.Model, settings.Encoder = engine.Harmonic, encoder.Describe(fake)
	var err error
	if r.engine, err = engine.New(settings); err != nil {
		t.Fatal(err)
	}
	events := []ingest.Event{{ID: "a", Text: "good", Label: "positive"}, {ID: "b", Text: "bad", Label: "negative"}}
	if _, err := encoder.Apply(t.Context(), fake, r.engine, engine.Window{Events: events}); err != nil {
		t.Fatal(err)
	}
	request := `POST /api/v1/classify {"text": "` + encodertest.Synonym("bad", 0) + `"}`
	r.expect(request, 200, `{"label":"negative"`)
	outage = errors.New("the server is down")
	r.expect(request, 503, "the server is down")
}
