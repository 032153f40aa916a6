package state

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"syscall"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// ErrFull says that the disk under the state has no room left.
var ErrFull = errors.New("the disk is full")

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// isEnvironmental tells a fault of the machine from a fault in the stored bytes.
func isEnvironmental(err error) bool {
	return isFull(err) || errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) ||
		errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) || errors.Is(err, syscall.ENOMEM)
}

// explain adds the place and the way forward to an error from below the store.
func explain(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case isFull(err):
		return fmt.Errorf("cannot write to %s: %w. Nothing is lost: make room or grow the volume, then start again", path, ErrFull)
	case pebble.IsCorruptionError(err):
		return damaged(path, err)
	default:
		return fmt.Errorf("state directory %s: %w", path, err)
	}
}

func damaged(path string, cause error) error {
	return fmt.Errorf("%w in %s: %w", kv.ErrDamaged, path, cause)
}

// latch turns Pebble's ways of failing into one error. Left alone, Pebble exits
// the process when its log cannot be written, and retries a flush for ever.
type latch struct {
	path   string
	once   sync.Once
	failed chan struct{}
	err    error
}

func (f *latch) set(err error) {
	f.once.Do(func() {
		f.err = explain(f.path, err)
		close(f.failed)
	})
}

func (f *latch) failure() error {
	select {
	case <-f.failed:
		return f.err
	default:
		return nil
	}
}

// guard runs a call into Pebble that may panic, or never return once the latch is set.
func (f *latch) guard(call func() error) error {
	if err := f.failure(); err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				f.set(asError("%v", cause))
			}
		}()
		done <- call()
	}()
	select {
	case err := <-done:
		return explain(f.path, err)
	case <-f.failed:
		return f.err
	}
}

func (*latch) Infof(string, ...any)  {}
func (*latch) Errorf(string, ...any) {}

// Fatalf must not return: Pebble would carry on as if the write had succeeded.
func (f *latch) Fatalf(format string, args ...any) {
	f.halt(asError(format, args...))
}

// halt sets the latch on an error, and then never returns.
func (f *latch) halt(err error) {
	if err != nil {
		f.set(err)
		select {}
	}
}

func asError(format string, args ...any) error {
	for _, arg := range args {
		if err, ok := arg.(error); ok {
			return err
		}
	}
	return fmt.Errorf(format, args...)
}
