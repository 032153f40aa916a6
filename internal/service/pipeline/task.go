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
	// changelogStart is the changelog's first offset when the task began, and
	// changelogWasEmpty says that it had no checkpoint then.
	changelogStart    int64
	changelogWasEmpty bool
}

// taskOptions are what differs between the tasks of Run and those of Replay.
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

// begin fences the shard's last writer, and brings the store and the changelog level with what that committed.
func (s *shard) begin(ctx context.Context, options taskOptions) (t *task, err error) {
	t = &task{shard: s, taskOptions: options}
	s.update(func() { s.status = ShardStatus{Shard: s.number, Role: Restoring} })
	if s.topics, err = s.p.ensureOwnTopics(ctx); err != nil {
		return nil, err
	}
	if err := t.fence(ctx); err != nil {
		return nil, err
	}
	found, how, err := s.reconcile(ctx, true)
	if err == nil && (how == catchUp || how == replaceStore) {
		err = s.restore(ctx, found.tail.End)
	}
	if err != nil {
		return nil, err
	}
	if err := t.adopt(ctx); err != nil {
		return nil, err
	}
	if err := t.resend(ctx); err != nil {
		return nil, err
	}
	if t.writer, err = s.store.NewWriter(s.partBytes()); err != nil {
		return nil, err
	}
	if found.log != nil {
		t.appender, t.changelogStart, t.changelogWasEmpty = found.log.NewAppender(found.tail.End), found.tail.Start, found.remote == nil
		if how == uploadStore && t.at.Rebuilding && t.at.Position == nil {
			if err := t.clearGiven(ctx); err != nil {
				return nil, err
			}
		}
		if found.headExpired() && !t.at.Rebuilding {
			t.warnOfExpiredHead(found.tail.Start)
			t.p.totals.changelogRepairs.Add(1)
		}
		if how == uploadStore || found.headExpired() {
			if err := t.repairChangelog(ctx, how); err != nil {
				return nil, err
			}
		}
	}
	t.noteOutput()
	return t, nil
}

// partBytes is half of what the changelog takes in a message, which leaves room for the key and the framing.
func (s *shard) partBytes() int {
	limit := s.topics.changelog.messageBytes()
	if s.refusedBytes > 0 {
		limit = min(limit, s.refusedBytes)
	}
	return min(state.DefaultPartBytes, limit/2)
}

func (t *task) fence(ctx context.Context) (err error) {
	c := &t.p.config
	if c.Delivery == AtLeastOnce {
		t.producer, err = t.p.client.NewProducer(ctx, kafka.ProducerConfig{})
		return err
	}
	if former := t.p.formerOutput; former != "" && !t.hasLed {
		// The changelog's last writer had the former output's transactional id.
		if _, err := t.p.client.NewProducer(ctx, kafka.ProducerConfig{TransactionalID: transactionalID(former, t.number)}); err != nil && !errors.Is(err, kafka.ErrDenied) {
			return err
		}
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

// adopt takes up the store's checkpoint, if it is the one that the output reflects.
func (t *task) adopt(ctx context.Context) error {
	stored, err := readCheckpoint(t.store)
	if err != nil {
		return err
	}
	if stored != nil {
		t.at = *stored
		err = stored.fits(&t.p.config)
	} else {
		t.at = checkpoint{Lineage: rand.Text(), Base: t.base, Rebuilding: t.rebuild}
		err = t.store.Records(func(_, _ []byte) error { return fmt.Errorf("topic %q %w", t.topics.changelog.Name, errPartial) })
	}
	if err != nil || stored == nil && t.rebuild {
		return err
	}
	return history{shard: t.shard, group: t.group, live: t.live(), at: stored, settled: true}.check(ctx)
}

// repairChangelog writes to the changelog what it lacks of the store: all, or the records that have expired.
func (t *task) repairChangelog(ctx context.Context, how recovery) error {
	if how == uploadStore {
		if err := t.p.checkSameInput(&t.at); err != nil {
			return err
		}
	}
	// Splitting changes the store alone, which is then no longer a copy of the changelog.
	var delta state.Delta
	changelog.ClearPosition(&delta)
	if err := t.store.Write(&delta); err != nil {
		return err
	}
	split, err := t.writer.Resplit(t.store, changelog.CheckpointKey)
	if err != nil {
		return err
	}
	if how == uploadStore || split > 0 {
		t.log.Info().Msgf("copying the state to topic %q", t.topics.changelog.Name)
		return t.appender.Upload(ctx, t.producer, t.store)
	}
	records, err := t.appender.Refill(ctx, t.producer, t.store)
	if err == nil {
		t.log.Info().Int("records", records).Msg("repaired the changelog")
	}
	return err
}

// checkAlone refuses an empty changelog that another pipeline has taken up in the same moment.
func (t *task) checkAlone(ctx context.Context) error {
	return t.changelog().Checkpoints(ctx, func(data []byte) error {
		at, err := decodeCheckpoint(data)
		if err != nil || at.Lineage == t.at.Lineage {
			return err
		}
		return t.p.checkOwner(&copies{log: t.changelog(), remote: at})
	})
}

// advance makes the next checkpoint, and puts it behind what the engine saved.
func (t *task) advance() (checkpoint, *state.Delta, error) {
	t.at.ChangelogStart = t.changelogStart
	t.at.Group, t.at.Live = t.group, t.live()
	err := t.at.next(&t.p.config, t.writer)
	return t.at, t.writer.Take(), err
}

// next turns a checkpoint into that of the following commit, and writes it.
func (at *checkpoint) next(c *Config, writer *state.Writer) error {
	at.Format, at.Commit, at.Time = state.Format, at.Commit+1, time.Now().UTC()
	at.Output, at.Inputs, at.Shards, at.ShardBy = c.Output, c.Inputs, c.Shards, c.ShardBy
	data, err := json.Marshal(at)
	writer.PutWhole([]byte(changelog.CheckpointKey), data)
	return err
}
