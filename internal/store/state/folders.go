package state

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strconv"
)

// A shard's store lives in shard-N. A store that is to replace it is built in staging-N and
// renamed to staged-N once it is whole. One that is being deleted is first renamed to removed-N.
// So after a crash the shard has its old store, its new one or, after Remove, none.
const (
	shardPrefix   = "shard-"
	stagingPrefix = "staging-"
	stagedPrefix  = "staged-"
	removedPrefix = "removed-"
)

// ErrForeign says that the directory holds files that are not dynlp's.
var ErrForeign = errors.New("was not written by dynlp")

// storeFile matches the names that Pebble gives its files, and what systems leave in any folder.
var storeFile = regexp.MustCompile(`^(\d{6,}\.(sst|log|blob)|(MANIFEST|OPTIONS)-\d+|marker\..+|temporary\..+|LOCK|lost\+found|\.DS_Store|\.nfs\w+)$`)

func (d *Dir) folder(prefix string, shard int) string {
	return d.fs.PathJoin(d.path, prefix+strconv.Itoa(shard))
}

func foreign(path string) error {
	return fmt.Errorf("%s %w, which therefore leaves it alone: move it, or give --state a directory of its own", path, ErrForeign)
}

// requireOwn refuses a folder that holds anything but a store's files.
func (d *Dir) requireOwn(folder string) error {
	names, err := d.fs.List(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, name := range names {
		if !storeFile.MatchString(name) {
			return foreign(d.fs.PathJoin(folder, name))
		}
	}
	return explain(d.path, err)
}

func (d *Dir) removeFolder(folder string) error {
	if err := d.requireOwn(folder); err != nil {
		return err
	}
	return explain(d.path, d.fs.RemoveAll(folder))
}

func (d *Dir) rename(from, to string) error {
	if err := d.fs.Rename(from, to); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return explain(d.path, err)
	}
	return explain(d.path, syncDir(d.fs, d.path))
}

// Remove deletes a shard's store, which must be closed.
func (d *Dir) Remove(shard int) error {
	store, removed := d.folder(shardPrefix, shard), d.folder(removedPrefix, shard)
	if err := errors.Join(d.requireOwn(store), d.removeFolder(removed)); err != nil {
		return err
	}
	if err := d.rename(store, removed); err != nil {
		return err
	}
	return d.removeFolder(removed)
}

// Replace has fill write a new store, and then puts it in the place of the shard's, which must be closed.
func (d *Dir) Replace(shard int, fill func(*Store) error) error {
	staging := d.folder(stagingPrefix, shard)
	if err := d.removeFolder(staging); err != nil {
		return err
	}
	store, err := d.open(staging)
	if err != nil {
		return err
	}
	if err := errors.Join(fill(store), store.Close()); err != nil {
		return errors.Join(err, d.removeFolder(staging))
	}
	if err := d.rename(staging, d.folder(stagedPrefix, shard)); err != nil {
		return err
	}
	return d.promote(shard)
}

func (d *Dir) promote(shard int) error {
	staged := d.folder(stagedPrefix, shard)
	if err := d.requireOwn(staged); err != nil {
		return err
	}
	if err := d.Remove(shard); err != nil {
		return err
	}
	return d.rename(staged, d.folder(shardPrefix, shard))
}

// finishInterrupted completes the replacements and removals that a crash cut short.
func (d *Dir) finishInterrupted() error {
	staged, err := d.numbered(stagedPrefix)
	for _, shard := range staged {
		err = errors.Join(err, d.promote(shard))
	}
	for _, prefix := range []string{stagingPrefix, removedPrefix} {
		shards, _ := d.numbered(prefix) // The listing above has failed too.
		for _, shard := range shards {
			if failed := d.removeFolder(d.folder(prefix, shard)); !errors.Is(failed, ErrForeign) {
				err = errors.Join(err, failed)
			}
		}
	}
	return err
}
