package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/engine"
)

// statsFile writes a JSON line per window to --stats. Without that flag its
// methods do nothing. It is safe for concurrent use.
type statsFile struct {
	path string
	mu   sync.Mutex
	file *os.File
	// begun says that the lines of an earlier run are gone.
	begun bool
}

type statsLine struct {
	Version    uint64   `json:"version"`
	Events     int      `json:"events"`
	Live       int      `json:"live"`
	Affected   int      `json:"affected"`
	Iterations int      `json:"iterations"`
	Changed    int      `json:"changed"`
	Bound      *float64 `json:"bound"`
	Unfinished bool     `json:"unfinished,omitempty"`
	Device     string   `json:"device,omitempty"`
	Shard      int      `json:"shard,omitempty"`
	MS         stageMS  `json:"ms"`
}

type stageMS struct {
	Embed     float64 `json:"embed"`
	KNN       float64 `json:"knn"`
	Prior     float64 `json:"prior"`
	Propagate float64 `json:"propagate"`
	Total     float64 `json:"total"`
}

func addStatsFlag(flags *pflag.FlagSet) *statsFile {
	s := &statsFile{}
	flags.StringVar(&s.path, "stats", "", "write a JSON line of counts and stage times per window to this `file`")
	return s
}

// open leaves the file's lines, since they may be those of a process that holds the state.
func (s *statsFile) open() (err error) {
	if s.path == "" {
		return nil
	}
	if s.file, err = os.OpenFile(s.path, os.O_WRONLY|os.O_CREATE, 0o666); err != nil {
		return fmt.Errorf("--stats: %w", err)
	}
	return nil
}

// begin empties the file, once.
func (s *statsFile) begin() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file == nil || s.begun {
		return nil
	}
	info, err := s.file.Stat()
	if err == nil && info.Mode().IsRegular() {
		err = s.file.Truncate(0)
	}
	if err != nil {
		return fmt.Errorf("--stats: %w", err)
	}
	s.begun = true
	return nil
}

// write is not buffered, so that the file can be followed and outlives a crash.
func (s *statsFile) write(shard int, w engine.Stats) error {
	if s.file == nil {
		return nil
	}
	if err := s.begin(); err != nil {
		return err
	}
	ms := func(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
	line := statsLine{
		Version: w.Version, Events: w.Events, Live: w.Live, Affected: w.Affected,
		Iterations: w.Iterations, Changed: w.Changed, Unfinished: w.Unfinished, Device: w.Device, Shard: shard,
		MS: stageMS{ms(w.Embed), ms(w.KNN), ms(w.Prior), ms(w.Propagate), ms(w.Total)},
	}
	if w.Bound >= 0 && !math.IsInf(w.Bound, 0) {
		line.Bound = &w.Bound
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := json.NewEncoder(s.file).Encode(line); err != nil {
		return fmt.Errorf("--stats: %w", err)
	}
	return nil
}

func (s *statsFile) close() error {
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}
