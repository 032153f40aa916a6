// Package kv turns the state of a stage into keyed records, and back. It
// does no I/O: the pipeline decides where the records go.
//
// What is written depends on the calls made alone. Bytes that cannot be read
// give [ErrDamaged].
package kv

import (
	"errors"
	"maps"
	"slices"
	"strings"
)

// Put writes one keyed record; a nil value deletes the key. It copies what it keeps.
type Put = func(key, value []byte)

// Scan visits the records whose keys start with prefix, in key order. The
// slices are valid during the visit only. Scans may run side by side.
type Scan = func(prefix []byte, visit func(key, value []byte) error) error

// ErrDamaged marks stored bytes that no version of the product wrote.
var ErrDamaged = errors.New("the state is damaged")

// Memory keeps keyed records in a map.
type Memory map[string][]byte

// Put implements [Put].
func (m Memory) Put(key, value []byte) {
	if value == nil {
		delete(m, string(key))
		return
	}
	m[string(key)] = slices.Clone(value)
}

// Scan implements [Scan].
func (m Memory) Scan(prefix []byte, visit func(key, value []byte) error) error {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if !strings.HasPrefix(key, string(prefix)) {
			continue
		}
		if err := visit([]byte(key), m[key]); err != nil {
			return err
		}
	}
	return nil
}
