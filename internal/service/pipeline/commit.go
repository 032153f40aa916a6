package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
)

// Step names a point in a commit at which a crash must do no harm.
type Step string

// The steps, each named for what has just been done.
const (
	Prepared    Step = "prepared"
	Sent        Step = "sent"
	OffsetsSent Step = "offsets-sent"
	Committed   Step = "committed"
	Stored      Step = "stored"
)

// errOverdue says that a transaction outlasted its timeout.
var errOverdue = errors.New("a transaction took longer than its timeout")

// commit makes one delta of the state and its messages last, both or neither.
//
// With a changelog the transaction decides, and the store follows: it is never
// ahead of the cluster, so any instance may lead next. Without one the store
// decides, and keeps the messages until the transaction has taken them.
func (t *task) commit(ctx context.Context, at checkpoint, delta *state.Delta, messages []kafka.Message) error {
	t.step(Prepared)
	if t.appender != nil {
		messages = t.appender.Append(messages, delta)
		if err := t.publish(ctx, at, messages); err != nil {
			return err
		}
		return t.write(delta)
	}
	changelog.ClearPosition(delta)
	delta.SetNote(outboxNote, encodeOutbox(messages))
	if err := t.write(delta); err != nil {
		return err
	}
	if err := t.publish(ctx, at, messages); err != nil {
		return err
	}
	return t.store.SetNote(outboxNote, nil)
}

// commitCheckpoint commits a change to the checkpoint alone.
func (t *task) commitCheckpoint(ctx context.Context) error {
	at, delta, err := t.advance()
	if err != nil {
		return err
	}
	return t.commit(ctx, at, delta, nil)
}

// resend publishes what the last task stored, unless its receipt shows that it did so itself.
func (t *task) resend(ctx context.Context) error {
	note, err := t.store.Note(outboxNote)
	if note == nil {
		return err
	}
	messages, err := decodeOutbox(note)
	if err != nil {
		return err
	}
	last, err := t.lastReceipt(ctx, t.at.Group)
	if err != nil {
		return err
	}
	if t.at.leftOutput(t.topics.output.Topic) {
		// Their topic may be gone, and the new one gets every label.
		messages = slices.DeleteFunc(messages, func(message kafka.Message) bool { return message.Topic == t.at.Output })
	}
	for i, message := range messages {
		if message.Topic == t.at.Output && t.at.OutputPartitions > 0 {
			messages[i].Partition, messages[i].Pinned = kafka.PartitionFor(message.Key, t.at.OutputPartitions), true
		}
	}
	if last != t.at.receipt() {
		t.log.Info().Int("messages", len(messages)).Msg("publishing what was stored before the last stop")
		if err := t.publish(ctx, t.at, messages); err != nil {
			return err
		}
	}
	return t.store.SetNote(outboxNote, nil)
}

func (t *task) write(delta *state.Delta) error {
	if err := t.store.Write(delta); err != nil {
		return err
	}
	t.step(Stored)
	return nil
}

func (t *task) publish(ctx context.Context, at checkpoint, messages []kafka.Message) error {
	began := time.Now()
	err := t.transact(ctx, at, messages)
	switch {
	case err == nil:
		t.step(Committed)
	case !errors.Is(err, kafka.ErrFenced):
		// Readers of the output would wait for the open transaction to time out.
		brief, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		_ = t.producer.Abort(brief)
	case time.Since(began) >= t.timeout:
		err = fmt.Errorf("%w of %s: %w", errOverdue, t.timeout, err)
		t.timeout = min(2*t.timeout, day)
	}
	return err
}

func (t *task) transact(ctx context.Context, at checkpoint, messages []kafka.Message) error {
	if err := t.producer.Send(ctx, messages); err != nil {
		return err
	}
	t.step(Sent)
	if err := t.sendOffsets(ctx, at); err != nil {
		return err
	}
	t.step(OffsetsSent)
	return t.producer.Commit(ctx)
}

func (t *task) sendOffsets(ctx context.Context, at checkpoint) error {
	offsets, metadata := map[kafka.Partition]kafka.Commit{}, at.receipt().String()
	for _, topic := range t.p.layout.Sources() {
		for index, next := range at.Position[topic].Next {
			if partition := (kafka.Partition{Topic: topic, Index: int32(index)}); t.p.layout.Owner(partition) == t.number {
				offsets[partition] = kafka.Commit{Offset: next, Metadata: metadata}
			}
		}
	}
	if at.Group == "" || len(offsets) == 0 {
		return nil
	}
	if t.p.config.Delivery != AtLeastOnce {
		// The transactional id fences, so a rebalance need not abort the transaction.
		return t.producer.SendOffsets(ctx, at.Group, nil, offsets)
	}
	var member *kafka.Generation
	if t.live() && at.Group == t.group {
		member = t.member()
	}
	if err := t.p.client.Admin().CommitOffsets(ctx, at.Group, member, offsets); !errors.Is(err, kafka.ErrRebalance) {
		return err
	}
	return nil // The next commit brings the group's offsets up to date.
}

func (t *task) step(step Step) {
	if t.p.config.OnStep != nil {
		t.p.config.OnStep(step)
	}
}
