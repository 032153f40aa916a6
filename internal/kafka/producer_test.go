package kafka_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func TestPartitionForAgreesWithAnotherClient(t *testing.T) {
	reference := kgo.StickyKeyPartitioner(nil).ForTopic("t")
	random := rand.NewChaCha8([32]byte{})
	for i := range 2000 {
		key, partitions := make([]byte, i%23), 1+i%50
		_, _ = random.Read(key)
		if got, want := kafka.PartitionFor(key, int32(partitions)), reference.Partition(&kgo.Record{Key: key}, partitions); int(got) != want {
			t.Fatalf("key %x of %d: got %d, want %d", key, partitions, got, want)
		}
	}
}

func TestSendSplitsToFitTheTopicInEveryCodec(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic := c.Topic("out", 2, "max.message.bytes=20000")
	noise := rand.NewChaCha8([32]byte{})
	for i, codec := range codecs {
		config := c.Config()
		config.Compression = codec
		batch := numbered(topic, i*300, 300)
		for j := range batch {
			padding := make([]byte, 600)
			_, _ = noise.Read(padding[:300])
			batch[j].Headers = []kafka.Header{{Key: "padding", Value: padding}}
		}
		must(t, newProducer(t, c.NewClient(config), "").Send(ctx, batch))
	}
	wantNumbered(t, c.Read(topic), 300*len(codecs))

	huge := make([]byte, 30000)
	_, _ = noise.Read(huge)
	err := newProducer(t, c.Client, "").Send(ctx, []kafka.Message{{Topic: topic, Key: []byte("k"), Value: huge}})
	if tooLarge := (*kafka.TooLargeError)(nil); !errors.As(err, &tooLarge) || string(tooLarge.Key) != "k" {
		t.Fatalf("got %v", err)
	}
}

func TestTransactionLargerThanARequest(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic, config := c.Topic("out", 18), c.Config()
	config.Compression = "none"
	const count = 2200
	batch, padding := numbered(topic, 0, count), []kafka.Header{{Key: "padding", Value: bytes.Repeat([]byte("x"), 10000)}}
	for i := range batch {
		batch[i].Headers, batch[i].Pinned, batch[i].Partition = padding, true, int32(i%18)
	}
	p := newProducer(t, c.NewClient(config), c.Name("txn"))
	must(t, p.Send(ctx, batch))
	must(t, p.Commit(ctx))
	wantNumbered(t, c.Read(topic), count)
}

// kafka-go's Writer returns nil here by default.
func TestRejectedWriteIsAnError(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	topic := c.Topic("out", 1, "cleanup.policy=compact")
	if c.Fake != nil {
		allReplicas := func(r kmsg.Request) bool { return r.(*kmsg.ProduceRequest).Acks == -1 }
		c.Fake.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: kerr.InvalidRecord, When: allReplicas})
	}
	p := newProducer(t, c.Client, "")
	wantError(t, p.Send(t.Context(), []kafka.Message{{Topic: topic, Value: []byte("no key")}}), "Invalid Record")
	wantError(t, p.Send(t.Context(), messages(topic, "a")), "Invalid Record")
}

// streamThrough writes windows while another goroutine reads them, and calls between after each.
func streamThrough(t *testing.T, c *kafkatest.Cluster, config kafka.Config, id string, windows int, between func(window int, p kafka.Partition)) {
	t.Helper()
	const size = 25
	topic, client := c.Topic("stream", 1), c.NewClient(config)
	read := make(chan []kafkatest.Record, 1)
	go func() {
		end := int64(windows * size)
		if id != "" {
			end += int64(windows) - 1 // markers
		}
		records, err := fetchUntil(t, client, kafka.Position{Partition: first(topic)}, end)
		if err != nil {
			t.Error(err)
		}
		read <- records
	}()
	p := newProducer(t, client, id)
	for w := range windows {
		must(t, p.Send(t.Context(), numbered(topic, w*size, size)))
		between(w, first(topic))
		must(t, p.Commit(t.Context()))
	}
	wantNumbered(t, <-read, windows*size)
}

func TestRetriesNeitherRepeatNorReorder(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	dialer, config := kafkatest.NewFlakyDialer(2), c.Config()
	dialer.SetRates(0.1, 0.2)
	config.Dial = dialer.Dial
	streamThrough(t, c, config, "", 30, func(int, kafka.Partition) {})
	if _, lost := dialer.Faults(); lost < 3 {
		t.Fatalf("only %d acknowledgements were lost", lost)
	}
}

func TestLeaderMovesAreFollowed(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	if len(c.Brokers) < 2 {
		t.Skip("needs several brokers")
	}
	leaders := map[int32]bool{}
	streamThrough(t, c, c.Config(), c.Name("txn"), 6, func(_ int, p kafka.Partition) {
		before := c.Leader(p)
		c.Eventually("the leader has moved", func() bool { return c.Leader(p) != before || c.MoveLeader(p) && c.Leader(p) != before })
		leaders[c.Leader(p)] = true
	})
	if len(leaders) < 2 {
		t.Fatalf("the leaders were %v", leaders)
	}
}

// It is not parallel, so the cluster is whole again before the other tests go on.
func TestKilledLeaderLosesNothing(t *testing.T) {
	c := kafkatest.Real(t)
	clusterDir(t)
	var node string
	script := func(command string) {
		if out, err := exec.CommandContext(t.Context(), "../../scripts/kafka.sh", command, node).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command, err, out)
		}
	}
	streamThrough(t, c, c.Config(), c.Name("txn"), 4, func(window int, p kafka.Partition) {
		if window == 1 {
			node = fmt.Sprint(c.Leader(p))
			script("kill")
		}
		if window == 2 || window == 1 && len(c.Brokers) < 3 {
			script("restart")
		}
	})
}

func TestOutageIsReportedAndRiddenOut(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	dialer, config := kafkatest.NewFlakyDialer(1), c.Config()
	dialer.SetRates(0, 0)
	notices := make(chan string, 100)
	config.Dial = dialer.Dial
	config.Notice = func(text string) {
		dialer.SetRates(0, 0)
		notices <- text
	}
	streamThrough(t, c, config, "", 3, func(window int, _ kafka.Partition) {
		if window == 0 {
			dialer.SetRates(1, 0)
		}
	})
	if began, ended := <-notices, <-notices; !strings.HasPrefix(began, "waiting for Kafka") || !strings.HasPrefix(ended, "Kafka answers again") {
		t.Fatalf("the notices were %q and %q", began, ended)
	}
	if cuts, _ := dialer.Faults(); cuts > 400 {
		t.Fatalf("%d attempts in one outage: there is no back-off", cuts)
	}
}

func TestRetryTimeoutRunsOutWithTheCause(t *testing.T) {
	t.Parallel()
	client, err := kafka.NewClient(kafka.Config{Brokers: []string{closedPort(t)}, RetryTimeout: 20 * time.Millisecond})
	must(t, err)
	_, err = client.Admin().Topic(t.Context(), "a")
	wantError(t, err, "no route to broker")
	_, err = fetchUntil(t, client, kafka.Position{Partition: first("a")}, 1)
	wantError(t, err, "gave up after")
}

func TestOldestSupportedProtocol(t *testing.T) {
	t.Parallel()
	fake, err := kfake.NewCluster(kfake.MaxVersions(kversion.V2_5_0()), kfake.SeedTopics(2, "t"))
	must(t, err)
	defer fake.Close()
	client, err := kafka.NewClient(kafka.Config{Brokers: fake.ListenAddrs(), RetryTimeout: time.Minute})
	must(t, err)
	defer client.Close()
	p := newProducer(t, client, "txn")
	must(t, p.Send(t.Context(), []kafka.Message{{Topic: "t", Value: []byte("a")}}))
	must(t, p.SendOffsets(t.Context(), "g", nil, commitAt("t", 1)))
	must(t, p.Commit(t.Context()))
	wantCommitted(t, client, "g", "t", 1)
	records, err := fetchUntil(t, client, kafka.Position{Partition: first("t")}, 2)
	must(t, err)
	wantValues(t, records, "a")
	wantAssignment(t, join(t, newMember(t, client, "g", "t", "a", longSession), "a"), "a", 0, 1)
}

func TestWriteToARecreatedTopicIsAnError(t *testing.T) {
	t.Parallel()
	c := kafkatest.Start(t)
	topic := c.Topic("out", 1)
	p := newProducer(t, c.Client, "")
	must(t, p.Send(t.Context(), messages(topic, "a b")))
	c.DeleteTopic(topic)
	c.Topic("out", 1)
	wantError(t, p.Send(t.Context(), messages(topic, "c")), "no longer holds the records that it acknowledged up to offset 2")
}
