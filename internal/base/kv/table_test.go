package kv

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"testing"
)

func TestTableKeepsTheLatestRowsInBoundedSpace(t *testing.T) {
	const rows, width = 2000, 200
	random := rand.New(rand.NewPCG(1, 1))
	store, table, want := Memory{}, NewTable("t/"), map[uint32]string{}
	for window := range 300 {
		for range 1 << random.IntN(12) {
			row := uint32(random.IntN(1 + random.IntN(rows)))
			table.Mark(row)
			want[row] = string(bytes.Repeat([]byte{byte(window)}, width))
			if random.IntN(10) == 0 {
				delete(want, row)
			}
		}
		table.Save(store.Put, func(dst []byte, row uint32) []byte { return append(dst, want[row]...) })
		size := 0
		for _, value := range store {
			size += len(value)
		}
		if size > 3*rows*width {
			t.Fatalf("window %d: %d bytes stored for at most %d", window, size, rows*width)
		}
		if window%7 != 0 {
			continue
		}
		got := map[uint32]string{}
		table = NewTable("t/")
		err := table.Load(store.Scan, func(row uint32, value []byte) error {
			got[row] += string(value)
			return nil
		})
		if err != nil || !maps.Equal(got, want) {
			t.Fatalf("window %d: loaded %d rows, want %d; error %v", window, len(got), len(want), err)
		}
	}
}

func TestTableRefusesACutSegment(t *testing.T) {
	store, table := Memory{}, NewTable("t/")
	table.Mark(3)
	table.Save(store.Put, func(dst []byte, _ uint32) []byte { return append(dst, "value"...) })
	for key, value := range store {
		store[key] = value[:len(value)-1]
	}
	if err := NewTable("t/").Load(store.Scan, func(uint32, []byte) error { return nil }); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}
