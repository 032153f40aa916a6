// Command paper runs the experiments of the DynLP paper on the solvers, and
// writes one JSON file of rows for each. run.sh prepares its input, and turns
// the rows into the tables and charts of docs/paper.md.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/base/heap"
)

var folder = flag.String("folder", ".cache/paper", "where the input streams are, and the results go")

func main() {
	heap.Tune()
	flag.Parse()
	for _, name := range flag.Args() {
		if experiments[name] == nil {
			fail("unknown experiment %q: choose from %v", name, slices.Sorted(maps.Keys(experiments)))
		}
	}
	for _, name := range flag.Args() {
		began := time.Now()
		check(os.WriteFile(filepath.Join(*folder, name+".json"), must(json.MarshalIndent(experiments[name](), "", " ")), 0o644))
		fmt.Fprintf(os.Stderr, "%s: %.0f s\n", name, time.Since(began).Seconds())
		debug.FreeOSMemory()
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		fail("%v", err)
	}
}

func fail(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "error: "+format+"\n", args...)
	os.Exit(1)
}
