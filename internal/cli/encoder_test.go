package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/internal/encoder/encodertest"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

// synonyms returns records of two classes that share no word, the first of them with labels.
func synonyms(labelled int) (lines []string) {
	for i := range 60 {
		class, label := []string{"good", "bad"}[i%2], ""
		if i < labelled {
			label = class
		}
		lines = append(lines, fmt.Sprintf(`{"id": "%s%d", "text": %q, "label": %q}`, class, i, encodertest.Synonym(class, i), label))
	}
	return lines
}

func (o outcome) labelsSynonyms(t *testing.T) {
	t.Helper()
	for i := range 60 {
		o.prints(t, fmt.Sprintf(`"id":"%s%d","label":%[1]q`, []string{"good", "bad"}[i%2], i))
	}
}

func TestFilesAreLabelledWithAnEncoder(t *testing.T) {
	fake := &encodertest.Fake{Name: "a", Size: 16}
	url, file := fake.Serve(t), func(labelled int) string { return tempFile(t, "in.jsonl", strings.Join(synonyms(labelled), "\n")) }
	runDynlp(t, "label", file(4), "--encoder", url).expect(t, 0, "16 dimensions").labelsSynonyms(t)
	runDynlp(t, "label", file(0), "--encoder", url, "--classes", tempFile(t, "classes.yaml", "good:\nbad:\n")).expect(t, 0).labelsSynonyms(t)

	fake.Encoded.Store(0)
	runDynlp(t, "eval", file(60), "--encoder", url, "--each", "2", "--no-curve").expect(t, 0).prints(t, "100.0")
	if n := fake.Encoded.Load(); n != 61 {
		t.Errorf("eval encoded %d texts, want the 60 and one to try the server", n)
	}

	runDynlp(t, "label", file(4), "--encoder-model", "a").expect(t, 2, "need an --encoder")
	runDynlp(t, "label", tempFile(t, "in.jsonl", `{"id": "r", "vector": [1]}`), "--encoder", url).expect(t, 1, "which --encoder needs")
	fake.Down.Store(true)
	runDynlp(t, "label", file(4), "--encoder", url, "--encoder-wait", "1ms").expect(t, 1, "no vectors within", "loading the model")
}

func TestRecordsBringVectorsBesideTheirTexts(t *testing.T) {
	var lines []string
	for i, line := range synonyms(4) {
		lines = append(lines, fmt.Sprintf(`{"vector": [%d, %d, 0.%d], %s`, i%2, 1-i%2, i%7, line[1:]))
	}
	// These two are told apart by their words alone.
	lines = append(lines, fmt.Sprintf(`{"id": "x", "text": %q, "vector": [0, 0, 0]}`, encodertest.Synonym("good", 0)),
		fmt.Sprintf(`{"id": "y", "text": %q, "vector": [0, 0, 0]}`, encodertest.Synonym("bad", 1)))
	path := tempFile(t, "in.jsonl", strings.Join(lines, "\n"))
	for _, flags := range [][]string{nil, {"--text-field", "text", "--vector-field", "vector"}} {
		both := runDynlp(t, append([]string{"label", path}, flags...)...).expect(t, 0)
		both.labelsSynonyms(t)
		both.prints(t, `"id":"x","label":"good"`, `"id":"y","label":"bad"`)
	}
	runDynlp(t, "label", path, "--vector-field", "vector").expect(t, 0).prints(t, `"id":"x","label":null`)
}

func TestAMistypedLabelIsABadRecord(t *testing.T) {
	classes := tempFile(t, "classes.yaml", "Billing: invoices\nshipping: parcels\n")
	path := tempFile(t, "in.csv", "id,text,label\nr1,two invoices,\nr2,lost parcels,shippng\nr3,a refund,billing\n")
	runDynlp(t, "label", path, "--classes", classes).expect(t, 1, "shippng", "--classes does not list")
	runDynlp(t, "label", path, "--classes", classes, "--skip-bad").expect(t, 0).prints(t, `"id":"r1","label":"Billing"`, `"id":"r3","label":"Billing"`)
	runDynlp(t, "label", path, "--classes", tempFile(t, "one.yaml", "billing:\n")).expect(t, 2, "two classes or more")
}

func TestTopicsAreCheckedAndReplayedWithAnEncoder(t *testing.T) {
	c, fake := kafkatest.Start(t), &encodertest.Fake{Name: "a", Size: 16}
	input, state := c.Topic("in", 1), t.TempDir()
	for _, line := range synonyms(4) {
		c.Send(kafka.Message{Topic: input, Value: []byte(line)})
	}
	flags := []string{"--brokers", c.Brokers[0], "--input", input, "--output", c.Name("out"), "--create-topics", "--state", state, "--encoder", fake.Serve(t)}
	runDynlp(t, append([]string{"check"}, flags...)...).expect(t, 0).prints(t, "ok    the encoder")
	runDynlp(t, append([]string{"replay"}, flags...)...).expect(t, 0)
	runDynlp(t, "export", "--state", state).expect(t, 0).labelsSynonyms(t)
	fake.Down.Store(true)
	runDynlp(t, append([]string{"check", "--encoder-wait", "1ms"}, flags...)...).expect(t, 1, "1 problem").prints(t, "FAIL  encoder")
}
