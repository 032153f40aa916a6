package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"time"
)

// download fills blob, going on from where an earlier try or run stopped.
func (r *Repo) download(ctx context.Context, file string, remote remoteFile, blob string) error {
	if err := os.MkdirAll(filepath.Dir(blob), 0o777); err != nil {
		return cacheError(err)
	}
	partial, err := os.OpenFile(blob+".incomplete", os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o666)
	if err != nil {
		return cacheError(err)
	}
	defer partial.Close()
	var done int64
	err = retry(ctx, func() (err error) {
		if done, err = r.resume(ctx, file, remote.size, partial); err != nil {
			return err
		}
		if err := verify(partial.Name(), remote.checksum); err != nil {
			return cmp.Or(partial.Truncate(0), error(transientError{err}))
		}
		return nil
	})
	switch {
	case errors.Is(err, errChecksum):
		return fmt.Errorf("the download of %s is corrupt: %w. It was discarded; check any proxy or mirror, and run again", file, err)
	case errors.As(err, new(transientError)):
		return fmt.Errorf("the download of %s was cut after %d bytes: %w. Run again to resume it", file, done, err)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("the hub lists %s, but does not serve it", file)
	case err != nil:
		return err
	}
	if err := errors.Join(partial.Sync(), partial.Close()); err != nil {
		return cacheError(err)
	}
	if err := os.Rename(partial.Name(), blob); err != nil {
		return cacheError(err)
	}
	return nil
}

// resume appends the rest of the file to partial, and returns how long that now is.
func (r *Repo) resume(ctx context.Context, file string, size int64, partial *os.File) (done int64, err error) {
	if done, err = partial.Seek(0, io.SeekEnd); err != nil || size >= 0 && done >= size {
		return done, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(r.settings.stallTimeout, func() { cancel(fmt.Errorf("nothing arrived for %v", r.settings.stallTimeout)) })
	defer stall.Stop()

	from := done
	if size < 0 {
		from = 0
	}
	response, err := r.request(ctx, http.MethodGet, file, from)
	if err != nil {
		return done, err
	}
	defer response.Body.Close()
	if err := r.refusal(response); err != nil {
		return done, err
	}
	if response.StatusCode != http.StatusPartialContent {
		if done, err = 0, partial.Truncate(0); err != nil {
			return done, cacheError(err)
		}
	}
	buffer := make([]byte, 256<<10)
	for {
		n, readErr := response.Body.Read(buffer)
		stall.Reset(r.settings.stallTimeout)
		if _, err := partial.Write(buffer[:n]); err != nil {
			return done, cacheError(err)
		}
		done += int64(n)
		r.progress(file, done, size)
		switch {
		case readErr == io.EOF && done < size:
			return done, transientError{io.ErrUnexpectedEOF}
		case readErr == io.EOF, size >= 0 && done > size:
			return done, nil
		case readErr != nil:
			return done, transientError{cmp.Or(context.Cause(ctx), readErr)}
		}
	}
}
