package pipeline_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/internal/store/state"
	"github.com/dynlp/dynlp/sink"
)

// checker judges a run by its topics alone: the state, too, is read from the
// changelog. It folds the input by the documented rules, with no code of the product.
type checker struct {
	cluster *kafkatest.Cluster
	config  pipeline.Config
	// repeats allows what at-least-once delivery does: a message once more, later.
	repeats bool
	// rebuiltAfter is the last version before a rebuild, which knows nothing of what went before.
	rebuiltAfter uint64
	// live, if not nil, is what foldInput gave before the input expired.
	live     map[string]string
	problems []string
}

// published is what the output says of an id.
type published struct {
	Label, Labels, Previous anyLabel
	Source                  string
	Version                 uint64
	deleted                 bool
}

// anyLabel is a class, or a list of them as one text that ignores their order. It is empty for null.
type anyLabel string

func (l *anyLabel) UnmarshalJSON(value []byte) error {
	var set []string
	if json.Unmarshal(value, &set) != nil {
		return json.Unmarshal(value, (*string)(l))
	}
	*l = labelOfSet(set)
	return nil
}

func labelOfSet(set []string) anyLabel {
	if set == nil {
		return ""
	}
	return anyLabel(fmt.Sprint(slices.Sorted(slices.Values(set))))
}

func (c *checker) faultf(format string, args ...any) {
	c.problems = append(c.problems, fmt.Sprintf(format, args...))
}

// run returns what is wrong, once all input has been labelled.
func (c *checker) run() []string {
	live, bad := c.foldInput()
	if c.live != nil {
		live = c.live
	}
	output, held := c.foldOutput(), c.state()
	for id, given := range live {
		switch change, ok := held[id]; {
		case !ok:
			c.faultf("lost: %s is live in the input, and not in the state", id)
		case given != "" && (change.Label != given || change.Source != sink.Given):
			c.faultf("lost: %s was given %q, and the state has %q (%s)", id, given, change.Label, change.Source)
		case given == "" && change.Source == sink.Given:
			c.faultf("lost: %s has no given label, and the state has %q", id, change.Label)
		}
	}
	for id, change := range held {
		if _, ok := live[id]; !ok {
			c.faultf("lost: %s is deleted in the input, and live in the state", id)
		}
		last, ok := output[id]
		if ok && !last.deleted && last.Version != change.Version || string(last.Label) != change.Label || last.Label != "" && last.Source != string(change.Source) {
			c.faultf("lost: the output ends with %+v for %s, and the state has %q (%s) of version %d", last, id, change.Label, change.Source, change.Version)
		}
	}
	for id, last := range output {
		if _, ok := held[id]; !ok && !last.deleted {
			c.faultf("stale: %s is not in the state, and the output ends with %+v", id, last)
		}
	}
	c.checkDeadLetters(bad)
	return c.problems
}

// foldInput returns each live id with its given label, and the places of the bad records.
func (c *checker) foldInput() (live map[string]string, bad map[string]bool) {
	live, bad = map[string]string{}, map[string]bool{}
	alone := map[string]string{}
	topics := c.config.Inputs
	if c.config.Labels != "" {
		topics = append(topics[:len(topics):len(topics)], c.config.Labels)
	}
	for _, topic := range topics {
		for _, record := range byTime(c.cluster.Read(topic)) {
			var value struct {
				Text  *string
				Label anyLabel
			}
			label := func() string { return string(value.Label) }
			switch id := string(record.Key); {
			case record.Value == nil:
				delete(alone, id)
				if topic != c.config.Labels {
					delete(live, id)
				}
			case json.Unmarshal(record.Value, &value) != nil:
				bad[fmt.Sprintf("%s %d %d", topic, record.Partition, record.Offset)] = true
			case value.Text != nil:
				live[id] = label()
			default:
				alone[id] = label()
			}
		}
	}
	for id, inline := range live {
		live[id] = cmp.Or(alone[id], inline)
	}
	return live, bad
}

func (c *checker) foldOutput() map[string]published {
	folded, seen := map[string]published{}, map[string]bool{}
	for _, record := range c.cluster.Read(c.config.Output) {
		id := string(record.Key)
		version, _ := strconv.ParseUint(header(record.Record, "version"), 10, 64)
		now := published{Version: version, deleted: record.Value == nil}
		if !now.deleted && (json.Unmarshal(record.Value, &now) != nil || now.Version != version) {
			c.faultf("malformed: %s has the version header %d on %s", id, version, record.Value)
		}
		now.Label = cmp.Or(now.Label, now.Labels)
		whole := fmt.Sprint(id, " ", version, " ", string(record.Value))
		if c.repeats && seen[whole] {
			folded[id] = now
			continue
		}
		seen[whole] = true
		before, known := folded[id]
		switch {
		case now.Version <= before.Version:
			c.faultf("repeated: %s goes from version %d to %d", id, before.Version, now.Version)
		case now.deleted && (!known || before.deleted):
			c.faultf("repeated: %s gets a tombstone in version %d with nothing to delete", id, now.Version)
		case now.deleted || known && before.Version <= c.rebuiltAfter:
		case now.Previous != before.Label:
			c.faultf("lost: %s says in version %d that it was %q, and the output had %q", id, now.Version, now.Previous, before.Label)
		case now.Label == before.Label && (now.Source == before.Source || now.Label == ""):
			c.faultf("repeated: %s is %q (%s) again in version %d", id, now.Label, now.Source, now.Version)
		}
		folded[id] = now
	}
	return folded
}

func (c *checker) checkDeadLetters(bad map[string]bool) {
	seen := map[string]bool{}
	if c.config.DeadLetter != "" {
		for _, record := range c.cluster.Read(c.config.DeadLetter) {
			r := record.Record
			place := header(r, "dynlp.topic") + " " + header(r, "dynlp.partition") + " " + header(r, "dynlp.offset")
			if !bad[place] || seen[place] && !c.repeats {
				c.faultf("repeated: a dead letter too many for %s", place)
			}
			seen[place] = true
		}
	}
	for place := range bad {
		if !seen[place] {
			c.faultf("lost: no dead letter for %s", place)
		}
	}
}

// state folds the changelog into a directory and exports that. Without a changelog it needs the real directory.
func (c *checker) state() map[string]sink.Change {
	files, path := c.config.Files, c.config.State
	if topic := c.config.ChangelogTopic(); topic != "" {
		files, path = vfs.NewMem(), "/folded"
		deltas := make([]state.Delta, c.config.Shards)
		for _, record := range c.cluster.Read(topic) {
			deltas[record.Partition].Set(record.Key, record.Value)
		}
		dir := must(state.OpenDir(files, path))
		for shard := range deltas {
			store := must(dir.Open(shard))
			must(0, store.Write(&deltas[shard]))
			must(0, store.Close())
		}
		must(0, dir.Close())
	}
	held := map[string]sink.Change{}
	missing, err := pipeline.Export(context.Background(), files, path, func(change sink.Change) error {
		if _, twice := held[change.ID]; twice {
			c.faultf("repeated: %s is in two shards", change.ID)
		}
		change.Label = cmp.Or(change.Label, string(labelOfSet(change.Labels)))
		held[change.ID] = change
		return nil
	})
	if err != nil || len(missing) > 0 {
		c.faultf("lost: the state cannot be read: shards %v, %v", missing, err)
	}
	return held
}

// byTime orders a topic whose ids have moved between partitions. Within one the stream's times rise.
func byTime(records []kafkatest.Record) []kafkatest.Record {
	slices.SortStableFunc(records, func(a, b kafkatest.Record) int { return a.Time.Compare(b.Time) })
	return records
}

func header(record kafka.Record, key string) string {
	for _, h := range record.Headers {
		if h.Key == key {
			return string(h.Value)
		}
	}
	return ""
}

func TestTheCheckerCatchesEachKindOfHarm(t *testing.T) {
	last := func(r *harness) kafka.Message {
		records := slices.DeleteFunc(r.Read(r.config.Output), func(record kafkatest.Record) bool { return record.Value == nil })
		record := records[len(records)-1]
		return kafka.Message{Topic: r.config.Output, Key: record.Key, Value: record.Value, Headers: record.Headers}
	}
	for want, harm := range map[string]func(*harness) kafka.Message{
		"repeated: r":       last,
		"lost: unread":      func(r *harness) kafka.Message { return message(r.config.Inputs[0], "unread", "text", "lamp") },
		"lost: no dead":     func(r *harness) kafka.Message { return kafka.Message{Topic: r.config.Labels, Value: []byte("{")} },
		"stale: ghost":      func(r *harness) kafka.Message { m := last(r); m.Key = []byte("ghost"); return m },
		"lost: the output":  func(r *harness) kafka.Message { m := last(r); m.Value = nil; return m },
		"dead letter too m": func(r *harness) kafka.Message { return kafka.Message{Topic: r.config.DeadLetter, Value: []byte("{")} },
	} {
		t.Run(want, func(t *testing.T) {
			r := newHarness(t)
			r.stream.ids = 1 << 20
			r.feed(60)
			r.replay()
			r.check()
			r.Send(harm(r))
			if problems := strings.Join(r.checker().run(), "\n"); !strings.Contains(problems, want) {
				t.Errorf("found: %s", problems)
			}
		})
	}
}
