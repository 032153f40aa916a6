package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/pprof"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

// labelFiles are the files that label writes. But for the statistics, each
// appears only once the whole run has succeeded.
type labelFiles struct {
	outPath, changesPath, graphPath, themesPath string

	out, changes *sink.Writer
	graph        *sink.GraphWriter
	themes       *sink.ThemeWriter
	stats        *statsFile
}

func (f *labelFiles) addFlags(flags *pflag.FlagSet) {
	addOutFlag(flags, &f.outPath)
	flags.StringVar(&f.changesPath, "changes", "", "also write each window's changes to this `file`, as JSON Lines")
	flags.StringVar(&f.graphPath, "graph", "", "also write the final edges to this `file`, in the format of its extension")
	flags.StringVar(&f.themesPath, "themes", "", "also write the groups of records that fit no class to this `file`, best first, as JSON Lines")
	f.stats = addStatsFlag(flags)
}

func addOutFlag(flags *pflag.FlagSet, path *string) {
	flags.StringVar(path, "out", "", "write the labels to this `file` (.jsonl, .csv, .tsv, .parquet or .arrow) instead of standard output")
}

// createOut returns the writer for --out.
func createOut(path string, stdout io.Writer) (*sink.Writer, error) {
	if path == "" || path == "-" {
		return sink.NewWriter(stdout), nil
	}
	w, err := sink.Create(path)
	return w, creationError("out", err)
}

func creationError(flag string, err error) error {
	if err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}

// create comes before the work, so that a wrong path fails at once.
func (f *labelFiles) create(stdout io.Writer, inputs []string) (err error) {
	if err := f.checkDistinct(inputs); err != nil {
		return err
	}
	if f.out, err = createOut(f.outPath, stdout); err != nil {
		return err
	}
	if f.changesPath != "" {
		if f.changes, err = sink.CreateChanges(f.changesPath); err != nil {
			return creationError("changes", err)
		}
	}
	if f.graphPath != "" {
		if f.graph, err = sink.CreateGraph(f.graphPath); err != nil {
			return creationError("graph", err)
		}
	}
	if f.themesPath != "" {
		if f.themes, err = sink.CreateThemes(f.themesPath); err != nil {
			return creationError("themes", err)
		}
	}
	return f.stats.open()
}

func (f *labelFiles) checkDistinct(inputs []string) error {
	type use struct{ role, path string }
	var uses []use
	for _, path := range inputs {
		if path != "-" {
			uses = append(uses, use{"the input", path})
		}
	}
	for _, output := range []use{{"--out", cmp.Or(f.outPath, "-")}, {"--changes", f.changesPath}, {"--graph", f.graphPath}, {"--themes", f.themesPath}, {"--stats", f.stats.path}} {
		for _, earlier := range uses {
			if output.path != "" && sameFile(earlier.path, output.path) {
				return usagef("%s and %s are both %q; give %[2]s a file of its own", earlier.role, output.role, output.path)
			}
		}
		uses = append(uses, output)
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return filepath.Clean(a) == filepath.Clean(b)
	}
	return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
}

func (f *labelFiles) writeWindow(result engine.Result) error {
	if f.changes != nil {
		for _, change := range result.Changes {
			if err := f.changes.Write(change); err != nil {
				return err
			}
		}
	}
	return f.stats.write(0, result.Stats)
}

func (f *labelFiles) finish(ctx context.Context, e *engine.Engine) error {
	if f.graph != nil {
		for edge := range e.Edges() {
			if err := cmp.Or(ctx.Err(), f.graph.Write(edge.Source, edge.Target, edge.Weight)); err != nil {
				return err
			}
		}
		if err := f.graph.Close(); err != nil {
			return err
		}
	}
	if err := writeThemes(f.themes, e); err != nil {
		return err
	}
	if f.changes != nil {
		if err := f.changes.Close(); err != nil {
			return err
		}
	}
	for label := range e.Labels() {
		if err := cmp.Or(ctx.Err(), f.out.Write(label)); err != nil {
			return err
		}
	}
	return f.out.Close()
}

// discard drops whatever finish has not completed.
func (f *labelFiles) discard() {
	for _, w := range []*sink.Writer{f.out, f.changes} {
		if w != nil {
			w.Discard()
		}
	}
	if f.graph != nil {
		f.graph.Discard()
	}
	if f.themes != nil {
		f.themes.Discard()
	}
	_ = f.stats.close() // Its writes are not buffered, and each was checked.
}

func startCPUProfile(path string) (stop func(), err error) {
	if path == "" {
		return func() {}, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("--cpuprofile: %w", err)
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() {
		pprof.StopCPUProfile()
		file.Close()
	}, nil
}
