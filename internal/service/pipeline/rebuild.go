package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/state"
)

// startRebuild replaces the state, here and on the cluster. It changes nothing until it
// knows what would be lost. The new state takes its versions from the output, so a
// rebuild that was cut short can begin again.
func (r *replay) startRebuild(ctx context.Context, v *verifier) error {
	if err := cmp.Or(r.probeEngine(), r.requireStopped(ctx, r.config.GroupName(), "before a rebuild")); err != nil {
		return err
	}
	if err := r.fenceAll(ctx, v); err != nil {
		return err
	}
	output, err := r.readOutput(ctx, v.topics.output.Topic)
	if err != nil {
		return err
	}
	old, err := r.takeInventory(ctx, v, output)
	if err != nil {
		return err
	}
	lost, err := r.findLost(ctx, old)
	if err != nil {
		return err
	}
	r.base, r.config.CreateTopics = output.next, true
	switch {
	case lost == "":
	case old.relabellable:
		r.config.Log.Warn().Msgf("the input no longer holds %s, so the records in the state are labelled afresh instead. "+
			"Changes to the format and the fields apply only to input that is still unread", lost)
		return r.relabel(ctx, v)
	case r.config.OnGap != SkipGap:
		return fmt.Errorf("a rebuild would lose %s, which the input no longer holds: they have expired, lie outside --from and --to, "+
			"or have other ids under these settings. Nothing was changed. Produce them again, or accept the loss with --on-gap=skip", lost)
	default:
		r.config.Log.Warn().Msgf("the rebuild loses %s, which the input no longer holds. Going on, as --on-gap=skip asks", lost)
	}
	return r.resetState(ctx, v)
}

// fenceAll settles the open transactions of the old shards, which may be more than the new.
func (r *replay) fenceAll(ctx context.Context, v *verifier) error {
	if r.config.Delivery == AtLeastOnce {
		return nil
	}
	for shard := range max(len(r.shards), int(v.topics.changelog.Partitions)) {
		if _, err := r.client.NewProducer(ctx, kafka.ProducerConfig{TransactionalID: r.config.TransactionalID(shard)}); err != nil {
			return err
		}
	}
	return nil
}

// successor returns the first checkpoint of a state that replaces a shard's. That makes it the
// copy to keep, so the shard's next task writes it over the changelog.
func (r *replay) successor(found *foundState) checkpoint {
	at := checkpoint{Lineage: rand.Text(), Replaces: "nothing", Base: r.base, Group: r.group}
	if before := cmp.Or(found.remote, found.local); before != nil {
		at.Replaces = before.Lineage
	}
	return at
}

// replaceStore gives a shard a new store, with the records that fill writes and then the checkpoint.
func (r *replay) replaceStore(s *shard, at checkpoint, fill func(put func(key, value []byte)) error) error {
	_ = s.closeStore() // It is about to be deleted.
	return r.dir.Replace(s.number, func(store *state.Store) error {
		writer, failed := store.NewWriter(s.partBytes())
		if failed != nil {
			return failed
		}
		err := fill(func(key, value []byte) {
			if writer.Put(key, value); writer.Bytes() >= state.FlushBytes {
				failed = cmp.Or(failed, store.Write(writer.Take()))
			}
		})
		if err = cmp.Or(err, failed, at.next(&r.config, writer)); err != nil {
			return err
		}
		return store.Write(writer.Take())
	})
}

// relabel makes each shard's state anew from its own records, under the new settings. Reading
// goes on where it was. At every moment the directory holds the old state or the new one, whole.
func (r *replay) relabel(ctx context.Context, v *verifier) error {
	for _, s := range r.shards {
		s.topics = v.topics
		if err := s.openStore(); err != nil {
			return err
		}
		before, err := readCheckpoint(s.store)
		if err != nil {
			return err
		}
		stored, err := engine.LoadStored(r.config.Engine, s.store.Scan)
		if err != nil {
			return err
		}
		at := r.successor(&v.states[s.number])
		at.Position, at.Republish, at.OutputID, at.OutputPartitions = before.Position, true, v.topics.output.ID, v.topics.output.Partitions
		activity := fmt.Sprintf("relabel shard %d", s.number)
		err = r.replaceStore(s, at, func(put func(key, value []byte)) error {
			return stored.Relabel(ctx, r.config.Engine, r.config.Batch, put, func(done, total int) { r.progress(activity, int64(done), int64(total)) })
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// resetState gives every shard an empty state.
func (r *replay) resetState(ctx context.Context, v *verifier) error {
	r.config.Log.Info().Uint64("first_version", r.base+1).Msg("rebuilding: throwing the state away")
	if err := r.resizeShardTopics(ctx, v); err != nil {
		return err
	}
	for i := range v.states {
		found := &v.states[i]
		if found.number >= len(r.shards) {
			if err := r.dir.Remove(found.number); err != nil {
				return err
			}
			continue
		}
		at := r.successor(found)
		at.Rebuilding, at.OutputID, at.OutputPartitions = true, v.topics.output.ID, v.topics.output.Partitions
		if err := r.replaceStore(r.shards[found.number], at, func(func(_, _ []byte)) error { return nil }); err != nil {
			return err
		}
	}
	// Each task begins by writing its store over the changelog.
	return r.eachTask(ctx, func(t *task) error { return t.commitCheckpoint(ctx) })
}

// resizeShardTopics gives the changelog and the topic of given labels one partition for each new shard.
func (r *replay) resizeShardTopics(ctx context.Context, v *verifier) error {
	oldShards := 0
	for _, found := range v.states {
		if found.remote != nil {
			oldShards = max(oldShards, found.remote.Shards)
		}
	}
	topics, proven := []foundTopic{v.topics.changelog}, map[string]bool{v.topics.changelog.Name: oldShards > 0}
	if oldShards > 1 || len(r.shards) > 1 {
		given, err := r.findTopic(ctx, "given-labels", r.config.Output+givenSuffix)
		if err != nil {
			return err
		}
		if own, others, err := r.sample(ctx, given, consumer.IsGivenRecord); err != nil {
			return err
		} else if own || !others {
			topics, proven[given.Name] = append(topics, given), own || oldShards > 1
		}
	}
	// Everything that can be refused comes before the first deletion.
	var specs []kafka.TopicSpec
	for _, topic := range topics {
		if !topic.exists() || int(topic.Partitions) == len(r.shards) {
			continue
		}
		if !proven[topic.Name] {
			return fmt.Errorf("%s topic %q has %d partitions where --shards needs %d, and holds no state that shows it to be this pipeline's, so it is left untouched: "+
				"name another topic, or delete this one yourself", topic.role, topic.Name, topic.Partitions, len(r.shards))
		}
		spec, err := r.client.Admin().TopicSpec(ctx, topic.Name)
		if err != nil {
			return fmt.Errorf("a change of --shards creates topic %q again, with the settings that it has now: %w", topic.Name, err)
		}
		spec.Partitions = int32(len(r.shards))
		if err := r.client.Access().MayCreate(ctx, spec); err != nil {
			return err
		}
		specs = append(specs, spec)
	}
	for _, spec := range specs {
		r.config.Log.Info().Interface("settings", spec.Config).Int16("replicas", spec.Replicas).Msgf("deleting topic %q, since --shards has changed", spec.Name)
		if err := r.client.Admin().DeleteTopic(ctx, spec.Name); err != nil {
			return err
		}
		if spec.Name == r.config.ChangelogTopic() || spec.Name == r.config.GivenTopic() {
			if err := r.createTopic(ctx, spec); err != nil {
				return err
			}
		}
	}
	return nil
}

// clearGiven withdraws the given labels that the shard's old state shared.
func (t *task) clearGiven(ctx context.Context) error {
	if !t.topics.given.exists() {
		return nil
	}
	reader, partition := t.p.client.Reader(), kafka.Partition{Topic: t.topics.given.Name, Index: int32(t.number)}
	starts, err := reader.StartOffsets(ctx, []kafka.Partition{partition})
	if err != nil {
		return err
	}
	ends, err := reader.EndOffsets(ctx, []kafka.Partition{partition})
	if err != nil {
		return err
	}
	shared := map[string]bool{}
	err = reader.Scan(ctx, kafka.Range{Partition: partition, Start: starts[partition], End: ends[partition]}, func(batch kafka.Batch) error {
		for _, record := range batch.Records {
			shared[string(record.Key)] = record.Value != nil && consumer.IsGivenRecord(record)
		}
		return nil
	})
	sender := bulkSender{producer: t.producer}
	for id, live := range shared {
		if live && err == nil {
			err = sender.add(ctx, kafka.Message{Topic: partition.Topic, Partition: partition.Index, Pinned: true, Key: []byte(id)})
		}
	}
	if err != nil {
		return err
	}
	return sender.flush(ctx)
}

// finishRebuild sends a tombstone for each label that the new state did not publish again.
func (r *replay) finishRebuild(ctx context.Context) error {
	var checkpoints []*checkpoint
	base := uint64(math.MaxUint64)
	for _, s := range r.shards {
		at, err := readCheckpoint(s.store)
		if err != nil {
			return err
		}
		checkpoints, base = append(checkpoints, at), min(base, at.Base)
	}
	if !slices.ContainsFunc(checkpoints, func(at *checkpoint) bool { return at.Rebuilding }) {
		return nil
	}
	return r.eachTask(ctx, func(t *task) error {
		if t.number == 0 {
			if err := t.deleteStaleLabels(ctx, base); err != nil {
				return err
			}
		}
		t.at.Rebuilding = false
		return t.commitCheckpoint(ctx)
	})
}

func (t *task) deleteStaleLabels(ctx context.Context, base uint64) error {
	output, err := t.p.readOutput(ctx, t.topics.output.Topic)
	var stale []place
	for at, version := range output.labels {
		if version < base {
			stale = append(stale, at)
		}
	}
	if err == nil {
		err = t.deleteLabels(ctx, stale, base)
	}
	if err == nil {
		t.log.Info().Int("tombstones", len(stale)).Msg("rebuilt: cleared the stale labels")
	}
	return err
}

func (r *replay) eachTask(ctx context.Context, do func(*task) error) error {
	for _, s := range r.shards {
		t, err := s.begin(ctx, r.taskOptions)
		if err == nil {
			err = do(t)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
