package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/pprof"

	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/cli/keep"
	"github.com/dynlp/dynlp/internal/codec/outfile"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/sink"
)

// labelFiles are the files that label writes. But for the statistics, each
// appears only once the whole run has succeeded.
type labelFiles struct {
	out                                output
	keepColumns                        bool
	changesPath, graphPath, themesPath string

	// rows is set under --keep-columns.
	rows    *keep.Rows
	changes *sink.Writer
	graph   *sink.GraphWriter
	themes  *outfile.File
	stats   *statsFile
}

func (f *labelFiles) addFlags(flags *pflag.FlagSet) {
	f.out.addFlags(flags)
	flags.BoolVar(&f.keepColumns, "keep-columns", false, "write each input row with its own columns, then dynlp_label, dynlp_confidence and dynlp_source")
	flags.StringVar(&f.changesPath, "changes", "", "also write each window's changes to this `file`, as JSON Lines")
	flags.StringVar(&f.graphPath, "graph", "", "also write the final edges to this `file`, in the format of its extension")
	flags.StringVar(&f.themesPath, "themes", "", "also write the groups of records that fit no class to this `file`, best first, as JSON Lines")
	f.stats = addStatsFlag(flags)
}

// create comes before the work, so that a wrong path fails at once.
func (f *labelFiles) create(a *app, inputs []string, corrections string) (err error) {
	if err := f.checkDistinct(inputs, corrections); err != nil {
		return err
	}
	if err := f.out.create(a); err != nil {
		return err
	}
	if f.keepColumns {
		// The output's disk must have room for the rows anyway, and the system's folder may be in memory.
		dir := ""
		if f.out.file.IsAtomic() {
			dir = filepath.Dir(f.out.path)
		}
		f.rows = keep.New(f.out.format, dir, a.warn)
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
		if f.themes, err = createThemes(f.themesPath); err != nil {
			return err
		}
	}
	if err := f.stats.open(); err != nil {
		return err
	}
	return f.stats.begin()
}

func (f *labelFiles) checkDistinct(inputs []string, corrections string) error {
	type use struct{ role, path string }
	var uses []use
	for _, path := range inputs {
		if path != "-" {
			uses = append(uses, use{"the input", path})
		}
	}
	for _, output := range []use{{"--corrections", corrections}, {"--out", cmp.Or(f.out.path, "-")}, {"--changes", f.changesPath}, {"--graph", f.graphPath}, {"--themes", f.themesPath}, {"--stats", f.stats.path}} {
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

// watch returns the context with which to open the input.
func (f *labelFiles) watch(ctx context.Context) context.Context {
	if f.rows == nil {
		return ctx
	}
	return f.rows.Watch(ctx)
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
	return f.writeOut(ctx, e)
}

func (f *labelFiles) writeOut(ctx context.Context, e *engine.Engine) error {
	if f.rows != nil {
		return f.out.file.Commit(f.rows.Write(ctx, f.out.file, e.Lookup))
	}
	return f.out.writeLabels(func(write func(sink.Change) error) error {
		for label := range e.Labels() {
			if err := cmp.Or(ctx.Err(), write(label)); err != nil {
				return err
			}
		}
		return nil
	})
}

// writeEarly writes --out ahead of finish, if it is a file that can be replaced.
func (f *labelFiles) writeEarly(ctx context.Context, a *app, e *engine.Engine) error {
	if !f.out.file.IsAtomic() {
		return nil
	}
	if err := f.writeOut(ctx, e); err != nil {
		return err
	}
	return f.out.create(a)
}

// release frees what is in use until the work has stopped.
func (f *labelFiles) release() {
	if f.rows != nil {
		f.rows.Close()
	}
}

// discard drops whatever finish has not completed.
func (f *labelFiles) discard() {
	f.out.discard()
	if f.changes != nil {
		f.changes.Discard()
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
