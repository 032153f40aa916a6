package encoder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/dynlp/dynlp/internal/base/parallel"
	"github.com/dynlp/dynlp/internal/encoder/onnx"
)

// The most tokens in a batch. On the CPU its activations should stay in the
// cache, while a GPU needs much work at once.
const (
	cpuBatchTokens = 256
	gpuBatchTokens = 16384
)

// local is a model that runs in this process.
type local struct {
	config      *config
	dimensions  int
	batchTokens int // zero runs each text alone
	id, summary string

	closing sync.RWMutex
	network *network // nil once closed
}

func openLocal(ctx context.Context, options Options) (backend, error) {
	if options.Model != "" || options.Token != "" {
		return nil, errors.New("--encoder-model and --encoder-token are for a server, whose URL starts with http:// or https://. " +
			"The hub's token goes in HF_TOKEN")
	}
	f, err := openFiles(options)
	if err != nil {
		return nil, err
	}
	// What fails soonest goes first, and the long download last.
	runtime, err := onnx.Load(options.Runtime)
	if err != nil {
		return nil, err
	}
	c, err := readConfig(ctx, f, options.Prefix)
	if err != nil {
		return nil, err
	}
	w, err := f.findWeights(ctx, options.Weights)
	if err != nil {
		return nil, err
	}
	s, err := runtime.Open(w.path, options.CUDA)
	if errors.Is(err, onnx.ErrNoCUDA) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%s is corrupt, or too new for ONNX Runtime %s. Get it again, with Git LFS if you cloned it: %w", w.name, runtime.Version, err)
	}
	l, err := newLocal(s, c, w, options.CUDA)
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("%s is not usable as a sentence encoder: %w", w.name, err)
	}
	l.summary += ", ONNX Runtime " + runtime.Version
	return l, nil
}

func newLocal(s session, c *config, w weights, cuda bool) (*local, error) {
	n, err := newNetwork(s, c)
	if err != nil {
		return nil, err
	}
	l := &local{
		config: c, network: n, batchTokens: cpuBatchTokens,
		id:      identity("onnx", w.hash, c.tokenizerHash, c.maxLength, c.lowercase, c.prefix, c.pooling, c.unpooled),
		summary: fmt.Sprintf("%s, %d tokens, pooling %s, prefix %q", w.name, c.maxLength, c.pooling, c.prefix),
	}
	tolerance := 0.0
	if cuda {
		// A GPU picks its kernels by the size of the batch, so the last bits always vary.
		l.batchTokens, tolerance = gpuBatchTokens, 1e-3
	}
	return l, l.probe(tolerance)
}

// probe learns the dimensions, and whether a text's vector depends on its
// batch. It does under dynamic quantisation, which scales a whole batch at
// once; such a model gets one text at a time.
func (l *local) probe(tolerance float64) error {
	var batch [][]int32
	length := math.MaxInt
	for _, text := range []string{
		"The parcel came two days late, and its box was torn.",
		"why can i not log in to my account since the update?",
		"9 + 33 = 42! Wonderful music, terrible plot; 5 stars",
	} {
		batch = append(batch, l.config.tokenize(text))
		length = min(length, len(batch[len(batch)-1]))
	}
	var alone [][]float32
	for i := range batch {
		batch[i] = batch[i][:length]
		vectors, err := l.network.run(batch[i : i+1])
		if err != nil {
			return err
		}
		alone = append(alone, vectors[0])
	}
	l.dimensions = len(alone[0])
	// An export with a fixed batch size fails here, and works alone.
	together, err := l.network.run(batch)
	for _, vector := range slices.Concat(alone, together) {
		if err := normalize(vector); err != nil {
			return err
		}
	}
	near := func(x, y float32) bool { return math.Abs(float64(x-y)) <= tolerance }
	if err != nil || !slices.EqualFunc(slices.Concat(alone...), slices.Concat(together...), near) {
		l.batchTokens = 0
	}
	return nil
}

func (l *local) embed(ctx context.Context, texts []string) ([][]float32, error) {
	l.closing.RLock()
	defer l.closing.RUnlock()
	if l.network == nil {
		return nil, errors.New("it is closed")
	}
	tokens := make([][]int32, len(texts))
	parallel.For(len(texts), 64, func(lo, hi int) {
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			tokens[i] = l.config.tokenize(texts[i])
		}
	})
	vectors := make([][]float32, len(texts))
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(parallel.Workers())
	for _, batch := range batchByLength(tokens, l.batchTokens) {
		if running.Err() != nil {
			break
		}
		group.Go(func() error { return l.embedBatch(tokens, batch, vectors) })
	}
	return vectors, cmp.Or(group.Wait(), ctx.Err())
}

func (l *local) embedBatch(tokens [][]int32, batch []int, vectors [][]float32) error {
	rows := make([][]int32, len(batch))
	for row, text := range batch {
		rows[row] = tokens[text]
	}
	// Without special tokens, a text of control characters has no tokens at all.
	if len(rows[0]) == 0 {
		for _, text := range batch {
			vectors[text] = make([]float32, l.dimensions)
		}
		return nil
	}
	results, err := l.network.run(rows)
	for row, vector := range results {
		if len(vector) != l.dimensions {
			return fmt.Errorf("the model gave a vector of %d dimensions after vectors of %d", len(vector), l.dimensions)
		}
		vectors[batch[row]] = vector
	}
	return err
}

// batchByLength groups the indexes of texts with exactly one number of tokens,
// since padding would cost time and change the last bits of a vector. The
// longest come first, so that the threads end together.
func batchByLength(tokens [][]int32, batchTokens int) (batches [][]int) {
	order := make([]int, len(tokens))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(tokens[b]) - len(tokens[a]) })
	for len(order) > 0 {
		length, size := len(tokens[order[0]]), 1
		for size < len(order) && len(tokens[order[size]]) == length && (size+1)*length <= batchTokens {
			size++
		}
		batches, order = append(batches, order[:size]), order[size:]
	}
	return batches
}

func (l *local) Dimensions() int { return l.dimensions }

func (l *local) ID() string { return l.id }

func (l *local) String() string { return l.summary }

func (l *local) Close() error {
	l.closing.Lock()
	defer l.closing.Unlock()
	if l.network != nil {
		l.network.session.Close()
		l.network = nil
	}
	return nil
}
