package kafka_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func commitAt(topic string, offset int64) map[kafka.Partition]kafka.Commit {
	return map[kafka.Partition]kafka.Commit{first(topic): {Offset: offset, Metadata: fmt.Sprint("window ", offset)}}
}

func wantCommitted(t *testing.T, client *kafka.Client, group, topic string, offset int64) {
	t.Helper()
	got, err := client.Admin().Committed(t.Context(), group, []kafka.Partition{first(topic)})
	must(t, err)
	if want := commitAt(topic, offset)[first(topic)]; got[first(topic)] != want {
		t.Fatalf("committed %+v, want %+v", got, want)
	}
}

func TestOffsetsCommitAndAbortWithTheRecords(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic, group := c.Topic("out", 1), c.Name("group")
	if got, err := c.Client.Admin().Committed(ctx, group, []kafka.Partition{first(topic)}); err != nil || len(got) != 0 {
		t.Fatalf("a new group has offsets %v, error %v", got, err)
	}
	p := newProducer(t, c.Client, c.Name("txn"))
	must(t, p.Commit(ctx)) // nothing is open

	must(t, p.Send(ctx, messages(topic, "kept")))
	must(t, p.SendOffsets(ctx, group, nil, commitAt(topic, 1)))
	must(t, p.Commit(ctx))
	must(t, p.Send(ctx, messages(topic, "dropped")))
	must(t, p.SendOffsets(ctx, group, nil, commitAt(topic, 2)))
	must(t, p.Abort(ctx))
	wantCommitted(t, c.Client, group, topic, 1)

	must(t, p.SendOffsets(ctx, group, nil, commitAt(topic, 3)))
	must(t, p.Commit(ctx))
	wantCommitted(t, c.Client, group, topic, 3)
	wantValues(t, c.Read(topic), "kept")
}

func TestNewerProducerFencesTheOlderAtEveryStep(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic, group, id := c.Topic("out", 1), c.Name("group"), c.Name("txn")
	steps := []func(*kafka.Producer) error{
		func(p *kafka.Producer) error { return p.Send(ctx, messages(topic, "old")) },
		func(p *kafka.Producer) error { return p.Send(ctx, messages(topic, "old")) },
		func(p *kafka.Producer) error { return p.SendOffsets(ctx, group, nil, commitAt(topic, 99)) },
		func(p *kafka.Producer) error { return p.Commit(ctx) },
	}
	for fencedAt := range steps {
		old := newProducer(t, c.Client, id)
		for _, step := range steps[:fencedAt] {
			must(t, step(old))
		}
		newer := newProducer(t, c.Client, id)
		for _, err := range []error{steps[fencedAt](old), old.Abort(ctx), old.Commit(ctx)} {
			if !errors.Is(err, kafka.ErrFenced) {
				t.Fatalf("step %d: got %v, want ErrFenced", fencedAt, err)
			}
		}
		must(t, newer.Send(ctx, messages(topic, "new")))
		must(t, newer.SendOffsets(ctx, group, nil, commitAt(topic, int64(fencedAt))))
		must(t, newer.Commit(ctx))
		wantCommitted(t, c.Client, group, topic, int64(fencedAt))
	}
	wantValues(t, c.Read(topic), "new new new new")
}

func TestTransactionsSurviveCutsAndLostAcknowledgements(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic, group := c.Topic("out", 4), c.Name("group")
	dialer := kafkatest.NewFlakyDialer(1)
	dialer.SetRates(0.08, 0.08)
	config := c.Config()
	config.Dial = dialer.Dial
	p := newProducer(t, c.NewClient(config), c.Name("txn"))
	const windows, size = 30, 20
	for w := range windows {
		if w%5 == 0 {
			must(t, p.Send(ctx, messages(topic, "a b c d e")))
			must(t, p.Abort(ctx))
		}
		must(t, p.Send(ctx, numbered(topic, w*size, size)))
		must(t, p.SendOffsets(ctx, group, nil, commitAt(topic, int64(w))))
		must(t, p.Commit(ctx))
	}
	wantNumbered(t, c.Read(topic), windows*size)
	wantCommitted(t, c.Client, group, topic, windows-1)
	if cuts, lost := dialer.Faults(); cuts < 5 || lost < 5 {
		t.Fatalf("only %d cuts and %d lost acknowledgements", cuts, lost)
	}
}

func TestTimedOutTransactionIsFencedAndLeavesNothing(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic := c.Topic("out", 1)
	p, err := c.Client.NewProducer(ctx, kafka.ProducerConfig{TransactionalID: c.Name("txn"), TransactionTimeout: time.Second})
	must(t, err)
	if err = p.Send(ctx, messages(topic, "late")); err == nil { // on a slow machine it times out here
		c.Eventually("the broker aborts it", func() bool {
			stable, err := c.Client.Reader().StableOffsets(ctx, []kafka.Partition{first(topic)})
			must(t, err)
			return stable[first(topic)] > 0
		})
		err = p.Commit(ctx)
	}
	if !errors.Is(err, kafka.ErrFenced) {
		t.Fatalf("got %v, want ErrFenced", err)
	}
	wantValues(t, c.Read(topic), "")
}

func TestAbortRevivesAProducerAfterAFailedSend(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic := c.Topic("out", 1)
	p := newProducer(t, c.Client, c.Name("txn"))
	must(t, p.Send(ctx, messages(topic, "half")))
	if err := p.Send(ctx, messages(c.Name("missing"), "x")); !errors.Is(err, kafka.ErrNoTopic) {
		t.Fatalf("got %v, want ErrNoTopic", err)
	}
	if err := p.Commit(ctx); err == nil {
		t.Fatal("half a transaction was committed")
	}
	must(t, p.Abort(ctx))
	must(t, p.Send(ctx, messages(topic, "whole")))
	must(t, p.Commit(ctx))
	wantValues(t, c.Read(topic), "whole")
}
