package engine

import (
	"fmt"
	"math"
	"time"

	"github.com/dynlp/dynlp/internal/base/spill"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/knn"
)

const none = model.None

// The models.
const (
	Anchored = model.Anchored
	Harmonic = model.Harmonic
)

// Config holds the settings that decide the labels.
type Config struct {
	// MultiLabel gives a record any number of labels: each class is its own yes or no.
	MultiLabel bool

	Model  string
	Solver string
	Device string

	Tolerance float64
	Delta     float64
	Gamma     float64

	K     int
	Exact bool
	// Effort scales the work spent on each record's neighbours; 1 is the default.
	Effort float64
	// PlainTFIDF is the paper's weighting: raw counts, with markup left in.
	PlainTFIDF bool

	// Encoder makes the vectors that [Window.Vectors] brings.
	Encoder Encoder
	// Classes, unless it is empty, is the closed list of classes.
	Classes []ListedClass

	// Shares are the class shares that the user expects, by class name.
	Shares     map[string]float64
	MaxClasses int
	// Renames gives classes new names, by their old ones, in the state and in the events. Two classes with one name merge.
	Renames map[string]string
	// MinConfidence withholds the inferred labels under it. Top, unless it is 0, keeps only that many scores.
	MinConfidence float64
	Top           int
	// Retention deletes records older than this by event time; 0 keeps them.
	Retention time.Duration
	// Broadcast asks for Result.Broadcast.
	Broadcast bool

	// OpenScratch, unless it is nil, opens a file to which texts and vectors move once they are saved.
	OpenScratch func() (spill.File, error)
	// Background, unless it is nil, runs work in a goroutine of its own. A large model is then refitted
	// beside the windows, and takes effect in the first after that: the labels depend on timing.
	Background func(work func())

	// Now times the stages for Stats and decides nothing. It may be nil.
	Now func() time.Time
	// Notice takes what an operator should know, such as the device chosen. It may be nil.
	Notice func(message string)
	// OnWindow takes each result, and its error ends the engine. It may be nil.
	OnWindow func(Result) error
}

// DefaultConfig returns the settings used where the user gives none.
func DefaultConfig() Config {
	return Config{
		Model: Anchored, Solver: "auto", Device: "auto",
		Tolerance: 1e-3, Delta: 1e-4, Gamma: 1,
		K: 10, Effort: 1, MaxClasses: 1000,
	}
}

// Validate reports settings that are out of range.
func (c Config) Validate() error {
	for _, setting := range []struct {
		name  string
		value float64
	}{
		{"k", float64(c.K)}, {"max-classes", float64(c.MaxClasses)}, {"effort", c.Effort},
		{"tolerance", c.Tolerance}, {"delta", c.Delta}, {"gamma", c.Gamma},
	} {
		if !(setting.value > 0) || math.IsInf(setting.value, 0) {
			return fmt.Errorf("--%s must be a number above 0, not %g", setting.name, setting.value)
		}
	}
	for name, share := range c.Shares {
		if !(share >= 0 && share <= 1) {
			return fmt.Errorf("--shares gives %q the share %g, which is not from 0 to 1", name, share)
		}
	}
	if !(c.MinConfidence >= 0 && c.MinConfidence <= 1) {
		return fmt.Errorf("--min-confidence must be from 0 to 1, such as 0.8 for 80%%, not %g", c.MinConfidence)
	}
	if c.Top < 0 {
		return fmt.Errorf("--top is %d, and cannot be negative: 0 keeps every score", c.Top)
	}
	if c.Retention < 0 {
		return fmt.Errorf("--retention is %v, and cannot be negative", c.Retention)
	}
	renames, err := newRenames(c.Renames)
	if err != nil {
		return err
	}
	if _, err := newClassList(c, renames); err != nil {
		return err
	}
	_, err = knn.New(c.neighbours())
	return err
}

func (c Config) neighbours() knn.Options {
	options := knn.Options{K: c.K, Exact: c.Exact, Effort: c.Effort}
	if c.PlainTFIDF {
		// Raw counts put most weight on words that every text has, whose postings tell little.
		options.Effort *= 4
	}
	return options
}
