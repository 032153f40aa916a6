package kv

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/dynlp/dynlp/internal/base/slotset"
)

// segmentBytes keeps a segment well below a broker's message limit.
const segmentBytes = 256 << 10

// Table stores numbered rows that change often, such as scores. A key per row
// would cost the store and the changelog far more than the rows themselves, so
// each Save packs the changed rows into a few numbered segments, where the
// latest copy of a row wins. The oldest segments are rewritten as they empty,
// which holds the table to about twice its rows.
//
// An outdated copy lingers until then, so a table is no place for users' text.
type Table struct {
	prefix   string
	dirty    slotset.Set
	home     []uint32 // by row: the low bits of the segment with its latest copy, or 0
	segments map[uint32]*segment
	oldest   uint64
	next     uint64
	copies   int
	rows     int
}

type segment struct {
	number uint64
	rows   []uint32
	latest int
}

// NewTable returns an empty table. No other key may start with its prefix.
func NewTable(prefix string) *Table {
	return &Table{prefix: prefix, segments: map[uint32]*segment{}, oldest: 1, next: 1}
}

// Mark notes that a row has changed since the last Save.
func (t *Table) Mark(row uint32) { t.dirty.Add(row) }

// Save writes the marked rows and a share of the others. encode appends a row's
// present value to dst, or nothing for a row that is gone.
func (t *Table) Save(put Put, encode func(dst []byte, row uint32) []byte) {
	t.markOldest()
	rows := t.dirty.Sorted()
	var data, value []byte
	for len(rows) > 0 {
		data = data[:0]
		n, previous := 0, uint32(0)
		for ; n < len(rows) && len(data) < segmentBytes; n++ {
			value = encode(value[:0], rows[n])
			data = AppendBytes(binary.AppendUvarint(data, uint64(rows[n]-previous)), value)
			previous = rows[n]
		}
		put(t.key(t.next), data)
		t.adopt(t.next, slices.Clone(rows[:n]), func(emptied *segment) { put(t.key(emptied.number), nil) })
		rows = rows[n:]
	}
	t.dirty.Clear()
}

// markOldest marks what is left in the oldest segments, in proportion to the
// rows that changed, so that no Save rewrites the whole table.
func (t *Table) markOldest() {
	excess := t.copies - 2*t.rows
	for quota := 2 * t.dirty.Len(); excess > 0 && quota > 0 && t.oldest < t.next; t.oldest++ {
		old := t.segments[uint32(t.oldest)]
		if old == nil {
			continue
		}
		for _, row := range old.rows {
			if t.home[row] == uint32(old.number) && t.dirty.Add(row) {
				quota--
			}
		}
		excess -= len(old.rows) - old.latest
	}
}

// adopt makes a new segment the home of its rows, and drops those that it empties.
func (t *Table) adopt(number uint64, rows []uint32, drop func(*segment)) {
	t.segments[uint32(number)] = &segment{number: number, rows: rows, latest: len(rows)}
	t.copies += len(rows)
	t.home = slotset.Extend(t.home, int(rows[len(rows)-1])+1)
	var old *segment
	for _, row := range rows {
		was := t.home[row]
		t.home[row] = uint32(number)
		if was == 0 {
			t.rows++
			continue
		}
		if old == nil || uint32(old.number) != was {
			old = t.segments[was]
		}
		if old.latest--; old.latest == 0 {
			delete(t.segments, was)
			t.copies -= len(old.rows)
			drop(old)
		}
	}
	if t.next = number + 1; uint32(t.next) == 0 {
		t.next++
	}
}

func (t *Table) key(number uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte(t.prefix), number)
}

// Load is Follow for a caller that need not hear of the rows that are gone. A new table
// takes a scan of all that is stored. value is valid during the call only.
func (t *Table) Load(scan Scan, decode func(row uint32, value []byte) error) error {
	return t.Follow(scan, func(row uint32, value []byte) error {
		if len(value) == 0 {
			return nil
		}
		return decode(row, value)
	})
}

// Follow takes in what another copy of the table has saved since this one was loaded. changes
// visits the keys written since, with nil for a deleted one. decode gets each row that was
// written, once and in no set order, with an empty value if it is gone.
func (t *Table) Follow(changes Scan, decode func(row uint32, value []byte) error) error {
	var rows []uint32
	var deleted []uint64
	first := t.next
	err := t.visit(changes, func(number uint64, data []byte) error {
		if data == nil {
			deleted = append(deleted, number)
		}
		if rows = rows[:0]; data == nil || number < first {
			return nil
		}
		err := t.unpack(data, func(row uint32, _ []byte) error {
			rows = append(rows, row)
			return nil
		})
		if err != nil {
			return err
		}
		if len(t.segments) == 0 {
			t.oldest = number
		}
		t.adopt(number, slices.Clone(rows), func(*segment) {})
		return nil
	})
	if err != nil {
		return err
	}
	if slices.ContainsFunc(deleted, func(number uint64) bool { return t.segments[uint32(number)] != nil }) {
		return fmt.Errorf("%w: table %q lost a segment that is in use", ErrDamaged, t.prefix)
	}
	for t.oldest < t.next && t.segments[uint32(t.oldest)] == nil {
		t.oldest++
	}
	return t.visit(changes, func(number uint64, data []byte) error {
		return t.unpack(data, func(row uint32, value []byte) error {
			if number < first || int(row) >= len(t.home) || t.home[row] != uint32(number) {
				return nil
			}
			return decode(row, value)
		})
	})
}

func (t *Table) visit(scan Scan, each func(number uint64, data []byte) error) error {
	return scan([]byte(t.prefix), func(key, data []byte) error {
		if len(key) != len(t.prefix)+8 || len(data) == 0 && data != nil {
			return fmt.Errorf("%w: stray key %q", ErrDamaged, key)
		}
		return each(binary.BigEndian.Uint64(key[len(t.prefix):]), data)
	})
}

func (t *Table) unpack(data []byte, each func(row uint32, value []byte) error) error {
	r := NewReader(data)
	for row := uint32(0); r.Len() > 0; {
		row += uint32(r.Uvarint())
		value := r.Bytes()
		if err := r.Err(); err != nil {
			return fmt.Errorf("table %q: %w", t.prefix, err)
		}
		if err := each(row, value); err != nil {
			return fmt.Errorf("table %q, row %d: %w", t.prefix, row, err)
		}
	}
	return nil
}
