//go:build unix

package pipeline_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// feedEvery keeps a slow machine from falling ever further behind.
const feedEvery = 100 * time.Millisecond

// deployment is a harness whose instances are processes.
type deployment struct {
	*harness
	rng       *rand.Rand
	traps     string
	processes []*process
	born      int
	events    int
	fed       time.Time
}

type process struct {
	child
	proxy  *kafkatest.Proxy
	cmd    *exec.Cmd
	log    *logBuffer
	done   chan struct{}
	doomed bool // its end would be no surprise
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func newDeployment(r *harness, seed uint64, change func(*pipeline.Config)) *deployment {
	f := &deployment{harness: r, rng: rand.New(rand.NewPCG(seed, 2)), traps: r.t.TempDir()}
	change(&r.config)
	r.stream.rng, r.stream.ids = rand.New(rand.NewPCG(seed, 3)), 400
	if r.Fake == nil {
		r.config.SessionTimeout = 3 * time.Second
	}
	r.t.Cleanup(func() {
		for _, p := range f.processes {
			f.signal(p, syscall.SIGKILL)
		}
	})
	return f
}

// resize starts and stops instances in good order.
func (f *deployment) resize(size int) {
	for c := &f.config; len(f.processes) < size; f.born++ {
		name := fmt.Sprint("i", f.born)
		p := &process{child: child{
			Name: name, Traps: f.traps, State: filepath.Join(f.traps, name), Brokers: f.Brokers, Inputs: c.Inputs, Labels: c.Labels, Output: c.Output,
			DeadLetter: c.DeadLetter, Changelog: c.Changelog, Model: c.Engine.Model, MultiLabel: c.Engine.MultiLabel, Delivery: c.Delivery, Shards: c.Shards, Session: c.SessionTimeout,
			Encoded: c.Encoder != nil,
		}}
		p.proxy = kafkatest.NewProxy(f.t, f.Brokers)
		p.Routes = p.proxy.Routes
		f.processes = append(f.processes, p)
		f.launch(p)
		f.flows()
	}
	for len(f.processes) > size {
		i := f.rng.IntN(len(f.processes))
		f.terminate(f.processes[i])
		f.processes = slices.Delete(f.processes, i, i+1)
	}
}

func (f *deployment) launch(p *process) {
	p.Seed, p.doomed, p.log, p.done = f.rng.Uint64(), false, &logBuffer{also: f.log}, make(chan struct{})
	p.cmd = exec.Command(must(os.Executable()))
	p.cmd.Env, p.cmd.Stderr = append(os.Environ(), childVariable+"="+string(must(json.Marshal(p.child)))), p.log
	must(p.cmd.StdinPipe())
	f.ok(p.cmd.Start())
	go func(cmd *exec.Cmd, done chan struct{}) {
		_ = cmd.Wait()
		close(done)
	}(p.cmd, p.done)
}

func (f *deployment) signal(p *process, signal syscall.Signal) *process {
	_ = p.cmd.Process.Signal(signal) // It may have ended.
	<-p.done
	return p
}

func (f *deployment) terminate(p *process) {
	f.until("it can hear a signal", func() bool { return strings.Contains(p.log.String(), "listening") })
	if f.signal(p, syscall.SIGTERM); !p.cmd.ProcessState.Success() {
		f.t.Fatalf("%s ended badly on SIGTERM: %v", p.Name, p.cmd.ProcessState)
	}
}

// until keeps the stream going while it waits.
func (f *deployment) until(what string, holds func() bool) {
	f.t.Helper()
	f.Eventually(what, func() bool {
		if time.Since(f.fed) < feedEvery {
			return false
		}
		if holds() {
			return true
		}
		for _, p := range f.processes {
			if taken, _ := filepath.Glob(filepath.Join(f.traps, "taken-by-"+p.Name)); p.ended() && !p.doomed && taken == nil {
				f.t.Fatalf("%s ended by itself: %v", p.Name, p.cmd.ProcessState)
			}
		}
		f.feed(10)
		f.events, f.fed = f.events+10, time.Now()
		return false
	})
}

// trap returns the instance that the fault hit.
func (f *deployment) trap(action string, step pipeline.Step) (hit *process) {
	draft := filepath.Join(f.traps, "draft")
	f.ok(os.WriteFile(draft, []byte(action), 0o600))
	f.ok(os.Rename(draft, filepath.Join(f.traps, string(step))))
	f.until("an instance reaches the step "+string(step), func() bool {
		for _, p := range f.processes {
			if os.Remove(filepath.Join(f.traps, "taken-by-"+p.Name)) == nil {
				hit, p.doomed = p, true
			}
		}
		return hit != nil
	})
	return hit
}

// flows waits until every shard has committed input that comes after this call.
func (f *deployment) flows() {
	f.t.Helper()
	ctx := f.t.Context()
	partitions := must(f.Client.Admin().Topic(ctx, f.config.Inputs[0])).All()
	ends := must(f.Client.Reader().EndOffsets(ctx, partitions))
	f.until("labels flow", func() bool {
		commits := must(f.Client.Admin().Committed(ctx, f.config.GroupName(), partitions))
		return !slices.ContainsFunc(partitions, func(p kafka.Partition) bool { return commits[p].Offset <= ends[p] })
	})
}

func (f *deployment) end() {
	f.flows()
	f.caughtUp()
	f.config.Files, f.config.State = nil, f.processes[0].State
	f.resize(0)
	f.check()
}
