package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
)

// transactionMessages is the size of each transaction that clears stale labels.
const transactionMessages = 50_000

// resetState throws away the state, here and on the cluster. The new one takes
// its versions from the output, so a rebuild that was cut short can begin again.
func (r *replay) resetState(ctx context.Context) error {
	// Settings that the engine refuses must not cost the state.
	probe, err := engine.New(r.config.Engine)
	if err != nil {
		return err
	}
	if err := probe.Close(); err != nil {
		return err
	}
	if err := r.requireStopped(ctx); err != nil {
		return err
	}
	if err := r.fenceAll(ctx); err != nil {
		return err
	}
	// Read first: if the output is closed to this principal, nothing is gone yet.
	if output, err := r.client.Admin().Topic(ctx, r.config.Output); err == nil {
		err = r.readOutput(ctx, output, func(_ kafka.Partition, _ kafka.Record, version uint64) { r.base = max(r.base, version+1) })
		if err != nil {
			return err
		}
	} else if !errors.Is(err, kafka.ErrNoTopic) {
		return err
	}
	r.config.Log.Info().Uint64("first_version", r.base+1).Msg("rebuilding: throwing the state away")
	if err := r.dropState(ctx); err != nil {
		return err
	}
	r.config.CreateTopics = true
	if err := r.findOwnTopics(ctx); err != nil {
		return err
	}
	r.rebuild = true
	return r.eachTask(ctx, func(t *task) error { return t.commitCheckpoint(ctx) })
}

func (r *replay) requireStopped(ctx context.Context) error {
	members, err := r.client.Admin().Members(ctx, r.config.GroupName())
	if members > 0 {
		return fmt.Errorf("group %q still has %d members: stop every instance before a rebuild", r.config.GroupName(), members)
	}
	if errors.Is(err, kafka.ErrDenied) {
		return nil
	}
	return err
}

// fenceAll settles the open transactions of the old shards, which may be more than the new.
func (r *replay) fenceAll(ctx context.Context) error {
	if r.config.Delivery == AtLeastOnce {
		return nil
	}
	shards := len(r.shards)
	if name := r.config.ChangelogTopic(); name != "" {
		topic, err := r.client.Admin().Topic(ctx, name)
		if err != nil && !errors.Is(err, kafka.ErrNoTopic) {
			return err
		}
		shards = max(shards, int(topic.Partitions))
	}
	for shard := range shards {
		if _, err := r.client.NewProducer(ctx, kafka.ProducerConfig{TransactionalID: r.config.TransactionalID(shard)}); err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) dropState(ctx context.Context) error {
	if name := r.config.ChangelogTopic(); name != "" {
		for _, topic := range []string{name, r.config.Output + givenSuffix} {
			// A principal with one shard may have no right even to ask for the second.
			_, err := r.client.Admin().Topic(ctx, topic)
			if errors.Is(err, kafka.ErrNoTopic) || errors.Is(err, kafka.ErrDenied) && topic != name {
				continue
			}
			if err := r.client.Admin().DeleteTopic(ctx, topic); err != nil {
				return err
			}
		}
	}
	stored, err := r.dir.Shards()
	for _, number := range stored {
		err = errors.Join(err, r.dir.Remove(number))
	}
	return err
}

// finishRebuild sends a tombstone for each label that the new state did not publish again.
func (r *replay) finishRebuild(ctx context.Context) error {
	rebuilding := false
	for _, s := range r.shards {
		at, err := readCheckpoint(s.store)
		if err != nil {
			return err
		}
		rebuilding = rebuilding || at.Rebuilding
	}
	if !rebuilding {
		return nil
	}
	return r.eachTask(ctx, func(t *task) error {
		if t.number == 0 {
			if err := r.deleteStaleLabels(ctx, t); err != nil {
				return err
			}
		}
		t.at.Rebuilding = false
		return t.commitCheckpoint(ctx)
	})
}

func (r *replay) deleteStaleLabels(ctx context.Context, t *task) error {
	type place struct {
		partition int32
		id        string
	}
	stale := map[place]bool{}
	err := r.readOutput(ctx, r.topics.output, func(partition kafka.Partition, record kafka.Record, version uint64) {
		if at := (place{partition.Index, string(record.Key)}); version < t.at.Base && record.Value != nil {
			stale[at] = true
		} else {
			delete(stale, at)
		}
	})
	if err != nil {
		return err
	}
	tombstones := make([]kafka.Message, 0, len(stale))
	for at := range stale {
		tombstones = append(tombstones, kafka.Message{
			Topic: r.config.Output, Partition: at.partition, Pinned: true, Key: []byte(at.id), Headers: versionHeaders(t.at.Base),
		})
	}
	slices.SortFunc(tombstones, func(a, b kafka.Message) int { return slices.Compare(a.Key, b.Key) })
	for chunk := range slices.Chunk(tombstones, transactionMessages) {
		if err := t.producer.Send(ctx, chunk); err != nil {
			return err
		}
		if err := t.producer.Commit(ctx); err != nil {
			return err
		}
	}
	r.config.Log.Info().Int("tombstones", len(tombstones)).Msg("rebuilt: cleared the stale labels")
	return nil
}

func (r *replay) eachTask(ctx context.Context, do func(*task) error) error {
	for _, s := range r.shards {
		t, err := s.begin(ctx, r.taskOptions)
		if err != nil {
			return err
		}
		if err := do(t); err != nil {
			return err
		}
	}
	return nil
}

// readOutput visits the messages that have a version, which are the product's own.
func (r *replay) readOutput(ctx context.Context, output kafka.Topic, visit func(kafka.Partition, kafka.Record, uint64)) error {
	return r.client.Reader().ReadAll(ctx, output, func(partition kafka.Partition, record kafka.Record) {
		if version, ok := Version(record); ok {
			visit(partition, record, version)
		}
	})
}

// Version reads the version header of an output message.
func Version(record kafka.Record) (version uint64, ok bool) {
	for _, header := range record.Headers {
		if header.Key == VersionHeader {
			version, err := strconv.ParseUint(string(header.Value), 10, 64)
			return version, err == nil
		}
	}
	return 0, false
}
