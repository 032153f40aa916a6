package state

import (
	"io"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// haltingFS keeps failed writes from Pebble, which meets some of them with a crash
// that cannot be recovered. The writer halts instead, which leaves the files as
// a power cut would.
type haltingFS struct {
	vfs.FS
	latch *latch
}

// Lock leaves locking to Dir, so that a store that failed and cannot be closed
// does not keep its successor out.
func (haltingFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (f haltingFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := f.FS.Create(name, category)
	f.latch.halt(err)
	return haltingFile{file, f.latch}, nil
}

func (f haltingFS) OpenDir(name string) (vfs.File, error) {
	dir, err := f.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return haltingFile{dir, f.latch}, nil
}

type haltingFile struct {
	vfs.File
	latch *latch
}

func (f haltingFile) Write(data []byte) (int, error) {
	n, err := f.File.Write(data)
	f.latch.halt(err)
	return n, nil
}

func (f haltingFile) SyncTo(length int64) (bool, error) {
	full, err := f.File.SyncTo(length)
	f.latch.halt(err)
	return full, nil
}

func (f haltingFile) Sync() error     { f.latch.halt(f.File.Sync()); return nil }
func (f haltingFile) SyncData() error { f.latch.halt(f.File.SyncData()); return nil }
func (f haltingFile) Close() error    { f.latch.halt(f.File.Close()); return nil }

// eraser deletes obsolete files. Pebble keeps old logs for reuse, users' text and
// all, unless its cleaner has the marker method of ArchiveCleaner; embedded one
// level down, that type lends the marker and nothing else.
type eraser struct {
	pebble.DeleteCleaner
	noReuse
}

type noReuse struct{ pebble.ArchiveCleaner }
