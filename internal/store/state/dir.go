// Package state is the durable store: a directory with one Pebble database for
// each shard.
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

const (
	shardPrefix  = "shard-"
	instanceFile = "instance"
)

// ErrLocked says that another process has the directory open.
var ErrLocked = errors.New("in use by another process")

// Dir is a state directory, held by one process at a time.
type Dir struct {
	fs   vfs.FS
	path string
	lock io.Closer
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
		if name := strings.TrimSpace(string(stored)); err == nil && isInstanceName(name) {
			return name, nil
		}
	}
	name := "dynlp-" + strings.ToLower(rand.Text()[:12])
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
func (d *Dir) Shards() ([]int, error) {
	names, err := d.fs.List(d.path)
	if err != nil {
		return nil, explain(d.path, err)
	}
	var shards []int
	for _, name := range names {
		if number, ok := strings.CutPrefix(name, shardPrefix); ok {
			if shard, err := strconv.Atoi(number); err == nil && shard >= 0 {
				shards = append(shards, shard)
			}
		}
	}
	slices.Sort(shards)
	return shards, nil
}

// Remove deletes a shard's store, which must be closed. The rename comes first
// so that a crash leaves the whole store or none.
func (d *Dir) Remove(shard int) error {
	doomed := d.fs.PathJoin(d.path, fmt.Sprintf("removed-%d", shard))
	if err := d.fs.RemoveAll(doomed); err != nil {
		return explain(d.path, err)
	}
	if err := d.fs.Rename(d.shardPath(shard), doomed); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return explain(d.path, err)
	}
	return explain(d.path, errors.Join(syncDir(d.fs, d.path), d.fs.RemoveAll(doomed)))
}

func (d *Dir) shardPath(shard int) string {
	return d.fs.PathJoin(d.path, shardPrefix+strconv.Itoa(shard))
}

func syncDir(files vfs.FS, path string) error {
	dir, err := files.OpenDir(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
