package engine

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/spill"
)

func withScratch(t *testing.T, config Config) Config {
	config.OpenScratch = func() (spill.File, error) { return os.Create(filepath.Join(t.TempDir(), "scratch")) }
	return config
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// checkReplica has a replica follow a leader, a few windows at a time, and then take over.
// From there it must give the results and save the bytes of an engine that was loaded.
func checkReplica(t *testing.T, config Config, stream [][]ingest.Event) {
	leader, store, changes := start(t, config), kv.Memory{}, kv.Memory{}
	replica, reloads, takeovers := must(NewReplica(withScratch(t, config), store.Scan)), 0, 0
	for window, events := range stream[:len(stream)-2] {
		mustApply(t, leader, events...)
		leader.Save(func(key, value []byte) { store.Put(key, value); changes[string(key)] = slices.Clone(value) })
		if window%4 == 1 || window%8 == 2 {
			continue
		}
		if err := replica.Follow(changes.Scan); errors.Is(err, ErrReload) {
			_ = replica.Close()
			replica, reloads = must(NewReplica(withScratch(t, config), store.Scan)), reloads+1
		} else if err != nil {
			t.Fatalf("window %d: %v", window, err)
		}
		if clear(changes); window%12 != 11 {
			continue
		}
		promoted, loaded := must(replica.Promote(store.Scan)), must(Load(config, store.Scan))
		for _, next := range stream[window+1:][:2] {
			got, want := kv.Memory{}, kv.Memory{}
			same := reflect.DeepEqual(mustApply(t, promoted, next...), mustApply(t, loaded, next...))
			promoted.Save(got.Put)
			loaded.Save(want.Put)
			if !same || !maps.EqualFunc(got, want, bytes.Equal) || !slices.Equal(slices.Collect(promoted.Edges()), slices.Collect(loaded.Edges())) {
				t.Fatalf("after window %d the promoted replica differs from a loaded engine", window)
			}
		}
		_ = promoted.Close()
		replica, takeovers = must(NewReplica(withScratch(t, config), store.Scan)), takeovers+1
	}
	if _ = replica.Close(); reloads > 2 || takeovers == 0 {
		t.Errorf("%d reloads and %d takeovers", reloads, takeovers)
	}
}

func TestAPromotedReplicaIsALoadedEngine(t *testing.T) {
	eachKindAndModel(t, func(t *testing.T, put ingest.Op, config Config) {
		checkReplica(t, config, randomWindows(3, put, 38, 700))
	})
	for name, change := range map[string]func(config *Config, event *ingest.Event, window int){
		"texts with vectors": func(_ *Config, event *ingest.Event, _ int) {
			if event.Text != "" {
				event.Op, event.Vector = ingest.PutVector, []float32{float32(len(event.Text) % 7), float32(len(event.Text) % 5), 1}
			}
		},
		"ever more classes": func(_ *Config, event *ingest.Event, window int) {
			if event.Label != "" && window > 3 {
				event.Label += event.Source
			}
		},
		"several labels": func(config *Config, event *ingest.Event, _ int) {
			if config.MultiLabel = true; event.Label != "" {
				event.Label, event.Labels = "", []string{event.Label, "s" + event.Source}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			config, stream := configFor(Anchored), randomWindows(4, ingest.PutText, 26, 500)
			for window, events := range stream {
				for i := range events {
					change(&config, &events[i], window)
				}
			}
			checkReplica(t, config, stream)
		})
	}
}

func TestAReplicaThatMissedAChangeIsNotPromoted(t *testing.T) {
	config, store := configFor(Harmonic), kv.Memory{}
	replica, leader := must(NewReplica(config, store.Scan)), start(t, config)
	mustApply(t, leader, text("r1", "praise", "good"))
	leader.Save(store.Put)
	if _, err := replica.Promote(store.Scan); !errors.Is(err, ErrReload) {
		t.Errorf("got %v", err)
	}
}

func TestAFailingScratchFile(t *testing.T) {
	file := must(os.Create(filepath.Join(t.TempDir(), "scratch")))
	config, notices := configFor(Harmonic), ""
	config.OpenScratch, config.Notice = func() (spill.File, error) { return file, nil }, func(message string) { notices += message }
	e, store := start(t, config), kv.Memory{}
	mustApply(t, e, text("r1", "moved out", "good"))
	e.Save(store.Put)
	if moved := must(os.ReadFile(file.Name())); !bytes.Contains(moved, []byte("moved out")) {
		t.Fatalf("the scratch file holds %q", moved)
	}
	mustApply(t, e, text("r2", "kept in", ""))
	_ = file.Close()
	e.Save(store.Put)
	if record, _ := e.Inspect().Record("r2"); record.Text != "kept in" || !strings.Contains(notices, "stay in memory") {
		t.Errorf("after a failed write the text is %q, and the notices are %q", record.Text, notices)
	}
	if _, err := e.Apply(Window{Events: []ingest.Event{{Op: ingest.Delete, ID: "r1"}}}); err == nil || errors.Is(err, kv.ErrDamaged) {
		t.Errorf("a window that could not read a text gave %v", err)
	}
}
