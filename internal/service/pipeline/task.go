package pipeline

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
)

// task is one period as a shard's only writer. It begins by fencing the one
// before, and ends at its first error: the next task finds out from the cluster
// what was committed, so nothing here needs undoing.
type task struct {
	*shard
	taskOptions
	producer *kafka.Producer
	appender *changelog.Appender // nil without a changelog
	writer   *state.Writer
	at       checkpoint
}

// taskOptions are what Run and Replay settle for a task.
type taskOptions struct {
	// group takes the offsets, unless it is empty.
	group string
	// member returns the group's present generation. It is nil in a replay.
	member func() *kafka.Generation
	// rebuild marks a shard that starts from nothing, with its versions above base.
	rebuild bool
	base    uint64
}

func (t taskOptions) live() bool { return t.member != nil }

// begin fences the shard's last writer, and brings the store level with what that committed.
func (s *shard) begin(ctx context.Context, given taskOptions) (*task, error) {
	t := &task{shard: s, taskOptions: given}
	s.update(func() { s.status = ShardStatus{Shard: s.number, Role: Restoring} })
	if err := s.openStore(); err != nil {
		return nil, err
	}
	if err := t.fence(ctx); err != nil {
		return nil, err
	}
	upload, err := t.catchUp(ctx)
	if err != nil {
		return nil, err
	}
	if err := t.adopt(ctx); err != nil {
		return nil, err
	}
	if err := t.resend(ctx); err != nil {
		return nil, err
	}
	if upload != nil {
		if err := t.requireSameInput(); err != nil {
			return nil, err
		}
		s.log.Info().Msgf("copying the state to topic %q", s.p.topics.changelog.Name)
		if err := upload(); err != nil {
			return nil, err
		}
	}
	t.writer, err = s.store.NewWriter()
	return t, err
}

// requireSameInput keeps a directory from another cluster out of a new changelog, where it would outlive its deletion.
func (t *task) requireSameInput() error {
	for _, topic := range t.p.topics.sources {
		if was := t.at.Position[topic.Name].ID; was.Differs(topic.ID) && t.p.config.OnGap != SkipGap {
			return fmt.Errorf("the state in %s was made from another topic %q: one that was deleted and created again, or on another cluster. "+
				"Use an empty --state, start over with `dynlp replay --rebuild`, or accept the gap with --on-gap=skip", t.p.config.State, topic.Name)
		}
	}
	return nil
}

func (t *task) fence(ctx context.Context) (err error) {
	c := &t.p.config
	if c.Delivery == AtLeastOnce {
		t.producer, err = t.p.client.NewProducer(ctx, kafka.ProducerConfig{})
		return err
	}
	for {
		t.producer, err = t.p.client.NewProducer(ctx, kafka.ProducerConfig{TransactionalID: c.TransactionalID(t.number), TransactionTimeout: t.timeout})
		if !errors.Is(err, kafka.ErrTimeoutRefused) || t.timeout == c.TransactionTimeout {
			break
		}
		t.timeout, t.batch = t.timeout/2, max(1, t.batch/2)
		t.log.Warn().Msgf("the cluster allows no longer transactions than %s; windows now hold %d events at most", t.timeout, t.batch)
	}
	if errors.Is(err, kafka.ErrDenied) {
		return fmt.Errorf("%w. On a cluster that denies transactions, use --delivery at-least-once", err)
	}
	return err
}

// catchUp restores what the changelog has and the store lacks. Where it is the
// other way round, it returns the way to copy the store.
func (t *task) catchUp(ctx context.Context) (upload func() error, err error) {
	log := t.changelog()
	if log == nil {
		return nil, requireWhole(t.store, t.p.config.State)
	}
	start, end, err := log.Span(ctx)
	if err != nil {
		return nil, err
	}
	t.appender = log.NewAppender(end)
	ahead, present, err := t.reconcile(ctx, log, start, end)
	switch {
	case err != nil:
		return nil, err
	case ahead:
		return func() error { return t.appender.Upload(ctx, t.producer, t.store, present, checkpointKey) }, nil
	}
	return nil, t.restore(ctx, log, end)
}

func requireWhole(store *state.Store, path string) error {
	position, err := changelog.ReadPosition(store)
	if position != nil && !position.Whole {
		return fmt.Errorf("%s was left in the middle of a restore from topic %q: let `dynlp run` or `dynlp replay` finish that first", path, position.Topic)
	}
	return err
}

// adopt takes up the store's checkpoint, if it is the one that the output reflects.
func (t *task) adopt(ctx context.Context) error {
	c := &t.p.config
	stored, err := readCheckpoint(t.store)
	if err != nil {
		return err
	}
	last, err := t.lastReceipt(ctx, t.group)
	if err != nil {
		return err
	}
	if stored == nil {
		t.at = checkpoint{Lineage: rand.Text(), Base: t.base, Rebuilding: t.rebuild}
		return t.checkFreshStart(ctx, last)
	}
	t.at = *stored
	if err := stored.fits(c); err != nil {
		return err
	}
	switch own := stored.receipt(); {
	case stored.Rebuilding && t.live():
		return errors.New("a rebuild of this state did not finish, so the output may hold stale labels: finish it with `dynlp replay`")
	case last.output == c.Output && last.lineage == own.lineage && last.commit >= own.commit && last != own:
		return fmt.Errorf("the state in %s ends at commit %d, but group %q has published another commit %d: it is an old copy, or lost writes. "+
			"Start on the latest directory, or label the input afresh with `dynlp replay --rebuild`", c.State, own.commit, t.group, last.commit)
	case stored.Output != c.Output:
		t.log.Warn().Msgf("this state published its labels to %q, and %q gets only what changes from now on; `dynlp replay --rebuild` fills it", stored.Output, c.Output)
	}
	return nil
}

// checkFreshStart keeps a shard that lost its state from publishing everything again.
func (t *task) checkFreshStart(ctx context.Context, last receipt) error {
	c := &t.p.config
	errPartial := fmt.Errorf("topic %q holds part of a state: start the instance that was copying its directory there, or use `dynlp replay --rebuild`", c.ChangelogTopic())
	if err := t.store.Records(func(_, _ []byte) error { return errPartial }); err != nil || t.rebuild {
		return err
	}
	ends, err := t.p.client.Reader().EndOffsets(ctx, t.p.topics.output.All())
	written := false
	for _, end := range ends {
		written = written || end > 0
	}
	switch {
	case written && last.output == c.Output:
		return fmt.Errorf("group %q has published labels to %q, but neither %s nor a changelog holds the state behind them. "+
			"Start on the directory that does, or label the input afresh with `dynlp replay --rebuild`", t.group, c.Output, c.State)
	case written && c.Shards == 1:
		t.log.Warn().Msgf("starting from nothing, though topic %q is not empty; `dynlp replay --rebuild` would clear older labels from it", c.Output)
	}
	return err
}

func (t *task) lastReceipt(ctx context.Context, group string) (receipt, error) {
	first := t.p.topics.sources[0]
	if group == "" || t.number >= int(first.Partitions) {
		return receipt{}, nil
	}
	partition := kafka.Partition{Topic: first.Name, Index: int32(t.number)}
	commits, err := t.p.client.Admin().Committed(ctx, group, []kafka.Partition{partition})
	return parseReceipt(commits[partition].Metadata), err
}

// advance makes the next checkpoint, and puts it behind what the engine saved.
func (t *task) advance() (checkpoint, *state.Delta, error) {
	c, at := &t.p.config, &t.at
	at.Format, at.Commit, at.Time = state.Format, at.Commit+1, time.Now().UTC()
	at.Output, at.Group, at.Live, at.Shards, at.ShardBy = c.Output, t.group, t.live(), c.Shards, c.ShardBy
	data, err := json.Marshal(at)
	t.writer.Put([]byte(checkpointKey), data)
	return *at, t.writer.Take(), err
}
