// Package outfile makes the files that results go to.
//
// A regular file is written under another name and renamed once it is whole, so a
// failed or interrupted run leaves the last result as it was.
package outfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// A File is a buffered writer whose content counts only once it is committed.
type File struct {
	*bufio.Writer
	packer io.WriteCloser
	file   *os.File
	// final is the name that file is to get, or empty if it has it.
	final string
	done  atomic.Bool
}

// Wrap returns a File that writes to w, and leaves it open.
func Wrap(w io.Writer) *File { return &File{Writer: bufio.NewWriterSize(w, 256<<10)} }

// FormatOf returns the name of the format that the extension of path stands for, or "" if it is unknown.
func FormatOf(path string) string {
	switch extension, _ := Extensions(path); extension {
	case "", ".jsonl", ".ndjson", ".json":
		return "jsonl"
	case ".csv", ".tsv", ".parquet", ".arrow", ".xlsx":
		return extension[1:]
	case ".feather", ".ipc":
		return "arrow"
	}
	return ""
}

// Extensions splits "labels.csv.gz" into ".csv" and ".gz".
func Extensions(path string) (format, packing string) {
	path = strings.ToLower(path)
	if packing = filepath.Ext(path); packing == ".gz" || packing == ".zst" {
		return filepath.Ext(strings.TrimSuffix(path, packing)), packing
	}
	return packing, ""
}

// Create returns a File for path, compressed if that ends in .gz or .zst. An empty path or "-" is standard output.
func Create(path string) (*File, error) {
	if path == "" || path == "-" {
		return Wrap(os.Stdout), nil
	}
	file, final, err := createBeside(path)
	if err != nil {
		var pathError *fs.PathError
		if errors.As(err, &pathError) {
			err = pathError.Err
		}
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	f := Wrap(file)
	f.file, f.final = file, final
	switch _, packing := Extensions(path); packing {
	case ".gz":
		f.packer = gzip.NewWriter(file)
	case ".zst":
		if f.packer, err = zstd.NewWriter(file); err != nil {
			f.Discard()
			return nil, err
		}
	default:
		return f, nil
	}
	f.Reset(f.packer)
	return f, nil
}

func createBeside(path string) (file *os.File, final string, err error) {
	info, err := os.Lstat(path)
	if err == nil && !info.Mode().IsRegular() {
		// A rename would replace the pipe, device or link itself.
		file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
		return file, "", err
	}
	mode := fs.FileMode(0o666)
	if err == nil {
		mode = info.Mode().Perm()
	}
	partial := filepath.Join(filepath.Dir(path), fmt.Sprintf(".dynlp-%08x.partial", rand.Uint32()))
	file, err = os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	return file, path, err
}

// IsAtomic reports whether the content appears all at once, unlike that of a pipe, a device or a link.
func (f *File) IsAtomic() bool { return f.final != "" }

// Done reports whether the file has been committed or discarded.
func (f *File) Done() bool { return f.done.Load() }

// Commit completes the file, unless failed says that its content is incomplete.
func (f *File) Commit(failed error) error {
	if f.Done() {
		return fs.ErrClosed
	}
	err := failed
	if err == nil {
		err = f.Flush()
	}
	if err == nil && f.packer != nil {
		err = f.packer.Close()
	}
	if err == nil && f.file != nil {
		err = f.file.Close()
	}
	if err == nil && f.final != "" {
		err = os.Rename(f.file.Name(), f.final)
	}
	if err != nil {
		f.Discard()
	}
	f.done.Store(true)
	return err
}

// Discard drops the file, unless it has been committed. It may be called while another goroutine writes.
func (f *File) Discard() {
	if f.done.Swap(true) {
		return
	}
	if f.file != nil {
		_ = f.file.Close() // the content is being thrown away
	}
	if f.final != "" {
		_ = os.Remove(f.file.Name())
	}
}
