// Package state is the durable store: a directory with one Pebble database for
// each shard.
//
// One process at a time holds a directory. Every write is atomic and synced, and a
// store that has failed once refuses all further work. The package deletes and
// overwrites only files of the kinds that it writes, and refuses a store of a later
// format. It does not know what the records mean.
package state

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const instanceFile = "instance"

// ErrLocked says that another process has the directory open.
var ErrLocked = errors.New("in use by another process")

// Dir is a state directory, held by one process at a time.
type Dir struct {
	fs   vfs.FS
	path string
	lock io.Closer
	// readOnly is set by InspectDir.
	readOnly bool
}

// OpenDir creates the directory if need be, and locks it. A nil file system is the real one.
func OpenDir(files vfs.FS, path string) (*Dir, error) {
	if files == nil {
		files = vfs.Default
	}
	if err := files.MkdirAll(path, 0o750); err != nil {
		return nil, explain(path, err)
	}
	if err := syncDir(files, files.PathDir(path)); err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, explain(path, err)
	}
	d, err := lockDir(files, path)
	if err != nil {
		return nil, err
	}
	if err := d.finishInterrupted(); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// InspectDir locks a directory for reading alone. It reports what would keep OpenDir from
// writing there, and leaves nothing behind. A directory that does not exist reads as empty.
func InspectDir(files vfs.FS, path string) (*Dir, error) {
	if files == nil {
		files = vfs.Default
	}
	if err := probeWrite(files, path); err != nil {
		return nil, explain(path, err)
	}
	d := &Dir{fs: files, path: path, lock: io.NopCloser(nil)}
	if Exists(files, path) {
		var err error
		if d, err = lockDir(files, path); err != nil {
			return nil, err
		}
	}
	d.readOnly = true
	return d, nil
}

// probeWrite creates and removes a file in path, or in the nearest folder above it that exists.
func probeWrite(files vfs.FS, path string) error {
	if _, err := files.Stat(path); errors.Is(err, fs.ErrNotExist) && files.PathDir(path) != path {
		return probeWrite(files, files.PathDir(path))
	}
	probe := files.PathJoin(path, ".dynlp-check-"+rand.Text())
	file, err := files.Create(probe, vfs.WriteCategoryUnspecified)
	if failed := (*fs.PathError)(nil); errors.As(err, &failed) {
		return fmt.Errorf("cannot write in %s: %w", path, failed.Err)
	} else if err != nil {
		return err
	}
	return errors.Join(file.Close(), files.Remove(probe))
}

func lockDir(files vfs.FS, path string) (*Dir, error) {
	lock, err := files.Lock(files.PathJoin(path, "LOCK"))
	if isEnvironmental(err) {
		return nil, explain(path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("state directory %s is %w: stop that one first. Instances that run side by side each need their own --state", path, ErrLocked)
	}
	return &Dir{fs: files, path: path, lock: lock}, nil
}

// Exists reports whether path holds a store.
func Exists(files vfs.FS, path string) bool {
	if files == nil {
		files = vfs.Default
	}
	shards, _ := (&Dir{fs: files, path: path}).Shards()
	return len(shards) > 0
}

// Close releases the directory. Close its stores first.
func (d *Dir) Close() error { return d.lock.Close() }

// Instance returns the name under which the holder of this directory joins its
// group. It outlives the process, so that a restart replaces the dead member.
func (d *Dir) Instance() (string, error) {
	path := d.fs.PathJoin(d.path, instanceFile)
	if file, err := d.fs.Open(path); err == nil {
		stored, err := io.ReadAll(io.LimitReader(file, 200))
		_ = file.Close()
		// A crash may have left the first bytes of a name, or zeros.
		switch name := strings.Trim(string(stored), " \t\r\n\x00"); {
		case err == nil && isInstanceName(name):
			return name, nil
		case err != nil || !strings.HasPrefix("dynlp-", name):
			return "", foreign(path)
		}
	}
	name := "dynlp-" + strings.ToLower(rand.Text()[:12])
	if d.readOnly {
		return name, nil
	}
	file, err := d.fs.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return "", explain(d.path, err)
	}
	_, err = io.WriteString(file, name+"\n")
	if err = errors.Join(err, file.Sync(), file.Close(), syncDir(d.fs, d.path)); err != nil {
		return "", explain(d.path, err)
	}
	return name, nil
}

func isInstanceName(name string) bool {
	return strings.HasPrefix(name, "dynlp-") && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-") == ""
}

// Shards lists the shards that have a store here, in order.
func (d *Dir) Shards() ([]int, error) { return d.numbered(shardPrefix) }

func (d *Dir) numbered(prefix string) ([]int, error) {
	names, err := d.fs.List(d.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, explain(d.path, err)
	}
	var shards []int
	for _, name := range names {
		if number, ok := strings.CutPrefix(name, prefix); ok {
			if shard, err := strconv.Atoi(number); err == nil && shard >= 0 && strconv.Itoa(shard) == number {
				shards = append(shards, shard)
			}
		}
	}
	slices.Sort(shards)
	return shards, nil
}

func syncDir(files vfs.FS, path string) error {
	dir, err := files.OpenDir(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
