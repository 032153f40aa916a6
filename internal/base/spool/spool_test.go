package spool

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

func TestReadsBackWhatWasWritten(t *testing.T) {
	content := make([]byte, 2*memoryBytes+12345)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	dir := t.TempDir()
	for where, onDisk := range map[string]bool{dir: true, filepath.Join(dir, "absent"): false} {
		f := File{Dir: where}
		if _, err := io.Copy(&f, io.LimitReader(bytes.NewReader(content), int64(len(content)))); err != nil {
			t.Fatal(err)
		}
		if (len(f.tail) < memoryBytes) != onDisk {
			t.Errorf("%s: %d bytes are in memory", where, len(f.tail))
		}
		for _, offset := range []int{0, memoryBytes - 1, 2*memoryBytes + 1, len(content)} {
			if got, err := io.ReadAll(f.From(int64(offset))); err != nil || !bytes.Equal(got, content[offset:]) {
				t.Errorf("%s: from %d, read %d bytes and the error %v", where, offset, len(got), err)
			}
		}
		f.Close()
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}
