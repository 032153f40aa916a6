package outfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyACommitReplacesTheFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out.csv")
	for _, step := range []struct {
		content string
		end     func(*File) error
	}{
		{"whole", func(f *File) error { return f.Commit(nil) }},
		{"failed", func(f *File) error { return f.Commit(errors.New("no room")) }},
		{"interrupted", func(f *File) error { f.Discard(); return f.Commit(nil) }},
	} {
		f, err := Create(path)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = f.WriteString(step.content)
		err = step.end(f)
		content, _ := os.ReadFile(path)
		if files, _ := os.ReadDir(dir); string(content) != "whole" || len(files) != 1 || (err == nil) != (step.content == "whole") {
			t.Errorf("%s: the file has %q, the folder %v, and the error is %v", step.content, content, files, err)
		}
	}
}
