package state

import (
	"io"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// fusedFS keeps failed writes from Pebble, which meets some of them with a crash
// that cannot be recovered. The writer halts instead, which leaves the files as
// a power cut would.
type fusedFS struct {
	vfs.FS
	fuse *fuse
}

// Lock leaves locking to Dir, so that a store that failed and cannot be closed
// does not keep its successor out.
func (fusedFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (f fusedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := f.FS.Create(name, category)
	f.fuse.halt(err)
	return fusedFile{file, f.fuse}, nil
}

func (f fusedFS) OpenDir(name string) (vfs.File, error) {
	dir, err := f.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return fusedFile{dir, f.fuse}, nil
}

type fusedFile struct {
	vfs.File
	fuse *fuse
}

func (f fusedFile) Write(data []byte) (int, error) {
	n, err := f.File.Write(data)
	f.fuse.halt(err)
	return n, nil
}

func (f fusedFile) SyncTo(length int64) (bool, error) {
	full, err := f.File.SyncTo(length)
	f.fuse.halt(err)
	return full, nil
}

func (f fusedFile) Sync() error     { f.fuse.halt(f.File.Sync()); return nil }
func (f fusedFile) SyncData() error { f.fuse.halt(f.File.SyncData()); return nil }
func (f fusedFile) Close() error    { f.fuse.halt(f.File.Close()); return nil }

// eraser deletes obsolete files. Pebble keeps old logs for reuse, users' text and
// all, unless its cleaner has the marker method of ArchiveCleaner; embedded one
// level down, that type lends the marker and nothing else.
type eraser struct {
	pebble.DeleteCleaner
	noReuse
}

type noReuse struct{ pebble.ArchiveCleaner }
