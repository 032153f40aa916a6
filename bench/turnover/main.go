// Turnover replaces all records of an engine five times over, with ever new ids
// and words, and prints its memory, disk and recall after each time as JSON Lines.
//
//	go run ./bench/turnover sentences.jsonl
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/embed"
	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/store/state"
)

const (
	turnovers          = 5
	windowsPerTurnover = 20
	sampled            = 1000
)

type result struct {
	Turnover int     `json:"turnover"`
	HeapMB   float64 `json:"heap_mb"`
	DiskMB   float64 `json:"disk_mb"`
	Recall   float64 `json:"recall"`
	Settled  float64 `json:"settled_recall"`
	Fresh    float64 `json:"fresh_recall,omitempty"`
}

func main() {
	size := flag.Int("live", 100_000, "live records")
	model := flag.String("model", engine.Anchored, "model")
	flag.Parse()
	config := engine.DefaultConfig()
	config.Model = *model
	if err := run(flag.Arg(0), *size, config); err != nil {
		log.Fatal(err)
	}
}

func run(path string, size int, config engine.Config) error {
	file, err := ingest.Open(context.Background(), path, ingest.DefaultOptions())
	if err != nil {
		return err
	}
	defer file.Close()
	folder, err := os.MkdirTemp("", "turnover")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	b, err := newBench(config, folder)
	if err != nil {
		return err
	}
	for turnover := range turnovers + 1 {
		for range windowsPerTurnover {
			events, err := file.Next(size / windowsPerTurnover)
			if err != nil {
				return err
			}
			if err := b.window(events, turnover); err != nil {
				return err
			}
		}
		r, err := b.measure(turnover, folder, config)
		if err := errors.Join(err, json.NewEncoder(os.Stdout).Encode(r)); err != nil {
			return err
		}
	}
	return b.store.Close()
}

type bench struct {
	engine *engine.Engine
	store  *state.Store
	writer *state.Writer
	live   []ingest.Event
	random *rand.Rand
}

func newBench(config engine.Config, folder string) (*bench, error) {
	b := &bench{random: rand.New(rand.NewPCG(1, 1))}
	dir, err := state.OpenDir(vfs.Default, folder)
	if err != nil {
		return nil, err
	}
	if b.store, err = dir.Open(0); err != nil {
		return nil, err
	}
	if b.writer, err = b.store.NewWriter(state.DefaultPartBytes); err != nil {
		return nil, err
	}
	b.engine, err = engine.New(config)
	return b, err
}

// window inserts events and, after the first filling, deletes as many of the oldest records.
func (b *bench) window(events []ingest.Event, turnover int) error {
	for i := range events {
		events[i].ID, events[i].Text = strings.Clone(events[i].ID), renew(events[i].Text, turnover)
	}
	b.live = append(b.live, events...)
	if turnover > 0 {
		n := len(events)
		for _, old := range b.live[:n] {
			events = append(events, ingest.Event{Op: ingest.Delete, ID: old.ID})
		}
		b.live = slices.Clone(b.live[n:])
	}
	return b.apply(engine.Window{Events: events})
}

func (b *bench) apply(window engine.Window) error {
	if _, err := b.engine.Apply(window); err != nil {
		return err
	}
	b.engine.Save(b.writer.Put)
	return b.store.Write(b.writer.Take())
}

// renew gives the longer words, which are most of the vocabulary, a prefix of their turnover.
func renew(text string, turnover int) string {
	words := strings.Fields(text)
	for i, word := range words {
		if len(word) > 6 {
			words[i] = fmt.Sprint("t", turnover, word)
		}
	}
	return strings.Join(words, " ")
}

func (b *bench) measure(turnover int, folder string, config engine.Config) (result, error) {
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	r := result{Turnover: turnover, HeapMB: float64(memory.HeapAlloc) / 1e6, DiskMB: megabytesIn(folder)}
	truth, err := b.trueNeighbours(config.K)
	if err != nil {
		return r, err
	}
	r.Recall = recall(b.engine, truth)
	for b.engine.Busy() {
		if err := b.apply(engine.Window{Drain: true}); err != nil {
			return r, err
		}
	}
	if r.Settled = recall(b.engine, truth); turnover < turnovers {
		return r, nil
	}
	fresh, err := engine.New(config)
	if err != nil {
		return r, err
	}
	_, err = fresh.Apply(engine.Window{Events: b.live})
	r.Fresh = recall(fresh, truth)
	return r, err
}

// megabytesIn passes over files that compaction removes meanwhile.
func megabytesIn(folder string) (size float64) {
	_ = filepath.WalkDir(folder, func(path string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(path); err == nil && !info.IsDir() {
			size += float64(info.Size()) / 1e6
		}
		return nil
	})
	return size
}

// trueNeighbours returns pairs of a sampled record and one of its k nearest, under fresh weights.
func (b *bench) trueNeighbours(k int) (map[[2]string]bool, error) {
	var texts arrowbatch.Texts
	for row, event := range b.live {
		texts.Slots = append(texts.Slots, uint32(row))
		texts.Bytes.Append([]byte(event.Text)...)
	}
	record, err := embed.New(embed.Options{}).Add(texts.Record())
	if err != nil {
		return nil, err
	}
	vectors, err := arrowbatch.ViewSparse(record)
	if err != nil {
		return nil, err
	}
	pairs, query := map[[2]string]bool{}, make([]float32, slices.Max(vectors.Terms.Values)+1)
	for _, row := range b.random.Perm(len(b.live))[:sampled] {
		clear(query)
		for i, term := range vectors.Terms.At(row) {
			query[term] = vectors.Weights.At(row)[i]
		}
		nearest, least := map[int]float32{}, float32(0)
		for other := range b.live {
			var cosine float32
			weights := vectors.Weights.At(other)
			for i, term := range vectors.Terms.At(other) {
				cosine += query[term] * weights[i]
			}
			if other == row || cosine <= least {
				continue
			}
			if nearest[other] = cosine; len(nearest) > k {
				last := slices.MinFunc(slices.Sorted(maps.Keys(nearest)), func(a, b int) int { return cmp.Compare(nearest[a], nearest[b]) })
				least = nearest[last]
				delete(nearest, last)
			}
		}
		for other := range nearest {
			pairs[pair(b.live[row].ID, b.live[other].ID)] = true
		}
	}
	return pairs, nil
}

func pair(a, b string) [2]string { return [2]string{min(a, b), max(a, b)} }

func recall(e *engine.Engine, truth map[[2]string]bool) float64 {
	found := 0
	for edge := range e.Edges() {
		if truth[pair(edge.Source, edge.Target)] {
			found++
		}
	}
	return float64(found) / float64(len(truth))
}
