package state

import (
	"maps"
	"slices"
	"strings"
)

// Changes gathers the records that are written to a store, for a reader that keeps in step with it.
type Changes struct {
	store  *Store
	stored map[string][]byte
	keys   []string // sorted, once a scan has needed them
	bytes  int
}

// NewChanges returns an empty set.
func (s *Store) NewChanges() *Changes { return &Changes{store: s, stored: map[string][]byte{}} }

// Set notes a record in the form that the changelog holds; nil deletes it.
func (c *Changes) Set(key, stored []byte) {
	if !isPart(key) {
		c.bytes += len(key) + len(stored)
		c.stored[string(key)], c.keys = slices.Clone(stored), nil
	}
}

// Bytes returns the size of all that was set.
func (c *Changes) Bytes() int { return c.bytes }

// Scan is a [kv.Scan] of the changed keys alone, with nil for a deleted one. The store
// must hold the changes and no later ones. Scans must not run side by side.
func (c *Changes) Scan(prefix []byte, visit func(key, value []byte) error) error {
	if c.keys == nil {
		c.keys = slices.Sorted(maps.Keys(c.stored))
	}
	first, _ := slices.BinarySearch(c.keys, string(prefix))
	for _, key := range c.keys[first:] {
		if !strings.HasPrefix(key, string(prefix)) {
			break
		}
		var value []byte
		var err error
		if stored := c.stored[key]; stored != nil {
			value, err = c.store.join([]byte(key), stored)
		}
		if err == nil {
			err = visit([]byte(key), value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
