package cli

import (
	"errors"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

// prints checks that standard output holds each phrase.
func (o outcome) prints(t *testing.T, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(o.stdout, phrase) {
			t.Errorf("standard output lacks %q:\n%s", phrase, o.stdout)
		}
	}
}

func TestCheckSaysWhatToFixAndChangesNothing(t *testing.T) {
	c := kafkatest.Start(t)
	input, output := c.Topic("in", 2), c.Name("out")
	check := func(args ...string) outcome {
		return runDynlp(t, append([]string{"check", "--brokers", c.Brokers[0]}, args...)...)
	}
	check().expect(t, 0).prints(t, "ok    connected", "without TLS")
	check("--input", input).expect(t, 0).prints(t, "warn", "no records yet")
	check("--input", c.Name("typo")).expect(t, 1, "1 problem").prints(t, "FAIL  input topic", "does not exist")
	check("--input", input, "--output", input).expect(t, 2, "same topic")

	c.Send(kafka.Message{Topic: input, Key: []byte("r1"), Value: []byte(`{"review": {"body": "Works well"}, "stars": 5}`)})
	good := []string{"--input", input, "--output", output, "--text-field", "review.body", "--rating-field", "stars"}
	check(good...).expect(t, 1, "2 problems").prints(t, "output topic", "changelog topic", "add --create-topics")
	good = append(good, "--create-topics")
	check(good...).expect(t, 0).prints(t, `text from "review.body"`, `id "r1", text "Works well", label "positive"`, "will be created", "can be joined", "can be used")
	for _, name := range []string{output, c.Name("typo")} {
		if _, err := c.Client.Admin().Topic(t.Context(), name); !errors.Is(err, kafka.ErrNoTopic) {
			t.Errorf("after the check, looking up %s gives %v", name, err)
		}
	}
	check("--input", input, "--text-field", "review.bdoy").expect(t, 1).prints(t, "none of the first 1 records")

	c.Send(kafka.Message{Topic: input, Key: []byte("r2"), Value: []byte(`{"review": `)})
	check(good...).expect(t, 1).prints(t, "without --dead-letter")
	good = append(good, "--dead-letter", c.Name("dead"))
	check(good...).expect(t, 0).prints(t, "will go to")

	c.Topic("out", 1)
	check(good...).expect(t, 1).prints(t, "is not compacted")
	check(append(good, "--changelog", c.Topic("log", 2, "cleanup.policy=compact,delete"))...).expect(t, 1).prints(t, "--shards is 1", "live state expires")
}

func TestCheckLeavesARunningTransactionAlone(t *testing.T) {
	c, ctx := kafkatest.Start(t), t.Context()
	output := c.Topic("out", 1, "cleanup.policy=compact")
	running, err := c.Client.NewProducer(ctx, kafka.ProducerConfig{TransactionalID: "dynlp-" + output + "-0"})
	if err == nil {
		err = running.Send(ctx, []kafka.Message{{Topic: output, Key: []byte("r1"), Value: []byte("x")}})
	}
	runDynlp(t, "check", "--brokers", c.Brokers[0], "--output", output, "--changelog", "off").expect(t, 0).prints(t, `"dynlp-`+output+`-0" can be used`)
	if err != nil || running.Commit(ctx) != nil || len(c.Read(output)) != 1 {
		t.Fatalf("the transaction did not survive the check: %v, %v", err, running.Commit(ctx))
	}
}
