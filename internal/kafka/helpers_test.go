package kafka_test

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want one with %q", err, text)
	}
}

func first(topic string) kafka.Partition { return kafka.Partition{Topic: topic} }

// messages makes one message for each word, with the word as key and value.
func messages(topic, words string) []kafka.Message {
	var all []kafka.Message
	for word := range strings.FieldsSeq(words) {
		all = append(all, kafka.Message{Topic: topic, Key: []byte(word), Value: []byte(word)})
	}
	return all
}

// numbered makes messages whose values count up from from, over a few keys.
func numbered(topic string, from, count int) []kafka.Message {
	all := make([]kafka.Message, count)
	for i := range all {
		all[i] = kafka.Message{Topic: topic, Key: fmt.Append(nil, (from+i)%17), Value: fmt.Appendf(nil, "%08d", from+i)}
	}
	return all
}

// wantNumbered checks that the numbers below count are there once each, in order in each partition.
func wantNumbered(t *testing.T, records []kafkatest.Record, count int) {
	t.Helper()
	var values []string
	for i, r := range records {
		if i > 0 && r.Partition == records[i-1].Partition && string(r.Value) <= values[i-1] {
			t.Fatalf("partition %d has %s after %s", r.Partition, r.Value, values[i-1])
		}
		values = append(values, string(r.Value))
	}
	slices.Sort(values)
	for i, m := range numbered("", 0, count) {
		if len(values) != count || values[i] != string(m.Value) {
			t.Fatalf("got %d records, want %d; first checked: %s", len(values), count, m.Value)
		}
	}
}

func wantValues(t *testing.T, records []kafkatest.Record, want string) {
	t.Helper()
	var got []string
	for _, r := range records {
		got = append(got, string(r.Value))
	}
	if strings.Join(got, " ") != want {
		t.Fatalf("got values %q, want %q", got, want)
	}
}

func newProducer(t testing.TB, client *kafka.Client, transactionalID string) *kafka.Producer {
	t.Helper()
	p, err := client.NewProducer(t.Context(), kafka.ProducerConfig{TransactionalID: transactionalID})
	must(t, err)
	return p
}

// fetchUntil reads one partition until the position reaches end, or an error.
func fetchUntil(t *testing.T, client *kafka.Client, at kafka.Position, end int64) ([]kafkatest.Record, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	fetcher := client.Reader().NewFetcher()
	defer fetcher.Close()
	var records []kafkatest.Record
	for at.Offset < end {
		batches, err := fetcher.Fetch(ctx, []kafka.Position{at}, 50*time.Millisecond)
		if err != nil {
			return records, err
		}
		for _, b := range batches {
			at.Offset = b.Next
			for _, r := range b.Records {
				records = append(records, kafkatest.Record{Partition: b.Index, Record: r})
			}
		}
	}
	return records, nil
}

// closedPort returns a loopback address that nothing listens on any more.
func closedPort(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	return listener.Addr().String()
}
