package state

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// Format is the version of the layout of a store and of a changelog. The engine numbers its own records.
const Format = 1

// Notes are about this copy of the state, and stay out of the changelog.
const (
	notePrefix = "l/"
	formatNote = "format"
)

// Store holds one shard's keyed records. Every write is atomic and synced.
type Store struct {
	db    *pebble.DB
	latch *latch
}

// Open opens a shard's store, or creates it. Bytes that cannot be read give
// [kv.ErrDamaged].
func (d *Dir) Open(shard int) (*Store, error) { return d.open(d.folder(shardPrefix, shard)) }

// Inspect opens a shard's store for reading, and changes no file. It returns nil if there is none.
func (d *Dir) Inspect(shard int) (*Store, error) {
	reader := *d
	reader.readOnly = true
	store, err := reader.Open(shard)
	if errors.Is(err, pebble.ErrDBDoesNotExist) || errors.Is(err, errNoStore) {
		return nil, nil
	}
	return store, err
}

var errNoStore = errors.New("there is no store")

func (d *Dir) open(path string) (*Store, error) {
	if err := d.requireOwn(path); err != nil {
		return nil, err
	}
	if _, err := d.fs.Stat(path); err != nil && d.readOnly {
		return nil, errNoStore
	}
	s := &Store{latch: &latch{path: path, failed: make(chan struct{})}}
	options := &pebble.Options{
		FS:                 haltingFS{d.fs, s.latch},
		ReadOnly:           d.readOnly,
		Logger:             s.latch,
		Cleaner:            eraser{},
		FormatMajorVersion: pebble.FormatTableFormatV6,
		// The store is written all the time and read once, at the start.
		CacheSize:             4 << 20,
		MemTableSize:          16 << 20,
		L0CompactionThreshold: 8,
		L0StopWritesThreshold: 48,
		LBaseMaxBytes:         256 << 20,
		EventListener: &pebble.EventListener{
			DataCorruption: func(info pebble.DataCorruptionInfo) { s.latch.set(info.Details) },
			BackgroundError: func(err error) {
				if !errors.Is(err, pebble.ErrCancelledCompaction) && !errors.Is(err, context.Canceled) {
					s.latch.set(err)
				}
			},
		},
	}
	options.Levels[0].BlockSize = 64 << 10
	options.TargetFileSizes[0] = 8 << 20
	options.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionFastest })
	err := s.latch.guard(func() (err error) {
		s.db, err = pebble.Open(path, options)
		return err
	})
	if err != nil {
		if !isEnvironmental(err) && !errors.Is(err, ErrFull) && !errors.Is(err, kv.ErrDamaged) {
			err = damaged(path, errors.Unwrap(err))
		}
		return nil, err
	}
	if err := s.checkFormat(d.readOnly); err != nil {
		_ = s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Store) checkFormat(readOnly bool) error {
	stored, err := s.Note(formatNote)
	switch {
	case err != nil:
		return err
	case stored == nil:
		// The format is a store's first write, so a database with records and without it is another program's.
		if err := s.iterate(nil, func(_, _ []byte) error { return foreign(s.latch.path) }); err != nil || readOnly {
			return err
		}
		return s.SetNote(formatNote, []byte(strconv.Itoa(Format)))
	case string(stored) != strconv.Itoa(Format):
		return fmt.Errorf("%s has format %s, and this version of dynlp reads format %d: run the version that wrote it, or a later one",
			s.latch.path, stored, Format)
	}
	return nil
}

// Close closes the store. One that has failed gets a moment to do so.
func (s *Store) Close() error {
	if s.latch.failure() == nil {
		return s.latch.guard(s.db.Close)
	}
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		defer func() { _ = recover() }()
		_ = s.db.Close()
	}()
	select {
	case <-closed:
	case <-time.After(time.Second):
	}
	return nil
}

// Write applies a delta and syncs it. The delta cannot be used again.
func (s *Store) Write(delta *Delta) error {
	return s.latch.guard(func() error { return s.db.Apply(&delta.batch, pebble.Sync) })
}

// Note returns a note, or nil.
func (s *Store) Note(name string) ([]byte, error) { return s.stored([]byte(notePrefix + name)) }

// SetNote writes one note; nil removes it.
func (s *Store) SetNote(name string, value []byte) error {
	var delta Delta
	delta.SetNote(name, value)
	return s.Write(&delta)
}

// Get returns the value that was put under key, or nil.
func (s *Store) Get(key []byte) ([]byte, error) {
	stored, err := s.stored(key)
	if stored == nil {
		return nil, err
	}
	return s.join(key, stored)
}

// Scan implements [kv.Scan].
func (s *Store) Scan(prefix []byte, visit func(key, value []byte) error) error {
	return s.iterate(prefix, func(key, stored []byte) error {
		if isNote(key) || isPart(key) {
			return nil
		}
		value, err := s.join(key, stored)
		if err != nil {
			return err
		}
		return visit(key, value)
	})
}

// Records visits the records in the form that the changelog holds, in key order.
func (s *Store) Records(visit func(key, stored []byte) error) error {
	return s.iterate(nil, func(key, stored []byte) error {
		if isNote(key) {
			return nil
		}
		return visit(key, stored)
	})
}

// Purge rewrites the files that still hold deleted or replaced values.
func (s *Store) Purge(ctx context.Context) error {
	return s.latch.guard(func() error { return s.db.Compact(ctx, []byte{0}, []byte{0xff}, false) })
}

func (s *Store) stored(key []byte) ([]byte, error) {
	if err := s.latch.failure(); err != nil {
		return nil, err
	}
	value, closer, err := s.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, explain(s.latch.path, err)
	}
	value = append([]byte{}, value...)
	return value, closer.Close()
}

func (s *Store) iterate(prefix []byte, visit func(key, stored []byte) error) error {
	if err := s.latch.failure(); err != nil {
		return err
	}
	it, err := s.db.NewIter(&pebble.IterOptions{LowerBound: prefix, UpperBound: successor(prefix)})
	if err != nil {
		return explain(s.latch.path, err)
	}
	for it.First(); it.Valid(); it.Next() {
		stored, err := it.ValueAndErr()
		if err != nil {
			break
		}
		if err := visit(it.Key(), stored); err != nil {
			_ = it.Close()
			return err
		}
	}
	return explain(s.latch.path, it.Close())
}

// successor returns the first key past all that start with prefix, or nil if there is none.
func successor(prefix []byte) []byte {
	for i, b := range slices.Backward(prefix) {
		if b != 0xff {
			return append(slices.Clone(prefix[:i]), b+1)
		}
	}
	return nil
}
