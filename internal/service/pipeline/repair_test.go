package pipeline_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func TestANewOrDeletedOutputGetsEveryLabel(t *testing.T) {
	for name, mode := range map[string]func(*harness){
		"changelog":       func(*harness) {},
		"named changelog": func(r *harness) { r.config.Changelog = r.Name("named") },
		"no changelog":    func(r *harness) { noChangelog(&r.config) },
		"shards":          func(r *harness) { r.config.Shards = 2 },
	} {
		t.Run(name, func(t *testing.T) {
			r := newHarness(t)
			mode(r)
			r.sendRecords("r", 300, time.Now(), 0)
			r.finish(r.start())
			for phrase, change := range map[string]func(){
				"has been deleted":  func() { r.DeleteTopic(r.config.Output) },
				"the output is now": func() { r.config.Output = r.Name("moved") },
			} {
				change()
				if verdict := r.verdict(); len(verdict.Problems) > 0 || !strings.Contains(fmt.Sprint(verdict.Warnings), phrase) {
					t.Errorf("check says %+v", verdict)
				}
				r.sendRecords(phrase, 50, time.Now(), 0)
				in := r.start()
				r.finish(in)
				if r.logged(phrase, "publishing every label again"); in.Status().Republished < 300 {
					t.Errorf("counted %d labels", in.Status().Republished)
				}
			}
		})
	}
}

func TestTopicsThatAreDeletedUnderARunningInstanceAreFilledAgain(t *testing.T) {
	r := newHarness(t)
	r.sendRecords("r", 200, time.Now(), 0)
	in := r.start()
	r.caughtUp()
	for _, topic := range []string{r.config.Output, r.config.ChangelogTopic()} {
		tasks := strings.Count(r.log.String(), `"labelling"`)
		r.deleteOnce(topic)
		r.Eventually("it has begun again", func() bool {
			return in.Status().Role == pipeline.Stopped || strings.Count(r.log.String(), `"labelling"`) > tasks
		})
		r.awaitRole(in, pipeline.Active)
	}
	r.sendRecords("later", 20, time.Now(), 0)
	r.finish(in)
}

// labelled returns, by id, the partitions in which the output's last message for it is a label.
func (r *harness) labelled() map[string][]int32 {
	type place struct {
		id        string
		partition int32
	}
	live, ids := map[place]bool{}, map[string][]int32{}
	for _, record := range r.Read(r.config.Output) {
		live[place{string(record.Key), record.Partition}] = record.Value != nil
	}
	for at, is := range live {
		if is {
			ids[at.id] = append(ids[at.id], at.partition)
		}
	}
	return ids
}

func (r *harness) wantEachLabelInItsPartition() {
	r.t.Helper()
	held, partitions := r.export(), must(r.Client.Admin().Topic(r.t.Context(), r.config.Output)).Partitions
	places := r.labelled()
	for id, in := range places {
		if _, live := held[id]; !live || len(in) != 1 || in[0] != kafka.PartitionFor([]byte(id), partitions) {
			r.t.Fatalf("%s (live: %v) has a label in the partitions %v", id, live, in)
		}
	}
	for id, change := range held {
		if change.Label != "" && places[id] == nil {
			r.t.Fatalf("%s has no label in the output", id)
		}
	}
}

func TestAddedOutputPartitionsLeaveNoStaleLabel(t *testing.T) {
	r := newHarness(t)
	remove := func(from, to int) {
		for n := from; n < to; n++ {
			r.Send(kafka.Message{Topic: r.config.Inputs[0], Pinned: true, Key: fmt.Append(nil, "r", n)})
		}
	}
	r.sendRecords("r", 200, time.Now(), 0)
	r.replay()
	r.AddPartitions(r.config.Output, 5)
	remove(0, 40)
	in := r.start()
	r.caughtUp()
	r.AddPartitions(r.config.Output, 7)
	remove(40, 80)
	r.Eventually("it has moved the labels", func() bool { return strings.Count(r.log.String(), "published every label again") == 2 })
	r.caughtUp()
	r.ok(in.stop())
	if r.wantEachLabelInItsPartition(); len(r.labelled()) != 120 || in.Status().StaleLabels == 0 {
		t.Errorf("%d ids have a label, after %d tombstones", len(r.labelled()), in.Status().StaleLabels)
	}
	r.logged("went from 4 to 5 partitions", "went from 5 to 7 partitions", "removed records that the input deleted")
}

func TestLabelsMoveToAddedPartitionsWithoutTheRightToReadTheOutput(t *testing.T) {
	t.Parallel()
	r := harnessOn(t, kafkatest.Embedded(t))
	r.sendRecords("r", 100, time.Now(), 0)
	r.replay()
	output := r.Request(&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &r.config.Output}}}).(*kmsg.MetadataResponse).Topics[0].TopicID
	var denying, denied atomic.Bool
	r.Fake.ControlKey(kmsg.Fetch.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		r.Fake.KeepControl()
		asked := request.(*kmsg.FetchRequest).Topics[0]
		if !denying.Load() || asked.TopicID != output {
			return nil, nil, false
		}
		denied.Store(true)
		response, answer := request.ResponseKind().(*kmsg.FetchResponse), kmsg.FetchResponseTopic{TopicID: output}
		for _, p := range asked.Partitions {
			answer.Partitions = append(answer.Partitions, kmsg.FetchResponseTopicPartition{Partition: p.Partition, ErrorCode: kerr.TopicAuthorizationFailed.Code})
		}
		response.Topics = append(response.Topics, answer)
		return response, nil, true
	})
	r.AddPartitions(r.config.Output, 7)
	denying.Store(true)
	r.replay()
	denying.Store(false)
	if r.wantEachLabelInItsPartition(); !denied.Load() {
		t.Error("no read was denied")
	}
}

// incompressible returns a text of about n bytes.
func (r *harness) incompressible(n int) string {
	var text strings.Builder
	for text.Len() < n {
		fmt.Fprintf(&text, "%x ", r.stream.rng.Uint64())
	}
	return text.String()
}

func TestTheStateIsCutToFitTheChangelog(t *testing.T) {
	r := newHarness(t)
	r.config.Changelog, r.config.Batch = r.Topic("small", 1, compact, "max.message.bytes=100000"), 1000
	r.sendRecords("r", 300, time.Now(), 0)
	r.Send(message(r.config.Inputs[0], "long", "text", r.incompressible(200_000)))
	in := r.start()
	r.caughtUp()
	// It learns of a lower limit from the refusal, as it must where it may not read the settings.
	r.SetConfig(r.config.Changelog, "max.message.bytes", "30000")
	r.Send(message(r.config.Inputs[0], "longer", "text", r.incompressible(210_000)))
	r.finish(in)
	r.logged("refused a message")

	r.config.Changelog = r.Topic("smaller", 1, compact, "max.message.bytes=12000")
	r.replay()
	r.check()
	r.refusedAtStart([]string{"max.message.bytes=500"}, func(c *pipeline.Config) { c.Changelog = r.Topic("tiny", 1, compact, "max.message.bytes=500") })
}

// expireChangelogHead deletes the older half of the changelog, or all, as cleanup.policy=delete would.
func (r *harness) expireChangelogHead(all bool) {
	log := kafka.Partition{Topic: r.config.ChangelogTopic()}
	records := r.Read(log.Topic)
	before := records[len(records)/2].Offset
	if all {
		before = -1
	}
	r.SetConfig(log.Topic, "cleanup.policy", "compact,delete")
	r.Eventually("the leader allows it", func() bool { return r.tryDeleteRecords(log, before) })
	r.SetConfig(log.Topic, "cleanup.policy", "compact")
}

func TestAChangelogWhoseHeadHasExpiredIsRepaired(t *testing.T) {
	r := newHarness(t)
	r.sendRecords("old", 20, time.Now(), 0)
	r.replay()
	behind := r.copyDisk()
	r.sendRecords("r", 300, time.Now(), 0)
	r.replay()
	r.expireChangelogHead(false)
	phrases := []string{"have expired", "Start the instance that has the latest directory"}
	r.refusedAtStart(phrases, emptyDisk)
	r.refusedAtStart(phrases, func(c *pipeline.Config) { c.Files = behind })
	if verdict := r.verdict(); len(verdict.Problems) > 0 || !strings.Contains(fmt.Sprint(verdict.Warnings), "have expired") {
		t.Errorf("check says %+v", verdict)
	}

	in := r.start()
	r.awaitRole(in, pipeline.Active)
	r.expireChangelogHead(false)
	r.Eventually("it has repaired it twice", func() bool { return strings.Count(r.log.String(), "repaired the changelog") == 2 })
	r.awaitRole(in, pipeline.Active)
	if r.finish(in); in.Status().ChangelogRepairs != 2 {
		t.Errorf("counted %d repairs", in.Status().ChangelogRepairs)
	}
	r.config.Files = behind
	if r.replay(); len(r.export()) != 320 {
		t.Errorf("restored %d records", len(r.export()))
	}
}

func TestAChangelogThatHasExpiredAltogetherIsWrittenAgain(t *testing.T) {
	r := newHarness(t)
	r.feed(100)
	r.replay()
	r.expireChangelogHead(true)
	r.refusedAtStart([]string{"have expired", "--rebuild"}, emptyDisk)
	r.replay()
	r.logged("have expired or were deleted")
	r.replay(emptyDisk)
	r.check()
}

func TestRunWarnsOfAnOutputThatIsNotCompactedAndOfAResetGroup(t *testing.T) {
	r := newHarness(t)
	r.Topic("out", 2)
	r.feed(100)
	r.finish(r.start())
	r.logged("is not compacted", "set cleanup.policy=compact")
	if strings.Contains(r.log.String(), "set by hand") {
		t.Error("nobody has reset the group yet")
	}
	r.ok(r.Client.Admin().CommitOffsets(t.Context(), r.config.GroupName(), nil, map[kafka.Partition]kafka.Commit{r.input(1): {}}))
	if verdict := fmt.Sprint(r.verdict()); !strings.Contains(verdict, "is not compacted") || !strings.Contains(verdict, "set by hand") {
		t.Errorf("check says %s", verdict)
	}
	r.finish(r.start())
	r.logged("were set by hand", "--rebuild")
}
