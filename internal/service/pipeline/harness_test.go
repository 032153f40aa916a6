package pipeline_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/internal/store/state"
	"github.com/dynlp/dynlp/sink"
)

// harness is a cluster, a stream and the settings that join them.
type harness struct {
	*kafkatest.Cluster
	t      *testing.T
	config pipeline.Config
	stream *stream
	log    *logBuffer
}

type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
	also *logBuffer // if not nil, gets a copy
}

func (l *logBuffer) Write(line []byte) (int, error) {
	if l.also != nil {
		_, _ = l.also.Write(line)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// newHarness gives an input of four partitions and labels of three, with the state in memory.
func newHarness(t *testing.T) *harness {
	t.Helper()
	t.Parallel()
	return harnessOn(t, kafkatest.Start(t))
}

func harnessOn(t *testing.T, cluster *kafkatest.Cluster) *harness {
	r := &harness{Cluster: cluster, t: t, config: pipeline.DefaultConfig(), log: &logBuffer{}}
	c := &r.config
	c.Kafka, c.Engine.Device = r.Config(), "cpu"
	c.Inputs, c.Labels = []string{r.Topic("in", 4)}, r.Topic("labels", 3)
	c.Output, c.DeadLetter, c.CreateTopics = r.Name("out"), r.Name("dead"), true
	c.Files, c.State = vfs.NewMem(), "/state"
	c.Window, c.Batch, c.MetadataRefresh, c.SessionTimeout = 20*time.Millisecond, 100, 50*time.Millisecond, time.Second
	c.Log = zerolog.New(r.log).Level(zerolog.InfoLevel).With().Timestamp().Logger()
	r.stream = newStream(1, c.Inputs[0], c.Labels, 150)
	r.stream.bad = 0.02
	t.Cleanup(func() {
		if t.Failed() {
			lines := slices.DeleteFunc(strings.Split(r.log.String(), "\n"), func(line string) bool {
				return strings.Contains(line, "dead letters") || strings.Contains(line, "that the input deleted")
			})
			t.Log(strings.Join(lines[max(0, len(lines)-60):], "\n"))
		}
	})
	return r
}

func (r *harness) feed(n int) { r.Send(r.stream.next(n)...) }

func (r *harness) input(index int32) kafka.Partition {
	return kafka.Partition{Topic: r.config.Inputs[0], Index: index}
}

// with returns the settings after some changes.
func (r *harness) with(changes ...func(*pipeline.Config)) pipeline.Config {
	config := r.config
	for _, change := range changes {
		change(&config)
	}
	return config
}

func emptyDisk(c *pipeline.Config) { c.Files = vfs.NewMem() }

func noChangelog(c *pipeline.Config) { c.Changelog = pipeline.NoChangelog }

func (r *harness) tryReplay(over pipeline.Range, changes ...func(*pipeline.Config)) error {
	p, err := pipeline.New(r.with(changes...))
	if err != nil {
		return err
	}
	return p.Replay(r.t.Context(), over)
}

func (r *harness) replay(changes ...func(*pipeline.Config)) {
	r.t.Helper()
	r.ok(r.tryReplay(pipeline.Range{}, changes...))
}

func (r *harness) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// refused demands an error that holds each phrase.
func (r *harness) refused(err error, phrases ...string) {
	r.t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			r.t.Fatalf("want an error with %q, got %v", phrase, err)
		}
	}
}

func skipGaps(c *pipeline.Config) { c.OnGap = pipeline.SkipGap }

func (r *harness) verdict(changes ...func(*pipeline.Config)) pipeline.Verdict {
	return pipeline.Check(r.t.Context(), r.Client, r.with(changes...))
}

// refusedAtStart demands that Run refuses to start, with each phrase, and that Check says the very same
// beforehand. It returns the refusal.
func (r *harness) refusedAtStart(phrases []string, changes ...func(*pipeline.Config)) string {
	r.t.Helper()
	config := r.with(changes...)
	same := func(c *pipeline.Config) { *c = config }
	verdict := r.verdict(same)
	err := r.ends(r.start(same))
	if r.refused(err, phrases...); !slices.Contains(verdict.Problems, err.Error()) {
		r.t.Fatalf("run says %q, and check says %q", err, verdict.Problems)
	}
	return err.Error()
}

// logged demands each phrase in the log.
func (r *harness) logged(phrases ...string) {
	r.t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(r.log.String(), phrase) {
			r.t.Errorf("the log lacks %q", phrase)
		}
	}
}

// deleteOnce deletes a topic without waiting for it to stay away.
func (r *harness) deleteOnce(topic string) {
	request := &kmsg.DeleteTopicsRequest{TopicNames: []string{topic}, Topics: []kmsg.DeleteTopicsRequestTopic{{Topic: &topic}}, TimeoutMillis: 30_000}
	r.ok(kerr.ErrorForCode(r.Request(request).(*kmsg.DeleteTopicsResponse).Topics[0].ErrorCode))
}

func (r *harness) tryDeleteRecords(p kafka.Partition, before int64) bool {
	topic := kmsg.DeleteRecordsRequestTopic{Topic: p.Topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: p.Index, Offset: before}}}
	response := r.Request(&kmsg.DeleteRecordsRequest{Topics: []kmsg.DeleteRecordsRequestTopic{topic}, TimeoutMillis: 30_000})
	return response.(*kmsg.DeleteRecordsResponse).Topics[0].Partitions[0].ErrorCode == 0
}

// instance is a Run in the background.
type instance struct {
	*pipeline.Pipeline
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

func (r *harness) start(changes ...func(*pipeline.Config)) *instance {
	ctx, cancel := context.WithCancel(context.Background())
	in := &instance{Pipeline: must(pipeline.New(r.with(changes...))), cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(in.done)
		in.err = in.Run(ctx)
	}()
	r.t.Cleanup(func() { _ = in.stop() })
	return in
}

func (in *instance) stop() error {
	in.cancel()
	<-in.done
	return in.err
}

// ends waits for an instance to stop by itself.
func (r *harness) ends(in *instance) error {
	r.t.Helper()
	r.Eventually("the instance stops", func() bool { return in.Status().Role == pipeline.Stopped })
	return in.stop()
}

func (r *harness) awaitRole(in *instance, role pipeline.Role) {
	r.t.Helper()
	r.Eventually(fmt.Sprint("the instance is ", role), func() bool {
		if in.Status().Role == pipeline.Stopped {
			r.t.Fatalf("the instance stopped: %v", in.stop())
		}
		return in.Status().Role == role
	})
}

// lag is what kafka-consumer-groups would show, in all.
func (r *harness) lag() (lag int64) {
	var partitions []kafka.Partition
	for _, name := range append([]string{r.config.Labels}, r.config.Inputs...) {
		if name != "" {
			partitions = append(partitions, must(r.Client.Admin().Topic(r.t.Context(), name)).All()...)
		}
	}
	commits := must(r.Client.Admin().Committed(r.t.Context(), r.config.GroupName(), partitions))
	for partition, end := range must(r.Client.Reader().EndOffsets(r.t.Context(), partitions)) {
		lag += end - commits[partition].Offset
	}
	return lag
}

func (r *harness) caughtUp() {
	r.t.Helper()
	r.Eventually("the group has no lag", func() bool { return r.lag() == 0 })
	// The group has one offset for a partition that several shards read.
	for shard := 0; shard < r.config.Shards && r.config.Shards > 1; shard++ {
		r.Eventually("every shard has read all", func() bool { return r.hasReadAll(shard) })
	}
}

// hasReadAll goes by the checkpoint that ends the shard's changelog.
func (r *harness) hasReadAll(shard int) bool {
	ctx, log := r.t.Context(), kafka.Partition{Topic: r.config.ChangelogTopic(), Index: int32(shard)}
	end := must(r.Client.Reader().StableOffsets(ctx, []kafka.Partition{log}))[log]
	fetcher := r.Client.Reader().NewFetcher()
	defer fetcher.Close()
	var last struct{ Position consumer.Position }
	for _, batch := range must(fetcher.Fetch(ctx, []kafka.Position{{Partition: log, Offset: max(0, end-2)}}, time.Second)) {
		for _, record := range batch.Records {
			if value, ok := state.Whole(record.Value); ok && string(record.Key) == "p/checkpoint" {
				r.ok(json.Unmarshal(value, &last))
			}
		}
	}
	for topic, position := range last.Position {
		for partition, end := range must(r.Client.Reader().EndOffsets(ctx, must(r.Client.Admin().Topic(ctx, topic)).All())) {
			if i := int(partition.Index); i >= len(position.Next) || position.Next[i] != consumer.Unread && position.Next[i] < end {
				return false
			}
		}
	}
	return last.Position != nil
}

// finish lets the instances label all input, stops them, and runs the checker.
func (r *harness) finish(instances ...*instance) {
	r.t.Helper()
	r.caughtUp()
	for _, in := range instances {
		in.cancel()
	}
	for _, in := range instances {
		r.ok(in.stop())
	}
	r.check()
}

func (r *harness) checker() *checker {
	return &checker{cluster: r.Cluster, config: r.config, repeats: r.config.Delivery == pipeline.AtLeastOnce}
}

func (r *harness) check() {
	r.t.Helper()
	r.clean(r.checker())
}

func (r *harness) clean(c *checker) {
	r.t.Helper()
	if problems := c.run(); len(problems) > 0 {
		r.t.Fatalf("the checker found %d problems:\n%s", len(problems), strings.Join(problems[:min(len(problems), 10)], "\n"))
	}
}

// transcript is a topic's messages as text, by partition and offset.
func (r *harness) transcript(topic string) (lines []string) {
	for _, record := range r.Read(topic) {
		lines = append(lines, fmt.Sprintf("%d %s %s %s", record.Partition, record.Key, header(record.Record, "version"), record.Value))
	}
	return lines
}

func (r *harness) export() map[string]sink.Change {
	r.t.Helper()
	held := map[string]sink.Change{}
	_, err := pipeline.Export(r.t.Context(), r.config.Files, r.config.State, func(change sink.Change) error {
		held[change.ID] = change
		return nil
	})
	r.ok(err)
	return held
}
