//go:build unix

package pipeline_test

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

var steps = []pipeline.Step{pipeline.Prepared, pipeline.Sent, pipeline.OffsetsSent, pipeline.Committed, pipeline.Stored}

// TestFaults keeps a stream running into instances in processes of their own,
// does them harm, and has the checker judge the topics.
//
// DYNLP_TEST_FAULTS is the number of faults for each of the set-ups, and
// DYNLP_TEST_SEED draws them, from those whose names match DYNLP_TEST_FAULT_KINDS.
// Brokers are killed on a real cluster of three.
func TestFaults(t *testing.T) {
	t.Parallel()
	count, seed := setting("DYNLP_TEST_FAULTS", 4), uint64(setting("DYNLP_TEST_SEED", 1))
	for i, setup := range []struct {
		name      string
		instances []int // in turn
		change    func(*pipeline.Config)
	}{
		{"no changelog", []int{1}, noChangelog},
		{"at least once", []int{1}, modes["at least once"]},
		{"standby", []int{2}, func(*pipeline.Config) {}},
		{"shards", []int{1, 2, 3, 3, 2, 1}, func(c *pipeline.Config) { c.Shards = 3 }},
		{"encoder", []int{2}, func(c *pipeline.Config) { c.Shards = 2; withFakeEncoder(c) }},
		{"multi-label", []int{2, 1, 3}, func(c *pipeline.Config) { c.Shards, c.Engine.MultiLabel = 2, true }},
	} {
		// A deployment mostly waits, so a long run is shared among several.
		deployments := (count + faultsPerDeployment - 1) / faultsPerDeployment
		for d := range deployments {
			t.Run(setup.name, func(t *testing.T) {
				f := newDeployment(newHarness(t), seed+uint64(i+1000*d), setup.change)
				f.stream.multiLabel = f.config.Engine.MultiLabel
				f.suffer((count+d)/deployments, setup.instances)
			})
		}
	}
}

const faultsPerDeployment = 90

// suffer inflicts faults while the number of instances takes each value in turn, and then runs the checker.
func (f *deployment) suffer(count int, instances []int) {
	var deck []fault
	tally := map[string]int{}
	for n := range count {
		f.resize(instances[n*len(instances)/count])
		if len(deck) == 0 {
			deck = f.deck()
			// However short the run, each set-up has its network cut.
			if cut := slices.IndexFunc(deck, func(f fault) bool { return strings.HasPrefix(f.name, "network cut") }); n == 0 && cut > 0 {
				deck[0], deck[cut] = deck[cut], deck[0]
			}
		}
		fmt.Fprintf(f.log, "--- fault %d: %s\n", n, deck[0].name)
		deck[0].inflict()
		f.flows()
		tally[deck[0].name]++
		deck = deck[1:]
	}
	f.resize(1)
	f.end()
	f.t.Logf("%d faults, %d events, %d messages out: %v", count, f.events, len(f.Read(f.config.Output)), tally)
}

func TestARestartDoesNotWaitOutTheDeadMembersSession(t *testing.T) {
	f := newDeployment(newHarness(t), 1, modes["changelog"])
	f.config.SessionTimeout = 5 * time.Minute // Longer than any wait of the test.
	f.resize(1)
	f.launch(f.signal(f.processes[0], syscall.SIGKILL))
	f.end()
}

func setting(name string, otherwise int) int {
	return must(strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(otherwise))))
}

type fault struct {
	name    string
	inflict func()
}

// deck returns one of each fault, shuffled.
func (f *deployment) deck() (deck []fault) {
	anyStep := func() pipeline.Step { return steps[f.rng.IntN(len(steps))] }
	dies := func(action string, step pipeline.Step) *process {
		p := f.trap(action, step)
		f.until("the child ends", func() bool { return p.ended() })
		return p
	}
	for _, step := range steps {
		deck = append(deck, fault{"SIGKILL once " + string(step), func() { f.launch(dies(kill, step)) }})
	}
	deck = append(deck,
		fault{"SIGKILL at any time", func() {
			time.Sleep(time.Duration(f.rng.IntN(50)) * time.Millisecond)
			f.launch(f.signal(f.processes[f.rng.IntN(len(f.processes))], syscall.SIGKILL))
		}},
		fault{cutPower, func() { f.launch(dies(cutPower, anyStep())) }},
		fault{fillDisk, func() {
			p := dies(fillDisk, anyStep())
			if !strings.Contains(p.log.String(), "the disk is full") {
				f.t.Fatalf("%s did not name the full disk", p.Name)
			}
			f.launch(p)
		}},
	)
	if len(f.Brokers) > 1 {
		deck = append(deck, fault{"leader move", f.moveLeader})
	}
	for _, cut := range networkCuts {
		deck = append(deck,
			fault{cut.name + " at any time", func() { f.cut(f.processes[f.rng.IntN(len(f.processes))], cut.direction, false) }},
			fault{cut.name + " in a commit", func() { f.cutInCommit(cut.direction, anyStep(), false) }},
		)
	}
	for _, action := range []string{cutWires, loseAcks} {
		deck = append(deck, fault{action, func() {
			p := f.trap(action, anyStep())
			p.doomed = false
			f.until("the wires are whole again", func() bool { return os.Remove(filepath.Join(f.traps, "healed")) == nil })
		}})
	}
	if f.config.ChangelogTopic() != "" {
		deck = append(deck,
			fault{"SIGKILL and lost directory", func() {
				p := dies(kill, anyStep())
				f.ok(os.RemoveAll(p.State))
				f.launch(p)
			}},
			fault{"pause past the fence", func() { f.pause(anyStep()) }},
			fault{"network cut past the fence", func() { f.cutInCommit(networkCuts[f.rng.IntN(len(networkCuts))].direction, anyStep(), true) }},
		)
	}
	if f.Fake == nil && len(f.Brokers) >= 3 && os.Getenv("DYNLP_TEST_KAFKA_DIR") != "" {
		deck = append(deck, fault{"broker kill", f.killBroker})
	}
	kinds := regexp.MustCompile(os.Getenv("DYNLP_TEST_FAULT_KINDS"))
	deck = slices.DeleteFunc(deck, func(f fault) bool { return !kinds.MatchString(f.name) })
	f.rng.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	return deck
}

var networkCuts = []struct {
	name      string
	direction kafkatest.Direction
}{{"network cut", kafkatest.Both}, {"network cut to the brokers", kafkatest.Requests}, {"network cut from the brokers", kafkatest.Responses}}

// cutInCommit cuts an instance off between two steps of a commit. With takeover, that lasts until another has committed in its place.
func (f *deployment) cutInCommit(direction kafkatest.Direction, step pipeline.Step, takeover bool) {
	size := len(f.processes)
	if takeover {
		f.resize(max(2, size))
	}
	p := f.trap(awaitCut, step)
	p.doomed = false
	p.proxy.Cut(direction)
	f.ok(os.WriteFile(filepath.Join(f.traps, "cut"), nil, 0o600))
	f.cut(p, direction, takeover)
	f.resize(size)
}

// cut heals at a time within twice the request timeout, once traffic has been stopped.
func (f *deployment) cut(p *process, direction kafkatest.Direction, takeover bool) {
	p.proxy.Cut(direction)
	f.until("the cut stops traffic", func() bool { return p.proxy.Held() > 0 })
	heals := time.Now().Add(time.Duration(f.rng.Int64N(int64(2 * requestTimeout))))
	f.until("the cut has lasted", func() bool { return time.Now().After(heals) })
	if takeover && direction&kafkatest.Requests != 0 {
		f.flows()
	} else if takeover {
		// Its heartbeats may still arrive, and then the group has no reason to replace it.
		silent := time.Now().Add(2 * f.config.SessionTimeout)
		f.until("its session has run out", func() bool { return time.Now().After(silent) })
	}
	p.proxy.Heal()
	f.flows()
}

// pause wakes an instance in the middle of a commit, once another has committed in its place.
func (f *deployment) pause(step pipeline.Step) {
	size := len(f.processes)
	f.resize(max(2, size))
	p := f.trap(pause, step)
	p.doomed = false
	f.flows()
	f.flows()
	f.ok(p.cmd.Process.Signal(syscall.SIGCONT))
	f.flows()
	f.resize(size)
}

func (f *deployment) moveLeader() {
	outage.Lock()
	defer outage.Unlock()
	topics := []string{f.config.Inputs[0], f.config.Output, cmp.Or(f.config.ChangelogTopic(), f.config.Labels)}
	partitions := must(f.Client.Admin().Topic(f.t.Context(), topics[f.rng.IntN(len(topics))])).All()
	partition := partitions[f.rng.IntN(len(partitions))]
	f.until("a follower can take over", func() bool { return f.MoveLeader(partition) })
}

// outage keeps the set-ups, which share a real cluster, from taking two brokers at once.
var outage sync.Mutex

func (f *deployment) killBroker() {
	outage.Lock()
	defer outage.Unlock()
	f.until("every replica is in sync", f.inSync)
	node := strconv.Itoa(1 + f.rng.IntN(len(f.Brokers)))
	for _, command := range []string{"kill", "restart"} {
		if out, err := exec.Command("../../../scripts/kafka.sh", command, node).CombinedOutput(); err != nil {
			f.t.Fatalf("%s node %s: %v\n%s", command, node, err, out)
		}
		f.flows()
	}
}

func (f *deployment) inSync() bool {
	for _, topic := range f.Request(kmsg.NewPtrMetadataRequest()).(*kmsg.MetadataResponse).Topics {
		for _, partition := range topic.Partitions {
			if len(partition.ISR) < len(partition.Replicas) {
				return false
			}
		}
	}
	return true
}
