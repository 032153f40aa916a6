package pipeline

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
)

const (
	// lookTimeout bounds one look at the cluster, so that a connection that went dead is not waited out.
	lookTimeout = 10 * time.Second
	// readySilence is how long the brokers may be silent before the instance is no longer ready.
	readySilence = 30 * time.Second
)

// errTopicsChanged ends a task whose output or changelog needs repair. The next task does that at its start.
var errTopicsChanged = errors.New("a topic that the shard writes has changed")

// watchTopics returns true once the task's topics have changed, and false when ctx ends.
func (t *task) watchTopics(ctx context.Context) bool {
	for sleep(ctx, t.p.config.MetadataRefresh) == nil {
		if t.topicsChanged(ctx) {
			return true
		}
	}
	return false
}

// topicsChanged reports whether the output or the changelog is not what it was when the task began.
// It says no while the cluster does not answer.
func (t *task) topicsChanged(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	for _, was := range []foundTopic{t.topics.output, t.topics.changelog} {
		if !was.exists() {
			continue
		}
		now, err := t.p.client.Admin().Topic(ctx, was.Name)
		// A broker that has not heard of added partitions yet reports fewer.
		if errors.Is(err, kafka.ErrNoTopic) || err == nil && (now.ID.Differs(was.ID) || now.Partitions > was.Partitions) {
			return true
		}
	}
	if log := t.changelog(); log != nil {
		start, _, err := log.Span(ctx)
		return err == nil && start > t.changelogStart
	}
	return false
}

// inputMonitor asks the brokers where the inputs end, apart from the readers. So it
// still tells the lag, and whether the cluster answers, while those are held up.
type inputMonitor struct {
	mu       sync.Mutex
	answered time.Time // zero until it runs
	ends     map[kafka.Partition]inputEnd
}

type inputEnd struct {
	// stable is below high while a transaction is open, and has stood there since blocked.
	stable, high int64
	blocked      time.Time
}

func (p *Pipeline) monitorInputs(ctx context.Context) {
	m := &p.monitor
	m.record(nil, nil)
	for {
		if stable, high, err := p.inputEnds(ctx); err == nil || errors.Is(err, kafka.ErrNoTopic) {
			m.record(stable, high)
		}
		if sleep(ctx, p.config.MetadataRefresh) != nil {
			return
		}
	}
}

func (p *Pipeline) inputEnds(ctx context.Context) (stable, high kafka.Offsets, err error) {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	var partitions []kafka.Partition
	for _, name := range p.layout.Sources() {
		topic, err := p.client.Admin().Topic(ctx, name)
		if err != nil {
			return nil, nil, err
		}
		partitions = append(partitions, topic.All()...)
	}
	// In this order, a record that arrives in between does not look held back.
	if high, err = p.client.Reader().EndOffsets(ctx, partitions); err == nil {
		stable, err = p.client.Reader().StableOffsets(ctx, partitions)
	}
	return stable, high, err
}

func (m *inputMonitor) record(stable, high kafka.Offsets) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.answered = time.Now()
	ends := map[kafka.Partition]inputEnd{}
	for partition, offset := range stable {
		end := inputEnd{stable: offset, high: max(offset, high[partition])}
		if was := m.ends[partition]; end.stable < end.high && was.stable == end.stable && was.stable < was.high {
			end.blocked = was.blocked
		} else if end.stable < end.high {
			end.blocked = m.answered
		}
		ends[partition] = end
	}
	m.ends = ends
}

// describe fills in what the monitor knows, and returns the inputs' high watermarks.
func (m *inputMonitor) describe(status *Status) kafka.Offsets {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.answered.IsZero() {
		return nil
	}
	status.Silence = time.Since(m.answered)
	highs := make(kafka.Offsets, len(m.ends))
	for partition, end := range m.ends {
		if highs[partition] = end.high; end.stable < end.high {
			status.HeldBack += end.high - end.stable
			status.HeldFor = max(status.HeldFor, m.answered.Sub(end.blocked))
		}
	}
	return highs
}
