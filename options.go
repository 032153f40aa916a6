package dynlp

import (
	"cmp"
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/engine"
)

// Options holds a labeller's settings. A zero value stands for the default. Each
// is the flag of the same name in docs/configuration.md.
type Options struct {
	// Model is "anchored" (the default), which also learns from the words, or
	// "harmonic", which is the DynLP paper's and uses the graph alone.
	Model string
	// Encoder reads the texts beside their words. A loaded state that lacks its vectors gets them by and by.
	Encoder Encoder
	// DropVectors lets a state that had an encoder load without one.
	DropVectors bool
	// Classes is the closed list of classes. With it, labelling starts before any label is given.
	Classes []Class
	// MultiLabel gives a record any number of labels, in the Labels of [Event] and [Label].
	MultiLabel bool
	// Shares are the class shares to expect, by class name.
	Shares map[string]float64
	// MaxClasses is the most classes that given labels may bring.
	MaxClasses int
	// Renames gives classes new names, by their old ones, in events and in a loaded state. Two classes with one name merge.
	Renames map[string]string
	// MinConfidence empties an inferred label whose confidence is under it. The scores stay.
	MinConfidence float64
	// Top keeps only that many of each label's scores, the largest first. The default keeps all.
	Top int
	// Retention deletes records that are older than this by their Time. The default keeps them.
	Retention time.Duration

	// K is the number of neighbours of each record.
	K int
	// Exact finds the exact neighbours, in quadratic time.
	Exact bool
	// Effort scales the work spent on each record's neighbours.
	Effort float64
	// PlainTFIDF weighs words as the paper does.
	PlainTFIDF bool

	// Solver, Device, Tolerance, Delta and Gamma are those of propagate.Options.
	Solver, Device          string
	Tolerance, Delta, Gamma float64

	// Notice takes what an operator should know, such as the device chosen.
	Notice func(message string)
}

// Class is one of [Options].Classes. Only its Name is needed.
type Class struct {
	Name, Description string
	// Examples are texts of the class.
	Examples []string
}

func (o Options) config() (engine.Config, error) {
	d := engine.DefaultConfig()
	c := engine.Config{
		Model: cmp.Or(o.Model, d.Model), Shares: maps.Clone(o.Shares), MaxClasses: cmp.Or(o.MaxClasses, d.MaxClasses), Retention: o.Retention,
		MultiLabel: o.MultiLabel, MinConfidence: o.MinConfidence, Top: o.Top, Renames: maps.Clone(o.Renames),
		K: cmp.Or(o.K, d.K), Exact: o.Exact, Effort: cmp.Or(o.Effort, d.Effort), PlainTFIDF: o.PlainTFIDF,
		Solver: cmp.Or(o.Solver, d.Solver), Device: cmp.Or(o.Device, d.Device),
		Tolerance: cmp.Or(o.Tolerance, d.Tolerance), Delta: cmp.Or(o.Delta, d.Delta), Gamma: cmp.Or(o.Gamma, d.Gamma),
	}
	for _, class := range o.Classes {
		c.Classes = append(c.Classes, engine.ListedClass(class))
	}
	if o.Encoder != nil {
		if c.Encoder = encoder.Describe(o.Encoder); c.Encoder.ID == "" || c.Encoder.Dimension < 1 {
			return c, errors.New("Options.Encoder needs an ID and at least one dimension")
		}
	} else if o.DropVectors {
		c.Encoder = engine.NoEncoder
	}
	if o.Notice != nil {
		c.Notice = func(message string) { o.Notice(optionNames.Replace(message)) }
	}
	return c, nameOptions(c.Validate())
}

// optionNames rewords the engine's messages, which name the command's flags.
var optionNames = strings.NewReplacer(
	"--model", "Options.Model", "--shares", "Options.Shares", "--max-classes", "Options.MaxClasses", "--retention", "Options.Retention",
	"--k", "Options.K", "--exact", "Options.Exact", "--effort", "Options.Effort", "--plain-tfidf", "Options.PlainTFIDF",
	"--solver", "Options.Solver", "--device", "Options.Device", "--tolerance", "Options.Tolerance", "--delta", "Options.Delta", "--gamma", "Options.Gamma",
	"--multi-label", "Options.MultiLabel", "--min-confidence", "Options.MinConfidence", "--rename", "Options.Renames", "--top", "Options.Top",
	"--encoder none", "Options.DropVectors", "--encoder-token", "EncoderOptions.Token", "--encoder-model", "EncoderOptions.Model",
	"--onnxruntime", "EncoderOptions.ONNXRuntime", "--encoder", "Options.Encoder", "--classes", "Options.Classes", "--text-field", "Event.Text",
	"--label-field", "Event.Label", "--batch", "the number of events in a window",
)

func nameOptions(err error) error {
	if err == nil {
		return nil
	}
	if reworded := optionNames.Replace(err.Error()); reworded != err.Error() {
		return &engine.RewordedError{Text: reworded, Err: err}
	}
	return err
}
