//go:build unix

package pipeline_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/rs/zerolog"

	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

const childVariable = "DYNLP_TEST_CHILD"

func TestMain(m *testing.M) {
	if settings := os.Getenv(childVariable); settings != "" {
		if err := runChild(settings); err != nil {
			fmt.Fprintln(os.Stderr, "error:", err)
			os.Exit(1)
		}
		return
	}
	// These tests mostly wait for a broker. A flag on the command line still wins.
	must(0, flag.Set("test.parallel", "12"))
	os.Exit(m.Run())
}

// child is the settings of an instance in a process of its own.
//
// A fault is armed by a file in Traps that is named after a step and holds an
// action. The first child to reach that step takes the file, and suffers it.
type child struct {
	Name, Traps, State                           string
	Seed                                         uint64
	Brokers, Inputs                              []string
	Labels, Output, DeadLetter, Changelog, Model string
	MultiLabel                                   bool
	Delivery                                     string
	Encoded                                      bool
	Shards                                       int
	Routes                                       kafkatest.Routes
	Session                                      time.Duration
}

// The actions.
const (
	kill      = "SIGKILL"
	pause     = "pause"
	fillDisk  = "full disk"
	cutPower  = "power cut"
	cutWires  = "cut connections"
	loseAcks  = "lost acknowledgements"
	wireCount = 3 // how many requests each of the last two hits
	// awaitCut holds the commit at its step until the test has cut the network.
	awaitCut = "network cut"
)

const requestTimeout = 2 * time.Second

func runChild(settings string) error {
	var v child
	must(0, json.Unmarshal([]byte(settings), &v))
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	go func() {
		// The test holds the other end, so no child outlives it.
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(1)
	}()
	disk, wires := &failingDisk{FS: vfs.Default, rng: rand.New(rand.NewPCG(v.Seed, 1))}, kafkatest.NewFlakyDialer(v.Seed)
	wires.SetRates(0, 0)
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		return wires.Dial(ctx, network, v.Routes[address])
	}

	c := pipeline.DefaultConfig()
	c.Kafka.Brokers, c.Kafka.Dial, c.Files, c.State = v.Brokers, dial, disk, v.State
	c.Inputs, c.Labels, c.Output, c.DeadLetter, c.Changelog = v.Inputs, v.Labels, v.Output, v.DeadLetter, v.Changelog
	c.Engine.MultiLabel = v.MultiLabel
	c.Engine.Model, c.Engine.Device, c.Delivery, c.Shards, c.CreateTopics = v.Model, "cpu", v.Delivery, v.Shards, true
	if v.Encoded {
		withFakeEncoder(&c)
	}
	c.Window, c.Batch, c.SessionTimeout = 30*time.Millisecond, 200, v.Session
	// A cut then outlasts some requests, which are sent again and also arrive late.
	c.Kafka.RequestTimeout = requestTimeout
	c.Log = zerolog.New(os.Stderr).Level(zerolog.InfoLevel).With().Timestamp().Str("instance", v.Name).Logger()
	c.Kafka.Notice = func(message string) { c.Log.Warn().Msg(message) }
	c.OnStep = func(step pipeline.Step) {
		trap := filepath.Join(v.Traps, string(step))
		content, err := os.ReadFile(trap)
		if err != nil || os.Rename(trap, filepath.Join(v.Traps, "taken-by-"+v.Name)) != nil {
			return
		}
		switch action := string(content); action {
		case kill:
			die()
		case pause:
			must(0, syscall.Kill(os.Getpid(), syscall.SIGSTOP))
		case awaitCut:
			for os.Remove(filepath.Join(v.Traps, "cut")) != nil {
				time.Sleep(time.Millisecond)
			}
		case fillDisk:
			disk.full.Store(true)
		case cutPower:
			disk.failing.Store(true)
		default:
			go breakWires(wires, action, filepath.Join(v.Traps, "healed"))
		}
	}
	c.Log.Info().Msg("listening for SIGTERM")
	return must(pipeline.New(c)).Run(ctx)
}

func die() {
	must(0, syscall.Kill(os.Getpid(), syscall.SIGKILL))
	select {}
}

func breakWires(wires *kafkatest.FlakyDialer, action, done string) {
	hits := func() int { cuts, lost := wires.Faults(); return cuts + lost }
	goal := hits() + wireCount
	if action == cutWires {
		wires.SetRates(0.3, 0)
	} else {
		wires.SetRates(0, 0.3)
	}
	for hits() < goal {
		time.Sleep(5 * time.Millisecond)
	}
	wires.SetRates(0, 0)
	must(0, os.WriteFile(done, nil, 0o600))
}

// failingDisk is the real one, until it fills up or loses power in the middle of a sync.
type failingDisk struct {
	vfs.FS
	full, failing atomic.Bool

	mu    sync.Mutex
	rng   *rand.Rand
	files []*failingFile
}

type failingFile struct {
	vfs.File
	disk            *failingDisk
	name            string
	written, synced int64
}

func (d *failingDisk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if d.full.Load() {
		return nil, syscall.ENOSPC
	}
	file, err := d.FS.Create(name, category)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.files = append(d.files, &failingFile{File: file, disk: d, name: name})
	return d.files[len(d.files)-1], nil
}

func (f *failingFile) Write(data []byte) (n int, err error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	if f.disk.full.Load() {
		data, err = data[:len(data)/2], syscall.ENOSPC
	}
	n, writeErr := f.File.Write(data)
	f.written += int64(n)
	return n, errors.Join(err, writeErr)
}

func (f *failingFile) SyncData() error { return f.Sync() }

// Sync need not reach the real disk, which keeps its power.
func (f *failingFile) Sync() error {
	d := f.disk
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failing.Load() {
		for _, file := range d.files {
			if unsynced := file.written - file.synced; unsynced > 0 {
				_ = os.Truncate(file.name, file.synced+d.rng.Int64N(unsynced))
			}
		}
		die()
	}
	f.synced = f.written
	return nil
}
