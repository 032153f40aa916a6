package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp"
	"github.com/dynlp/dynlp/internal/cli/classfile"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/model"
)

// engineFlags are the settings that decide the labels.
type engineFlags struct {
	// multiLabel is among the flags of the records, where the command has those.
	multiLabel *pflag.Flag
	config     engine.Config
	classes    string
	encoder    encoderFlags
}

func addEngineFlags(parent *pflag.FlagSet) *engineFlags {
	f := &engineFlags{config: engine.DefaultConfig(), multiLabel: parent.Lookup("multi-label")}
	c := &f.config

	flags := section(parent, "Model")
	choiceVar(flags.FlagSet, &c.Model, "model", "anchored also learns from the words; harmonic is the paper's, on the graph alone", model.Names...)
	flags.StringVar(&f.classes, "classes", "", "the closed list of classes, as a YAML `file` with their descriptions and examples; labelling then starts without given labels")
	flags.Var((*shares)(&c.Shares), "shares", "the class shares to expect, where the given labels are no fair sample: positive=0.8,negative=0.2")
	flags.IntVar(&c.MaxClasses, "max-classes", c.MaxClasses, "refuse a label that would make more classes than this")
	flags.Var((*renames)(&c.Renames), "rename", "rename a class, or merge it into another, in the state and in what arrives; repeat it for more")
	flags.Float64Var(&c.MinConfidence, "min-confidence", 0, "make an inferred label null while its confidence is under this `share`; its scores stay")
	addTopFlag(flags.FlagSet, &c.Top)
	durationVar(flags.FlagSet, &c.Retention, "retention", "delete records older than this by event time, such as 36h or 30d; 0 keeps them, and so do files, which have no times")
	flags.IntVar(&c.K, "k", c.K, "neighbours per record")
	flags.BoolVar(&c.Exact, "exact", c.Exact, "find the exact neighbours, in quadratic time")
	flags.Float64Var(&c.Effort, "effort", c.Effort, "scale the work spent on each record's neighbours; more finds truer ones")
	flags.BoolVar(&c.PlainTFIDF, "plain-tfidf", c.PlainTFIDF, "weigh words as the paper does: raw counts, with markup left in")
	flags.done()

	f.encoder.add(parent)

	flags = section(parent, "Solver")
	choiceVar(flags.FlagSet, &c.Solver, "solver", "auto bounds its error; the others are the paper's", "auto", "dynlp", "itlp", "stlp", "stlp-approx")
	choiceVar(flags.FlagSet, &c.Device, "device", "where the solver runs", "auto", "cpu", "cuda")
	flags.Float64Var(&c.Tolerance, "tolerance", c.Tolerance, "the largest error of any score under the auto solver")
	flags.Float64Var(&c.Delta, "delta", c.Delta, "dynlp and itlp stop when no score moves by more than this")
	flags.Float64Var(&c.Gamma, "gamma", c.Gamma, "the sparsity of stlp-approx")
	flags.done()
	return f
}

func addTopFlag(flags *pflag.FlagSet, top *int) {
	flags.IntVar(top, "top", 0, "keep only this `number` of the largest scores in the output; 0 keeps all")
}

// resolve checks the settings and ties them to the clock and the log.
func (f *engineFlags) resolve(a *app) (engine.Config, error) {
	c := f.config
	c.Now, c.Notice = time.Now, a.notice
	c.MultiLabel = f.multiLabel != nil && f.multiLabel.Value.String() == "true"
	if f.classes != "" {
		var err error
		if c.Classes, err = classfile.Read(f.classes); err != nil {
			return c, usagef("--classes: %v", err)
		}
	}
	if err := c.Validate(); err != nil {
		return c, usagef("%v", err)
	}
	return c, nil
}

// labellerOptions returns the same settings for package dynlp.
func labellerOptions(c engine.Config, encoder dynlp.Encoder) dynlp.Options {
	var classes []dynlp.Class
	for _, class := range c.Classes {
		classes = append(classes, dynlp.Class(class))
	}
	return dynlp.Options{
		Model: c.Model, Shares: c.Shares, MaxClasses: c.MaxClasses, Retention: c.Retention,
		Encoder: encoder, Classes: classes,
		MultiLabel: c.MultiLabel, MinConfidence: c.MinConfidence, Top: c.Top, Renames: c.Renames,
		K: c.K, Exact: c.Exact, Effort: c.Effort, PlainTFIDF: c.PlainTFIDF,
		Solver: c.Solver, Device: c.Device, Tolerance: c.Tolerance, Delta: c.Delta, Gamma: c.Gamma, Notice: c.Notice,
	}
}

// renames is a set of old=new pairs of class names.
type renames map[string]string

func (r *renames) Type() string { return "old=new" }

func (r *renames) String() string {
	var pairs []string
	for _, old := range slices.Sorted(maps.Keys(*r)) {
		pairs = append(pairs, old+"="+(*r)[old])
	}
	return strings.Join(pairs, ",")
}

// Set takes one pair, whose names may hold commas, or several with commas between them.
func (r *renames) Set(value string) error {
	pairs := []string{value}
	if strings.Count(value, "=") > 1 {
		pairs = strings.Split(value, ",")
	}
	for _, pair := range pairs {
		old, name, _ := strings.Cut(pair, "=")
		if old, name = strings.TrimSpace(old), strings.TrimSpace(name); old == "" || name == "" {
			return errors.New("give the old name and the new, as in bugs=bug")
		}
		if other, found := (*r)[old]; found && other != name {
			return fmt.Errorf("%q is renamed to %q already", old, other)
		}
		if *r == nil {
			*r = renames{}
		}
		(*r)[old] = name
	}
	return nil
}
