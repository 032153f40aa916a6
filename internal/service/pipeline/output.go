package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/sink"
)

// A transaction that publishes labels again, or clears stale ones, ends at either limit.
const transactionMessages, transactionBytes = 50_000, 16 << 20

// outputChange says why the output no longer holds what the state has published, or is empty.
func (at *checkpoint) outputChange(now kafka.Topic) string {
	switch {
	case at.Commit == 0:
		return ""
	case at.Output != now.Name:
		return fmt.Sprintf("the state has published to %q, and the output is now %q", at.Output, now.Name)
	case now.Partitions == 0 || at.OutputID.Differs(now.ID):
		return fmt.Sprintf("topic %q has been deleted since the state last published to it", now.Name)
	case at.OutputPartitions != 0 && at.OutputPartitions != now.Partitions:
		return fmt.Sprintf("topic %q went from %d to %d partitions, which moves ids among them", now.Name, at.OutputPartitions, now.Partitions)
	}
	return ""
}

// leftOutput reports whether the state has published to another topic than now.
func (at *checkpoint) leftOutput(now kafka.Topic) bool {
	// Without topic ids, fewer partitions are the only sign.
	return at.Output != now.Name || at.OutputID.Differs(now.ID) || now.Partitions < at.OutputPartitions
}

// noteOutput records the output in the checkpoint, and whether it must be filled again.
func (t *task) noteOutput() {
	at, now := &t.at, t.topics.output.Topic
	why := at.outputChange(now)
	if why == "" && at.Commit > 0 && at.OutputPartitions == 0 {
		return // An earlier release did not record it. repairOutput looks into the topic instead.
	}
	if why != "" {
		t.log.Warn().Msgf("%s; publishing every label again", why)
		if at.Republish = true; at.leftOutput(now) {
			at.FormerPartitions = nil
		} else {
			at.FormerPartitions = append(at.FormerPartitions, at.OutputPartitions)
		}
	}
	at.Output, at.OutputID, at.OutputPartitions = now.Name, now.ID, now.Partitions
}

// place is an id in one partition of the output.
type place struct {
	id        string
	partition int32
}

// outputContents is what compaction leaves of the pipeline's messages in the output.
type outputContents struct {
	// labels and tombstones hold versions.
	labels     map[place]uint64
	tombstones map[string]uint64
	// next is above every version.
	next uint64
}

// readOutput passes over messages without a version, which are not dynlp's.
func (p *Pipeline) readOutput(ctx context.Context, output kafka.Topic) (outputContents, error) {
	held := outputContents{labels: map[place]uint64{}, tombstones: map[string]uint64{}}
	err := p.client.Reader().ReadAll(ctx, output, func(partition kafka.Partition, record kafka.Record) {
		at := place{string(record.Key), partition.Index}
		version, own := Version(record)
		if delete(held.labels, at); !own {
			return
		}
		if held.next = max(held.next, version+1); record.Value != nil {
			held.labels[at] = version
		} else {
			held.tombstones[at.id] = max(held.tombstones[at.id], version)
		}
	})
	return held, err
}

// repairOutput publishes every label again, if the output needs that. The messages get new
// versions, and a label in a partition that its id has left gets a tombstone first.
func (t *task) repairOutput(ctx context.Context, eng *engine.Engine) error {
	at := &t.at
	unrecorded := at.OutputPartitions == 0
	if !at.Republish && !unrecorded {
		return nil
	}
	stale, lacking, err := t.compareOutput(ctx, eng)
	if err != nil {
		return err
	}
	at.OutputID, at.OutputPartitions = t.topics.output.ID, t.topics.output.Partitions
	if !at.Republish {
		if len(stale)+lacking == 0 {
			return nil
		}
		t.log.Warn().Msgf("topic %q lacks %d of the state's labels, and holds %d stale ones; publishing every label again", at.Output, lacking, len(stale))
	}
	at.Republish, at.Base = true, at.Base+eng.Version()+1
	if err := t.commitCheckpoint(ctx); err != nil {
		return err
	}
	if err := t.deleteLabels(ctx, stale, at.Base); err != nil {
		return err
	}
	labels, sender := 0, bulkSender{producer: t.producer}
	for change := range eng.Labels() {
		if !wasPublished(change) {
			continue
		}
		if change.Version += at.Base; engine.HasLabel(change) {
			change.Previous, change.PreviousLabels = "", nil
		}
		labels++
		if err := sender.add(ctx, t.labelMessage(change, versionHeaders(change.Version))); err != nil {
			return err
		}
	}
	if err := sender.flush(ctx); err != nil {
		return err
	}
	t.p.totals.republished.Add(int64(labels))
	t.log.Info().Int("labels", labels).Int("tombstones", len(stale)).Msg("published every label again, and cleared the stale ones")
	at.Republish, at.FormerPartitions = false, nil
	return nil
}

func wasPublished(change sink.Change) bool { return engine.HasLabel(change) || engine.HadLabel(change) }

// compareOutput returns the places whose label is provably stale, and counts the labels that are not in their place.
func (t *task) compareOutput(ctx context.Context, eng *engine.Engine) (stale []place, lacking int, err error) {
	home := func(id string) int32 { return kafka.PartitionFor([]byte(id), t.topics.output.Partitions) }
	held, err := t.p.readOutput(ctx, t.topics.output.Topic)
	blind := errors.Is(err, kafka.ErrDenied)
	if err != nil && !blind {
		return nil, 0, err
	}
	found := map[place]bool{}
	for change := range eng.Labels() {
		if _, there := held.labels[place{change.ID, home(change.ID)}]; blind && wasPublished(change) {
			for _, partitions := range t.at.FormerPartitions {
				if was := kafka.PartitionFor([]byte(change.ID), partitions); was != home(change.ID) {
					found[place{change.ID, was}] = true
				}
			}
		} else if !there && engine.HasLabel(change) {
			lacking++
		}
	}
	for at, version := range held.labels {
		change, own := eng.Lookup(at.id)
		moved := at.partition != home(at.id)
		// An id that is no longer live is no shard's, so the first one clears it.
		if own && (moved || !wasPublished(change)) || t.number == 0 && moved && held.tombstones[at.id] > version {
			found[at] = true
		}
	}
	return slices.Collect(maps.Keys(found)), lacking, nil
}

// deleteLabels sends a tombstone to each place.
func (t *task) deleteLabels(ctx context.Context, places []place, version uint64) error {
	slices.SortFunc(places, func(a, b place) int { return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.partition, b.partition)) })
	sender, headers := bulkSender{producer: t.producer}, versionHeaders(version)
	for _, at := range places {
		tombstone := kafka.Message{Topic: t.p.config.Output, Partition: at.partition, Pinned: true, Key: []byte(at.id), Headers: headers}
		if err := sender.add(ctx, tombstone); err != nil {
			return err
		}
	}
	t.p.totals.staleLabels.Add(int64(len(places)))
	return sender.flush(ctx)
}

// bulkSender sends messages in as many transactions as they need.
type bulkSender struct {
	producer *kafka.Producer
	messages []kafka.Message
	bytes    int
}

func (b *bulkSender) add(ctx context.Context, message kafka.Message) error {
	b.messages, b.bytes = append(b.messages, message), b.bytes+len(message.Key)+len(message.Value)
	if len(b.messages) < transactionMessages && b.bytes < transactionBytes {
		return nil
	}
	return b.flush(ctx)
}

func (b *bulkSender) flush(ctx context.Context) error {
	messages := b.messages
	b.messages, b.bytes = nil, 0
	if err := b.producer.Send(ctx, messages); err != nil {
		return err
	}
	return b.producer.Commit(ctx)
}
