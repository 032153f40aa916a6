package state

import (
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// crashingFS remembers the disk as a power cut would leave it after each rename.
type crashingFS struct {
	*vfs.MemFS
	crashes []*vfs.MemFS
}

func (f *crashingFS) Rename(from, to string) error {
	err := f.MemFS.Rename(from, to)
	f.crashes = append(f.crashes, f.CrashClone(vfs.CrashCloneCfg{}))
	return err
}

func TestAReplacementThatIsCutShortLeavesTheOldStoreOrTheNew(t *testing.T) {
	files := &crashingFS{MemFS: vfs.NewCrashableMem()}
	dir := must(OpenDir(files, "/state"))
	holding := func(value string) func(*Store) error {
		return func(s *Store) error { return s.SetNote("which", []byte(value)) }
	}
	must(0, dir.Replace(0, holding("old")))
	files.crashes = nil
	failure := errors.New("no more")
	if err := dir.Replace(0, func(*Store) error { return failure }); !errors.Is(err, failure) {
		t.Fatalf("got %v", err)
	}
	must(0, dir.Replace(0, holding("new")))
	seen := map[string]int{}
	for _, crashed := range files.crashes {
		store := must(must(OpenDir(crashed, "/state")).Open(0))
		seen[string(must(store.Note("which")))]++
		must(0, store.Close())
		if left := must(crashed.List("/state")); len(left) > 2 {
			t.Errorf("left %q", left)
		}
	}
	if len(seen) != 2 || seen["old"] == 0 || seen["new"] == 0 {
		t.Errorf("after the crashes: %v", seen)
	}
}

func TestAnotherProgramsDatabaseIsNotOpened(t *testing.T) {
	files := vfs.NewMem()
	theirs := must(pebble.Open("/state/shard-0", &pebble.Options{FS: files}))
	must(0, errors.Join(theirs.Set([]byte("customer"), []byte("1"), pebble.Sync), theirs.Close()))
	if _, err := must(OpenDir(files, "/state")).Inspect(0); !errors.Is(err, ErrForeign) {
		t.Errorf("got %v", err)
	}
}
