package pipeline

import (
	"context"
	"errors"
	"time"

	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/consumer"
)

// errEncodingCut says that the instance stopped before a window's texts were encoded.
// The position stays before that window, so the next start reads it again.
var errEncodingCut = errors.New("stopped while encoding")

// encode returns the vectors that a window needs, or with nil an idle one.
// The engine is free for inspection meanwhile.
func (l *labeller) encode(ctx context.Context, w *consumer.Input) (map[string][]float32, error) {
	window := engine.Window{Drain: l.windows == nil}
	if w != nil {
		window.Events, window.Remote = w.Events, w.Remote
	}
	if l.p.config.Encoder == nil || w != nil && len(window.Events)+len(window.Remote) == 0 {
		return nil, nil
	}
	var texts []string
	l.withEngine(func() {
		texts = l.engine.Unencoded(window)
	})
	if len(texts) == 0 {
		return nil, nil
	}
	// Labels that are ready must not wait out a server's outage.
	if l.live() {
		if err := l.handOver(ctx); err != nil {
			return nil, err
		}
	}
	// After a stop, most of the grace period is kept for the last commit.
	encoding, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-l.stop:
			_ = sleep(encoding, min(l.p.config.Grace/4, 5*time.Second))
			cancel()
		case <-encoding.Done():
		}
	}()
	vectors, err := encoder.ByText(encoding, l.p.config.Encoder, texts)
	if err != nil && encoding.Err() != nil && ctx.Err() == nil {
		return nil, errEncodingCut
	}
	return vectors, err
}

// Encode returns the vector of a text that is not stored, or nil where there is no encoder.
func (p *Pipeline) Encode(ctx context.Context, text string) ([]float32, error) {
	if p.config.Encoder == nil {
		return nil, nil
	}
	vectors, err := encoder.ByText(ctx, p.config.Encoder, []string{text})
	return vectors[text], err
}
