package consumer

import (
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type topic struct {
	*kafkatest.Cluster
	t      *testing.T
	name   string
	began  time.Time
	config Config
}

// newTopic holds a, b, c, ... a second apart, in partitions 0 and 1 in turn. A "!" is a message that cannot be decoded.
func newTopic(t *testing.T, ids string) *topic {
	t.Parallel()
	in := &topic{Cluster: kafkatest.Start(t), t: t, began: time.Now().Add(-time.Hour).Truncate(time.Second)}
	in.name = in.Topic("in", 2)
	for i, id := range ids {
		value := map[bool]string{false: "a lamp", true: "{"}[id == '!']
		in.Send(kafka.Message{Topic: in.name, Partition: int32(i % 2), Pinned: true, Key: []byte(string(id)), Value: []byte(value), Time: in.began.Add(time.Duration(i) * time.Second)})
	}
	in.config = Config{
		Layout: Layout{Inputs: []string{in.name}, Shards: 1}, Client: in.Client, Decoder: must(ingest.NewDecoder(ingest.DefaultOptions())),
		Window: 3 * time.Second, Batch: 100, Until: must(in.Client.Reader().StableOffsets(t.Context(), in.partitions())),
	}
	return in
}

func (in *topic) partitions() []kafka.Partition {
	return kafka.Topic{Name: in.name, Partitions: 2}.All()
}

// read returns the windows from a position on, and their ids with a space after each window.
func (in *topic) read(from Position) (inputs []*Input, ids string, err error) {
	reader, err := Open(in.t.Context(), in.config, from)
	if err != nil {
		return nil, "", err
	}
	out := make(chan *Input, 100)
	err = reader.Run(in.t.Context(), nil, out)
	close(out)
	for input := range out {
		inputs, ids = append(inputs, input), ids+idsOf(input)+" "
	}
	return inputs, ids, err
}

func idsOf(input *Input) (ids string) {
	for _, event := range input.Events {
		ids += event.ID
	}
	return ids
}

func TestWindowsFollowTheTimestampsFromAnyPosition(t *testing.T) {
	in := newTopic(t, "abcdefgh")
	inputs, ids, err := in.read(nil)
	if ids != "abc def gh " || err != nil || inputs[0].Lag != 5 {
		t.Fatalf("got %q, %v", ids, err)
	}
	if _, ids, _ := in.read(inputs[0].Position); ids != "def gh " {
		t.Errorf("after the first window: %q", ids)
	}
	in.config.Batch = 2
	if _, ids, _ := in.read(nil); ids != "ab cd ef gh " {
		t.Errorf("in twos: %q", ids)
	}
}

func TestAWindowCanEndBeforeItsFirstRefusal(t *testing.T) {
	in := newTopic(t, "a!cde")
	inputs, _, _ := in.read(nil)
	first := inputs[0]
	if idsOf(first) != "ac" || len(first.Refused) != 1 {
		t.Fatalf("got %+v", first)
	}
	if bad := first.EndBeforeRefusal(); bad.Partition.Index != 1 || bad.Offset != 0 || idsOf(first) != "a" {
		t.Errorf("ended at %+v with %q", bad, idsOf(first))
	}
	if inputs, ids, _ := in.read(first.Position); ids != "cd e " || len(inputs[0].Refused) != 1 {
		t.Errorf("the rest: %q", ids)
	}
}

func TestAGapStopsTheReaderOrIsCounted(t *testing.T) {
	in := newTopic(t, "abcdefgh")
	inputs, _, _ := in.read(nil)
	in.DeleteRecords(in.partitions()[1], 3)
	if _, _, err := in.read(inputs[0].Position); err == nil || !strings.Contains(err.Error(), "2 records expired unread") {
		t.Errorf("got %v", err)
	}
	var skipped int64
	in.config.SkipGaps, in.config.OnSkip = true, func(offsets int64) { skipped += offsets }
	if _, ids, err := in.read(inputs[0].Position); ids != "eg h " || skipped != 2 || err != nil {
		t.Errorf("read %q and skipped %d: %v", ids, skipped, err)
	}
}

func TestEachRecordIsOneShards(t *testing.T) {
	in := newTopic(t, "abcdefgh")
	for _, byID := range []bool{false, true} {
		in.config.Shards, in.config.ByID = 2, byID
		var all string
		for in.config.Shard = range 2 {
			_, ids, _ := in.read(nil)
			if ids = strings.ReplaceAll(ids, " ", ""); ids == "" || strings.ContainsAny(all, ids) {
				t.Errorf("by id: %v; shard %d has %q, and the other %q", byID, in.config.Shard, ids, all)
			}
			all += ids
		}
		if len(all) != 8 {
			t.Errorf("by id: %v; the shards have %q", byID, all)
		}
	}
}

func TestBoundsResolveToOffsets(t *testing.T) {
	in := newTopic(t, "abcdef")
	p := in.partitions()
	for text, want := range map[string]kafka.Offsets{
		"": {}, "earliest": {p[0]: 0, p[1]: 0}, "latest": {p[0]: 3, p[1]: 3}, "2": {p[0]: 2, p[1]: 2}, "1:1": {p[1]: 1},
		fmt.Sprintf("2,%s:0:1", in.name):                   {p[0]: 1, p[1]: 2},
		in.began.Add(3 * time.Second).Format(time.RFC3339): {p[0]: 2, p[1]: 1},
	} {
		if got, err := must(ParseBound(text)).Resolve(t.Context(), in.Client, in.config.Layout, p); err != nil || !maps.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"soon", "-1", "a:b:c:1"} {
		if _, err := ParseBound(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestAGivenLabelReachesOtherShardsWithinTheMessageLimit(t *testing.T) {
	const limit = 10_000
	for _, event := range []ingest.Event{
		{ID: "a", Text: "a lamp", Label: "good"}, {Op: ingest.PutVector, ID: "b", Vector: []float32{1, 2}, Label: "bad"}, {Op: ingest.Delete, ID: "c"},
		{ID: "d", Text: strings.Repeat("é", limit), Label: "long"},
	} {
		m := Layout{Given: "given"}.GivenMessage(1, event, limit)
		got, err := decodeGiven(Message{Record: &kafka.Record{Key: m.Key, Value: m.Value}})
		if event.Label == "long" && got.Text != "" && strings.HasPrefix(event.Text, got.Text) {
			event.Text = got.Text
		}
		if err != nil || !reflect.DeepEqual(got, event) || len(m.Value) > limit {
			t.Errorf("%s came back as %.60v in %d bytes: %v", event.ID, got, len(m.Value), err)
		}
	}
	if IsGivenRecord(kafka.Record{Value: []byte("a customer")}) {
		t.Error("another program's record passed for a given label")
	}
}
