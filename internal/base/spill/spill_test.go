package spill

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

func create(t *testing.T) *os.File {
	file, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return file
}

func TestAHeapHoldsWhatAMapDoesAndNothingMore(t *testing.T) {
	file, random := create(t), rand.New(rand.NewPCG(1, 1))
	heap, want, written := New(file), map[Ref][]byte{}, 0
	for range 200 {
		for ref := range want {
			if want[ref][0]%2 == byte(random.IntN(2)) {
				heap.Free(ref)
				delete(want, ref)
			}
		}
		strings := make([][]byte, random.IntN(50))
		for i := range strings {
			strings[i] = bytes.Repeat([]byte{byte(1 + random.IntN(255))}, 1+random.IntN(1<<random.IntN(11)))
			written += len(strings[i])
		}
		refs, err := heap.Put(strings)
		if err != nil {
			t.Fatal(err)
		}
		for i, ref := range refs {
			want[ref] = strings[i]
		}
		live := 0
		for ref, data := range want {
			got := make([]byte, ref.Len())
			if heap.Get(got, ref); !bytes.Equal(got, data) {
				t.Fatalf("got %v, want %v", got, data)
			}
			live += len(data)
		}
		if all, _ := os.ReadFile(file.Name()); len(all)-bytes.Count(all, []byte{0}) != live {
			t.Fatal("the file keeps bytes that were freed")
		}
	}
	if heap.Err() != nil || heap.end > int64(written)/4 {
		t.Errorf("the file has %d bytes after %d were written: %v", heap.end, written, heap.Err())
	}
}

func TestFailuresAreReported(t *testing.T) {
	heap := New(create(t))
	refs, _ := heap.Put([][]byte{[]byte("kept")})
	_ = heap.Close()
	if _, err := heap.Put([][]byte{[]byte("lost")}); err == nil || heap.Err() != nil {
		t.Errorf("a failed write gave %v, and left %v", err, heap.Err())
	}
	if heap.Get(make([]byte, 4), refs[0]); heap.Err() == nil {
		t.Error("a failed read left no error")
	}
}
