package cli

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func topicLines(c *kafkatest.Cluster, topic string) string {
	var lines []string
	for _, r := range c.Read(topic) {
		if r.Value == nil {
			r.Value = []byte("tombstone")
		}
		lines = append(lines, fmt.Sprintf("%s %s", r.Key, r.Value))
	}
	return strings.Join(lines, "\n")
}

const produceSample = `{"id": "r1", "text": "good", "label": "positive"}
{"id": 2, "text": "bad"}
{"id": 2, "label": "negative"}
{"id": "r1", "deleted": true}
`

func TestProduceKeysByIDAndSendsTombstones(t *testing.T) {
	c := kafkatest.Start(t)
	input, labels := c.Name("in"), c.Name("labels")
	args := []string{"produce", tempFile(t, "a.jsonl", produceSample), "--brokers", c.Brokers[0], "--input", input, "--labels", labels}
	runDynlp(t, args...).expect(t, 1, "does not exist", "--create-topics")
	runDynlp(t, append(args, "--create-topics", "--partitions", "1")...).expect(t, 0, "sent 4 messages")
	want := `r1 {"id":"r1","text":"good","label":"positive"}` + "\n" + `2 {"id":"2","text":"bad"}` + "\nr1 tombstone"
	if got := topicLines(c, input); got != want {
		t.Errorf("the input has\n%s", got)
	}
	if got := topicLines(c, labels); got != `2 {"id":"2","label":"negative"}` {
		t.Errorf("the labels topic has\n%s", got)
	}
}

func TestProduceWarnsOfLabelsOnACompactedInputAndSaysHowFarItGot(t *testing.T) {
	c := kafkatest.Start(t)
	input := c.Topic("in", 1, "cleanup.policy=compact")
	invocation{args: []string{"produce", "-", "--brokers", c.Brokers[0], "--input", input}, stdin: produceSample + "{broken\n"}.
		run(t).expect(t, 1, "erase", "line 5", "the first 4 messages were sent")
}

func TestProduceUsage(t *testing.T) {
	broker := kafkatest.Embedded(t).Brokers[0]
	runDynlp(t, "produce", "-", "--brokers", broker).expect(t, 2, "--input")
	runDynlp(t, "produce", "-", "--brokers", broker, "--input", "a,b").expect(t, 2, "one --input")
	runDynlp(t, "produce", "-", "--brokers", broker, "--input", "a", "--sasl-mechanism", "GSSAPI").expect(t, 2, "Kerberos")
}

// startBroker runs the broker command until the returned function is called.
func startBroker(t *testing.T, args ...string) (address string, stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	printed, stdout := io.Pipe()
	code := make(chan int, 1)
	go func() {
		code <- (&app{stdout: stdout, stderr: io.Discard}).execute(ctx, append([]string{"broker", "--listen", "127.0.0.1:0"}, args...))
		stdout.Close()
	}()
	line, err := bufio.NewReader(printed).ReadString('\n')
	if err != nil {
		t.Fatalf("the broker printed no address, and ended with %d", <-code)
	}
	return strings.TrimSpace(line), func() {
		cancel()
		if code := <-code; code != 0 {
			t.Errorf("the broker ended with %d", code)
		}
	}
}

func TestBrokerCreatesTopicsOnFirstUseAndKeepsThem(t *testing.T) {
	dir := t.TempDir()
	address, stop := startBroker(t, "--broker-dir", dir)
	runDynlp(t, "broker", "--listen", address).expect(t, 1, "in use")
	runDynlp(t, "produce", tempFile(t, "a.jsonl", produceSample), "--brokers", address, "--input", "reviews").expect(t, 0)
	stop()

	address, stop = startBroker(t, "--broker-dir", dir)
	defer stop()
	client, err := kafka.NewClient(kafka.Config{Brokers: []string{address}})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	reviews := kafka.Partition{Topic: "reviews"}
	if ends, err := client.Reader().EndOffsets(t.Context(), []kafka.Partition{reviews}); err != nil || ends[reviews] != 4 {
		t.Fatalf("after a restart the topic ends at %v, error %v", ends, err)
	}
}
