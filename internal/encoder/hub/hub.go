// Package hub fetches a model's files from the Hugging Face hub into the cache
// that the hub's own clients use, and honours their environment variables.
//
// All files of a Repo come from one commit. A file enters the cache only whole
// and with the checksum that the hub gave, and is checked again at each use. A
// cached model costs no request, so it does not change when the hub's copy does.
package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

var (
	namePattern     = regexp.MustCompile(`^(\w[\w.-]*(?:/\w[\w.-]*)?)(?:@(\w[\w.-]*(?:/\w[\w.-]*)*))?$`)
	commitPattern   = regexp.MustCompile(`^[0-9a-f]{40}$`)
	checksumPattern = regexp.MustCompile(`^([0-9a-f]{40}|[0-9a-f]{64})$`)
)

// Progress is told how many bytes of a file have arrived.
type Progress func(file string, done, total int64)

// A Repo is one revision of one model. It is not safe for concurrent use.
type Repo struct {
	settings       settings
	progress       Progress
	name, revision string
	folder         string
	commit         string // empty until the cache or the hub has told
}

// IsName reports whether name has the form OWNER/MODEL, with an optional @REVISION.
func IsName(name string) bool { return namePattern.MatchString(name) && !strings.Contains(name, "--") }

// Open returns the model called name, without making a request. progress may be nil.
func Open(name string, progress Progress) (*Repo, error) {
	if !IsName(name) {
		return nil, fmt.Errorf("%q is not the name of a model on the hub", name)
	}
	settings, err := settingsFromEnvironment()
	if err != nil {
		return nil, err
	}
	if progress == nil {
		progress = func(string, int64, int64) {}
	}
	parts := namePattern.FindStringSubmatch(name)
	r := &Repo{settings: settings, progress: progress, name: parts[1], revision: cmp.Or(parts[2], "main")}
	r.folder = filepath.Join(settings.cache, "models--"+strings.ReplaceAll(r.name, "/", "--"))
	ref, _ := os.ReadFile(filepath.Join(r.folder, "refs", r.revision))
	if commit := cmp.Or(strings.TrimSpace(string(ref)), r.revision); commitPattern.MatchString(commit) {
		r.commit = commit
	}
	return r, nil
}

// Path returns where file is on disk, after downloading it if need be. The error
// is fs.ErrNotExist if the model has no such file, or offline if it is not cached.
func (r *Repo) Path(ctx context.Context, file string) (string, error) {
	if !filepath.IsLocal(file) {
		return "", fmt.Errorf("%q is not a path inside the model", file)
	}
	if r.commit != "" {
		err := verifyCached(r.snapshot(file))
		switch {
		case err == nil:
			return r.snapshot(file), nil
		case errors.Is(err, errChecksum):
			if r.settings.offline {
				return "", fmt.Errorf("the cached %s is corrupt: %w. Unset HF_HUB_OFFLINE to download it again", r.snapshot(file), err)
			}
		case !errors.Is(err, fs.ErrNotExist):
			return "", err
		case r.settings.offline || exists(r.absenceMark(file)):
			return "", fs.ErrNotExist
		}
	} else if r.settings.offline {
		return "", fmt.Errorf("it is not in the cache %s, and HF_HUB_OFFLINE forbids a download", r.settings.cache)
	}
	return r.fetch(ctx, file)
}

// Offline reports whether Path looks only in the cache.
func (r *Repo) Offline() bool { return r.settings.offline }

func (r *Repo) fetch(ctx context.Context, file string) (string, error) {
	remote, err := r.stat(ctx, file)
	if r.commit == "" && commitPattern.MatchString(remote.commit) {
		if err := writeFile(filepath.Join(r.folder, "refs", r.revision), remote.commit); err != nil {
			return "", cacheError(err)
		}
		r.commit = remote.commit
	}
	if errors.Is(err, fs.ErrNotExist) && r.commit != "" {
		// The mark only saves a request, so a read-only cache may do without it.
		_ = writeFile(r.absenceMark(file), "")
	}
	if err != nil {
		return "", err
	}
	if r.commit == "" || !checksumPattern.MatchString(remote.checksum) {
		return "", fmt.Errorf("%s gave no commit or checksum for %s, as a hub would. Check HF_ENDPOINT", r.settings.endpoint.Redacted(), file)
	}
	unlock, err := lock(ctx, filepath.Join(r.settings.cache, ".locks", filepath.Base(r.folder), remote.checksum+".lock"))
	if err != nil {
		return "", cmp.Or(ctx.Err(), cacheError(err))
	}
	defer unlock()
	blob := filepath.Join(r.folder, "blobs", remote.checksum)
	if verify(blob, remote.checksum) != nil {
		if err := r.download(ctx, file, remote, blob); err != nil {
			return "", err
		}
	}
	if err := link(blob, r.snapshot(file)); err != nil {
		return "", cacheError(err)
	}
	return r.snapshot(file), nil
}

func (r *Repo) snapshot(file string) string {
	return filepath.Join(r.folder, "snapshots", r.commit, file)
}

func (r *Repo) absenceMark(file string) string {
	return filepath.Join(r.folder, ".no_exist", r.commit, file)
}
