// Package layers_test holds the module's imports to the order of its layers.
package layers_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/dynlp/dynlp"

// layers lists the folders from the top down. A package may import those of
// its own folder and of lower layers, but none that stands beside it.
var layers = [][]string{
	{"cmd", "bench", "test"},
	{"internal/cli"},
	{"internal/service"},
	{"."},
	{"internal/store", "internal/encoder"},
	{"internal/kafka"},
	{"internal/engine"},
	{"internal/model"},
	{"sink"},
	{"propagate"},
	{"knn"},
	{"embed"},
	{"ingest"},
	{"internal/solve"},
	{"internal/codec"},
	{"internal/base"},
}

// place returns the layer and the folder of a package, or -1.
func place(pkg string) (layer int, folder string) {
	for layer, folders := range layers {
		if i := slices.IndexFunc(folders, func(f string) bool { return pkg == f || strings.HasPrefix(pkg, f+"/") }); i >= 0 {
			return layer, folders[i]
		}
	}
	return -1, ""
}

func allowed(from, to string) bool {
	fromLayer, fromFolder := place(from)
	toLayer, toFolder := place(to)
	return fromFolder == toFolder || fromLayer < toLayer
}

func TestTheRule(t *testing.T) {
	for _, pair := range [][2]string{
		{"embed", "knn"}, {"sink", "internal/engine"}, {"internal/engine", "."}, {".", "internal/service/pipeline"},
		{"internal/encoder/hub", "internal/store/state"}, {"internal/base/kv", "internal/codec/parse"},
	} {
		if allowed(pair[0], pair[1]) {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}

// The files are read as they are, so that those behind build tags count too. Tests may import anything.
func TestNoPackageImportsOneAboveIt(t *testing.T) {
	const root = "../.."
	checked := 0
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")):
			return filepath.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		from, _ := filepath.Rel(root, filepath.Dir(path))
		from = filepath.ToSlash(from)
		if layer, _ := place(from); layer < 0 {
			t.Errorf("%s is in no layer: add it to the list in this test", from)
		}
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			if to, ours := strings.CutPrefix(imported+"/", module+"/"); ours {
				if checked++; !allowed(from, filepath.ToSlash(filepath.Clean(to))) {
					t.Errorf("%s imports %s, which is not below it", path, imported)
				}
			}
		}
		return nil
	})
	if err != nil || checked < 100 {
		t.Fatalf("checked %d imports: %v", checked, err)
	}
}
