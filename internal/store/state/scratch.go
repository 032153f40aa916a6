package state

import (
	"errors"
	"os"
	"runtime"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// OpenScratch returns a new file in the directory that has no name, and so goes with the
// process. Where a file cannot do without one, the error is [errors.ErrUnsupported].
func (d *Dir) OpenScratch() (*os.File, error) {
	if d.fs != vfs.Default || d.readOnly || runtime.GOOS == "windows" {
		return nil, errors.ErrUnsupported
	}
	file, err := os.CreateTemp(d.path, ".dynlp-scratch-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
