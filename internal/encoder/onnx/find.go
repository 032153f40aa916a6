package onnx

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

const howToGet = "Version 1.16 or later is in lib/ of dynlp's release archives, and comes with `pip install onnxruntime` " +
	"or conda-forge's onnxruntime-cpp. Name its libonnxruntime file with --onnxruntime"

// Load loads the library at path, or with no path the first that works in the usual places.
func Load(path string) (*Runtime, error) {
	if !canLoad {
		return nil, errors.New("this build of dynlp cannot load ONNX Runtime. " +
			"Use a standard build for Linux or macOS, or give --encoder the URL of an embeddings server")
	}
	if path == "" {
		return loadFirst(candidates())
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	r, err := load(path)
	if err != nil {
		return nil, fmt.Errorf("cannot load ONNX Runtime: %w. %s", err, howToGet)
	}
	return r, nil
}

func loadFirst(paths []string) (*Runtime, error) {
	var failures strings.Builder
	for _, path := range paths {
		r, err := load(path)
		if err == nil {
			return r, nil
		}
		// A bare name is only a guess, so its failure is no news.
		if filepath.IsAbs(path) {
			fmt.Fprintf(&failures, " (%v)", err)
		}
	}
	return nil, fmt.Errorf("a model needs ONNX Runtime, and none that works was found%s. %s", &failures, howToGet)
}

// candidates lists libraries from the most to the least specific place. None
// is relative to the working directory, which may hold anybody's files.
func candidates() (paths []string) {
	const wheel = "lib/python3*/site-packages/onnxruntime/capi"
	search := func(root string, folders ...string) {
		if !filepath.IsAbs(root) {
			return
		}
		for _, folder := range folders {
			for _, name := range []string{"libonnxruntime.so*", "libonnxruntime.*dylib"} {
				matches, _ := filepath.Glob(filepath.Join(root, folder, name))
				for _, match := range matches {
					// A library usually has several links to it.
					if path, err := filepath.EvalSymlinks(match); err == nil && !slices.Contains(paths, path) {
						paths = append(paths, path)
					}
				}
			}
		}
	}
	if program, err := os.Executable(); err == nil {
		if program, err = filepath.EvalSymlinks(program); err == nil {
			search(filepath.Dir(program), "lib", ".", "../lib")
		}
	}
	search(os.Getenv("VIRTUAL_ENV"), wheel)
	search(os.Getenv("CONDA_PREFIX"), "lib", wheel)
	if runtime.GOOS == "linux" {
		paths = append(paths, "libonnxruntime.so.1", "libonnxruntime.so")
	}
	search(os.Getenv("HOME"), ".local/"+wheel)
	search("/usr/local", "lib", wheel, "lib/python3*/dist-packages/onnxruntime/capi")
	search("/opt/homebrew", "lib")
	search("/usr", "lib", "lib64", "lib/*-linux-gnu")
	return paths
}
