package broker

import (
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// use runs a broker for as long as work takes.
func use(t *testing.T, config Config, work func(*Broker, *kafka.Client)) {
	b, err := Start(config)
	must(t, err)
	defer b.Close()
	client, err := kafka.NewClient(kafka.Config{Brokers: b.Addrs(), RetryTimeout: time.Minute})
	must(t, err)
	defer client.Close()
	work(b, client)
}

func TestTopicsInAFolderSurviveARestart(t *testing.T) {
	config, ctx := Config{Dir: t.TempDir(), Partitions: 2}, t.Context()
	use(t, config, func(_ *Broker, client *kafka.Client) {
		_, err := client.Admin().CreateTopic(ctx, kafka.TopicSpec{Name: "t"})
		must(t, err)
		producer, err := client.NewProducer(ctx, kafka.ProducerConfig{})
		must(t, err)
		must(t, producer.Send(ctx, []kafka.Message{{Topic: "t", Value: []byte("kept")}}))
	})
	use(t, config, func(_ *Broker, client *kafka.Client) {
		topic, err := client.Admin().Topic(ctx, "t")
		must(t, err)
		var values []string
		must(t, client.Reader().ReadAll(ctx, topic, func(_ kafka.Partition, r kafka.Record) { values = append(values, string(r.Value)) }))
		if topic.Partitions != 2 || !slices.Equal(values, []string{"kept"}) {
			t.Errorf("%d partitions hold %q", topic.Partitions, values)
		}
	})
}

func TestMistakes(t *testing.T) {
	use(t, Config{}, func(b *Broker, _ *kafka.Client) {
		for want, config := range map[string]Config{"is in use": {Listen: b.Addrs()[0]}, "not a host:port": {Listen: "9092"}, "must be positive": {Nodes: -1}} {
			if _, err := Start(config); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		conn, err := net.Dial("tcp", b.Addrs()[0])
		must(t, err)
		defer conn.Close()
		must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
		_, err = io.WriteString(conn, "GET / HTTP/1.1\r\n\r\n")
		must(t, err)
		if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Error("a web browser was left waiting")
		}
	})
}
