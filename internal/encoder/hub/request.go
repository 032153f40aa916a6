package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const attempts = 4

// firstPause is a variable so that tests need not wait.
var firstPause = time.Second

// A transientError may pass if the request is made again.
type transientError struct{ error }

func (e transientError) Unwrap() error { return e.error }

// remoteFile is what the hub says of a file. The size is -1 if it does not say.
type remoteFile struct {
	commit, checksum string
	size             int64
}

// stat asks about a file. The commit may be known even if the file is missing.
func (r *Repo) stat(ctx context.Context, file string) (remote remoteFile, err error) {
	err = retry(ctx, func() error {
		ctx, cancel := context.WithTimeout(ctx, r.settings.statTimeout)
		defer cancel()
		response, err := r.request(ctx, http.MethodHead, file, 0)
		if err != nil {
			return err
		}
		response.Body.Close()
		header := response.Header
		remote = remoteFile{
			commit:   header.Get("X-Repo-Commit"),
			checksum: strings.Trim(strings.TrimPrefix(cmp.Or(header.Get("X-Linked-Etag"), header.Get("Etag")), "W/"), `"`),
			size:     -1,
		}
		if size, err := strconv.ParseInt(header.Get("X-Linked-Size"), 10, 64); err == nil {
			remote.size = size
		} else if response.StatusCode == http.StatusOK {
			remote.size = response.ContentLength
		}
		return r.refusal(response)
	})
	if errors.As(err, new(transientError)) {
		err = fmt.Errorf("cannot reach the hub for %s: %w. Set HF_ENDPOINT for a mirror, "+
			"or HF_HUB_OFFLINE=1 to use only what is cached", file, err)
	}
	return remote, err
}

func (r *Repo) request(ctx context.Context, method, file string, from int64) (*http.Response, error) {
	endpoint := r.settings.endpoint
	revision := strings.ReplaceAll(cmp.Or(r.commit, r.revision), "/", "%2F")
	request, err := http.NewRequestWithContext(ctx, method, endpoint.JoinPath(r.name, "resolve", revision, file).String(), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "dynlp")
	// Sizes and ranges must count the file's own bytes.
	request.Header.Set("Accept-Encoding", "identity")
	if r.settings.token != "" {
		request.Header.Set("Authorization", "Bearer "+r.settings.token)
	}
	if from > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", from))
	}
	client := http.Client{CheckRedirect: func(next *http.Request, via []*http.Request) error {
		switch {
		case len(via) >= 10:
			return errors.New("too many redirects")
		case method == http.MethodHead && next.Response.Header.Get("X-Linked-Etag") != "":
			// The redirect to a large file's storage has the checksum, and the storage does not.
			return http.ErrUseLastResponse
		case next.URL.Host != endpoint.Host || next.URL.Scheme != endpoint.Scheme:
			next.Header.Del("Authorization")
		}
		return nil
	}}
	response, err := client.Do(request)
	if err != nil {
		return nil, transientError{err}
	}
	return response, nil
}

func (r *Repo) refusal(response *http.Response) error {
	status, code := response.StatusCode, response.Header.Get("X-Error-Code")
	switch {
	case status < 400:
		return nil
	case code == "RevisionNotFound":
		return fmt.Errorf("the hub has no revision %s of it", cmp.Or(r.commit, r.revision))
	case code == "RepoNotFound", status == http.StatusUnauthorized, status == http.StatusForbidden:
		return fmt.Errorf("the hub has no such model, or refuses it (%s). Check the name; a private or gated model needs HF_TOKEN", response.Status)
	case status == http.StatusNotFound:
		return fs.ErrNotExist
	}
	err := fmt.Errorf("the hub answered %s", response.Status)
	if status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return transientError{err}
	}
	return err
}

func retry(ctx context.Context, try func() error) error {
	for attempt := 1; ; attempt++ {
		err := try()
		if err != nil && ctx.Err() != nil {
			return ctx.Err()
		}
		if attempt == attempts || !errors.As(err, new(transientError)) {
			return err
		}
		if err := sleep(ctx, firstPause<<(attempt-1)); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
