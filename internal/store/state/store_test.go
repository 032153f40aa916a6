package state

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/dynlp/dynlp/internal/base/kv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(seed byte, n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func put(s *Store, key string, value []byte) error {
	w, err := s.NewWriter(DefaultPartBytes)
	if err != nil {
		return err
	}
	w.Put([]byte(key), value)
	return s.Write(w.Take())
}

func TestStoreMatchesAMapThroughPowerCuts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	files := vfs.NewCrashableMem()
	want, mirror := kv.Memory{}, kv.Memory{}
	for round := range 8 {
		store := must(must(OpenDir(files, "/state")).Open(0))
		got, records := kv.Memory{}, kv.Memory{}
		check(t, store.Scan(nil, func(key, value []byte) error { got.Put(key, value); return nil }))
		check(t, store.Records(func(key, value []byte) error { records.Put(key, value); return nil }))
		if !maps.EqualFunc(got, want, bytes.Equal) {
			t.Fatalf("round %d: the store differs from what was put", round)
		}
		if !maps.EqualFunc(records, mirror, bytes.Equal) {
			t.Fatalf("round %d: the store differs from its deltas' records", round)
		}
		w := must(store.NewWriter(DefaultPartBytes))
		for range 6 {
			key := fmt.Appendf(nil, "e/%d", rng.IntN(4))
			value := noise(byte(round), []int{0, 9, DefaultPartBytes, DefaultPartBytes + 1, 3 * DefaultPartBytes}[rng.IntN(5)])
			if rng.IntN(4) == 0 {
				value = nil
			}
			w.Put(key, value)
			want.Put(key, value)
		}
		delta := w.Take()
		delta.SetNote("mine", []byte("alone"))
		for key, stored := range delta.Records() {
			if len(stored) > DefaultPartBytes+1 {
				t.Fatalf("a record of %d bytes", len(stored))
			}
			mirror.Put(key, stored)
		}
		check(t, store.Write(delta))
		files = files.CrashClone(vfs.CrashCloneCfg{})
		check(t, store.Close())
	}
	parts := 0
	for _, value := range want {
		if len(value) > DefaultPartBytes {
			parts += (len(value) + DefaultPartBytes - 1) / DefaultPartBytes
		}
	}
	if len(mirror) != len(want)+parts {
		t.Errorf("%d records for %d values with %d parts", len(mirror), len(want), parts)
	}
}

func TestOneHolderAtATime(t *testing.T) {
	path := t.TempDir()
	dir := must(OpenDir(nil, path))
	name := must(dir.Instance())
	if _, err := OpenDir(nil, path); !errors.Is(err, ErrLocked) {
		t.Errorf("second open: %v", err)
	}
	check(t, dir.Close())
	dir = must(OpenDir(nil, path))
	if again := must(dir.Instance()); again != name {
		t.Errorf("instance %q became %q", name, again)
	}
	check(t, dir.Close())
}

func TestALaterFormatIsRefusedAndNotTakenForDamage(t *testing.T) {
	dir := must(OpenDir(vfs.NewMem(), "/state"))
	store := must(dir.Open(0))
	check(t, store.SetNote(formatNote, []byte("99")))
	check(t, store.Close())
	if _, err := dir.Open(0); err == nil || errors.Is(err, kv.ErrDamaged) || !strings.Contains(err.Error(), "format 99") {
		t.Errorf("got %v", err)
	}
}

func TestAFullDiskIsAnErrorAndLosesNothing(t *testing.T) {
	for _, size := range []int{10, 9 << 20} {
		files := vfs.NewCrashableMem()
		full := &errorfs.Toggle{Injector: errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
				return syscall.ENOSPC
			}
			return nil
		})}
		store := must(must(OpenDir(errorfs.Wrap(files, full), "/state")).Open(0))
		check(t, put(store, "e/kept", []byte("yes")))
		full.On()
		if err := put(store, "e/lost", make([]byte, size)); !errors.Is(err, ErrFull) {
			t.Fatalf("%d bytes: got %v", size, err)
		}
		store = must(must(OpenDir(files.CrashClone(vfs.CrashCloneCfg{}), "/state")).Open(0))
		if got := must(store.Get([]byte("e/kept"))); string(got) != "yes" {
			t.Errorf("got %q", got)
		}
		check(t, store.Close())
	}
}

func TestDamageIsNamed(t *testing.T) {
	for _, pattern := range []string{"*.sst", "MANIFEST-*"} {
		path := t.TempDir()
		dir := must(OpenDir(nil, path))
		store := must(dir.Open(0))
		check(t, put(store, "e/a", noise(1, 3000)))
		check(t, store.Purge(t.Context()))
		check(t, store.Close())
		for _, name := range must(filepath.Glob(filepath.Join(path, "shard-0", pattern))) {
			data := must(os.ReadFile(name))
			data[len(data)/8] ^= 0xff
			check(t, os.WriteFile(name, data, 0o600))
		}
		store, err := dir.Open(0)
		if err == nil {
			_, err = store.Get([]byte("e/a"))
			check(t, store.Close())
		}
		if !errors.Is(err, kv.ErrDamaged) {
			t.Errorf("%s: got %v", pattern, err)
		}
		check(t, dir.Remove(0))
		check(t, must(dir.Open(0)).Close())
		check(t, dir.Close())
	}
}

func TestPurgeTakesDeletedValuesOffTheDisk(t *testing.T) {
	path := t.TempDir()
	dir := must(OpenDir(nil, path))
	store := must(dir.Open(0))
	secret := noise(2, 200)
	onDisk := func() bool {
		for _, name := range must(filepath.Glob(filepath.Join(path, "shard-0", "*"))) {
			if data, _ := os.ReadFile(name); bytes.Contains(data, secret) {
				return true
			}
		}
		return false
	}
	check(t, put(store, "e/a", secret))
	check(t, put(store, "e/a", nil))
	if !onDisk() {
		t.Fatal("the value cannot be seen even before the purge")
	}
	check(t, store.Purge(t.Context()))
	// Pebble deletes files in the background, but before it closes.
	check(t, store.Close())
	if onDisk() {
		t.Error("the value is still on the disk")
	}
	check(t, dir.Close())
}
