package cli

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/cli/progress"
	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/engine"
)

// encoderFlags are the settings of the pretrained encoder.
type encoderFlags struct{ options encoder.Options }

func (f *encoderFlags) add(parent *pflag.FlagSet) {
	o := &f.options
	flags := section(parent, "Encoder")
	flags.StringVar(&o.Source, "encoder", "", "also read the texts with a pretrained `model`: a name on the Hugging Face hub, a folder, or the URL of an OpenAI-compatible server; none drops a state's vectors")
	flags.StringVar(&o.Prefix, "encoder-prefix", "", "put this `text` before each text, in place of the model's own prefix")
	flags.StringVar(&o.Weights, "encoder-weights", "", "the ONNX `file` within a local model (default: its full weights)")
	flags.StringVar(&o.Runtime, "onnxruntime", "", "ONNX Runtime's shared library, where that `file` is not found by itself")
	flags.StringVar(&o.Model, "encoder-model", "", "the `name` of the model on the server")
	flags.StringVar(&o.Token, "encoder-token", "", "the server's `key`")
	durationVar(flags.FlagSet, &o.MaxWait, "encoder-wait", "how long the server may fail before that is an error (default: 2m, and no limit for run)")
	flags.done()
}

// open readies the encoder, if there is one, and names it in config. wait stands for an
// --encoder-wait that is not set. Call release whatever it returns.
func (f *encoderFlags) open(ctx context.Context, a *app, config *engine.Config, wait time.Duration) (opened encoder.Encoder, release func(), err error) {
	o, release := f.options, func() {}
	switch {
	case o.Source == engine.NoEncoder.Name:
		config.Encoder = engine.NoEncoder
		return nil, release, nil
	case o.Source == "" && o.Prefix+o.Weights+o.Model != "":
		return nil, release, usagef("--encoder-model, --encoder-prefix and --encoder-weights need an --encoder")
	case o.Source == "":
		return nil, release, nil
	case o.MaxWait < 0:
		return nil, release, usagef("--encoder-wait is %v, and cannot be negative", o.MaxWait)
	}
	bars := &taskBars{app: a, bars: map[string]*progress.Bar{}}
	defer bars.stop()
	o.CUDA, o.MaxWait = config.Device == "cuda", cmp.Or(o.MaxWait, wait)
	o.OnDownload = func(file string, done, total int64) { bars.setShare("downloading "+file, done, total) }
	o.OnRetry = func(cause error, pause time.Duration) {
		a.log.Warn().Msgf("the encoder's server failed: %v; trying again in %s", cause, pause.Round(100*time.Millisecond))
	}
	if opened, err = encoder.Open(ctx, o); err != nil {
		return nil, release, err
	}
	config.Encoder = encoder.Describe(opened)
	a.log.Info().Str("id", opened.ID()).Msgf("the encoder is %s", opened)
	return opened, func() { _ = opened.Close() }, nil // Closing only frees memory.
}

// openForFiles is open for the commands that read files. Their encoder stops with ctx, and shows its progress.
func (f *encoderFlags) openForFiles(ctx context.Context, a *app, config *engine.Config) (encoder.Encoder, func(), error) {
	opened, release, err := f.open(ctx, a, config, encoder.BoundedWait)
	if opened == nil {
		return nil, release, err
	}
	return watchedEncoder{opened, ctx, a}, release, nil
}

type watchedEncoder struct {
	encoder.Encoder
	ctx context.Context
	app *app
}

func (w watchedEncoder) Encode(_ context.Context, texts []string) ([][]float32, error) {
	// The encoder batches texts of one length, so it gets them sorted.
	const step = 1024
	order := make([]int, len(texts))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(texts[a]) - len(texts[b]) })
	bar := w.app.startProgress("encoding")
	defer bar.Stop()
	var count, bytes, total int64
	for _, text := range texts {
		total += int64(len(text))
	}
	vectors := make([][]float32, len(texts))
	for places := range slices.Chunk(order, step) {
		var part []string
		for _, i := range places {
			part, count, bytes = append(part, texts[i]), count+1, bytes+int64(len(texts[i]))
		}
		encoded, err := w.Encoder.Encode(w.ctx, part)
		if err != nil {
			return nil, err
		}
		for j, i := range places {
			vectors[i] = encoded[j]
		}
		bar.Set(count, float64(bytes)/float64(total))
	}
	return vectors, nil
}
