// Package spool holds bytes that are written once and read again later.
//
// A spool keeps a few megabytes in memory and the rest in a temporary file. Where
// the system allows it, that file loses its name at once, so that no way of
// ending the process leaves it behind.
package spool

import (
	"fmt"
	"io"
	"os"
)

const memoryBytes = 4 << 20

// A File grows by Write and is read by ReadAt. The zero value is ready to use.
type File struct {
	// Dir is where the temporary file goes, or empty for the system's folder.
	Dir string

	file *os.File
	// tail is what follows the flushed bytes.
	tail    []byte
	flushed int64
	// memoryOnly says that no file could be made, as on a read-only file system.
	memoryOnly bool
	named      bool
}

func (f *File) Write(p []byte) (int, error) {
	if f.tail = append(f.tail, p...); len(f.tail) < memoryBytes || !f.create() {
		return len(p), nil
	}
	if _, err := f.file.Write(f.tail); err != nil {
		return 0, fmt.Errorf("writing a temporary file: %w", err)
	}
	f.flushed, f.tail = f.flushed+int64(len(f.tail)), f.tail[:0]
	return len(p), nil
}

func (f *File) create() bool {
	if f.file == nil && !f.memoryOnly {
		file, err := os.CreateTemp(f.Dir, ".dynlp-*.spool")
		if f.memoryOnly = err != nil; err == nil {
			f.file, f.named = file, os.Remove(file.Name()) != nil
		}
	}
	return f.file != nil
}

// Size returns the number of bytes written.
func (f *File) Size() int64 { return f.flushed + int64(len(f.tail)) }

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, os.ErrInvalid
	}
	if offset < f.flushed {
		if n, err = f.file.ReadAt(p[:min(int64(len(p)), f.flushed-offset)], offset); err != nil {
			return n, err
		}
	}
	if at := offset + int64(n) - f.flushed; at >= 0 && at < int64(len(f.tail)) {
		n += copy(p[n:], f.tail[at:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// From returns a reader of what has been written, starting at offset.
func (f *File) From(offset int64) io.Reader { return io.NewSectionReader(f, offset, f.Size()-offset) }

// Close drops the content.
func (f *File) Close() {
	if f.file != nil {
		_ = f.file.Close() // the content is being thrown away
		if f.named {
			_ = os.Remove(f.file.Name())
		}
	}
	*f = File{}
}
