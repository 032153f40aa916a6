package onnx

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// The encoder suite tests the calls into the real library.

func TestMissingRuntimeSaysHowToGetIt(t *testing.T) {
	if !canLoad {
		if _, err := Load(""); !strings.Contains(fmt.Sprint(err), "this build") {
			t.Fatal(err)
		}
		return
	}
	broken := filepath.Join(t.TempDir(), "libonnxruntime.so")
	if err := os.WriteFile(broken, []byte("not a library"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, absent := Load(broken + ".1")
	_, named := Load(broken)
	_, found := loadFirst([]string{broken})
	for _, err := range []error{absent, named, found} {
		for _, want := range []string{broken, "pip install onnxruntime", "--onnxruntime"} {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%v lacks %q", err, want)
			}
		}
	}
}

func TestCandidatesIncludeTheActiveEnvironment(t *testing.T) {
	root, _ := filepath.EvalSymlinks(t.TempDir())
	library := filepath.Join(root, "lib/python3.12/site-packages/onnxruntime/capi/libonnxruntime.so.1.23.2")
	if err := os.MkdirAll(library, 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("VIRTUAL_ENV", root)
	if !slices.Contains(candidates(), library) {
		t.Errorf("%v lacks %s", candidates(), library)
	}
	t.Chdir(root)
	t.Setenv("VIRTUAL_ENV", "")
	if slices.ContainsFunc(candidates(), func(path string) bool { return strings.HasPrefix(path, "lib/") }) {
		t.Errorf("%v reaches into the working directory", candidates())
	}
}
