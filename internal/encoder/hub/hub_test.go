package hub

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	commit = "0123456789abcdef0123456789abcdef01234567"
	// The id that `git hash-object` gives to an empty JSON object.
	configID = "9e26dfeeb6e641a33dae4961196235bdb965b21b"
)

var weights = strings.Repeat("0123456789", 1000)

// A fakeHub has a small file of its own, and redirects to storage for a large one.
type fakeHub struct {
	cache               string
	requests, downloads atomic.Int32
	token               atomic.Value
	serve               atomic.Value // an http.HandlerFunc for the storage
}

func serveText(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(text))
	}
}

func newFakeHub(t *testing.T) *fakeHub {
	firstPause = time.Millisecond
	f := &fakeHub{}
	f.serve.Store(serveText(weights))
	storage := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("the token went to the storage")
		}
		f.downloads.Add(1)
		f.serve.Load().(http.HandlerFunc)(w, r)
	}))
	t.Cleanup(storage.Close)
	hub := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.requests.Add(1)
		f.token.Store(r.Header.Get("Authorization"))
		rest, known := strings.CutPrefix(r.URL.Path, "/acme/model/resolve/")
		revision, file, _ := strings.Cut(rest, "/")
		switch {
		case strings.HasPrefix(r.URL.Path, "/acme/busy/"):
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		case !known:
			w.WriteHeader(http.StatusUnauthorized)
			return
		case revision != "main" && revision != commit:
			w.Header().Set("X-Error-Code", "RevisionNotFound")
			http.NotFound(w, r)
			return
		}
		w.Header().Set("X-Repo-Commit", commit)
		switch file {
		case "config.json":
			w.Header().Set("Etag", `"`+configID+`"`)
			serveText("{}")(w, r)
		case "unchecked":
			w.Header().Set("Etag", `"../x"`)
		case "onnx/model.onnx":
			w.Header().Set("X-Linked-Etag", fmt.Sprintf(`"%x"`, sha256.Sum256([]byte(weights))))
			w.Header().Set("X-Linked-Size", fmt.Sprint(len(weights)))
			http.Redirect(w, r, storage.URL, http.StatusFound)
		default:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(hub.Close)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "HF_") || strings.HasPrefix(name, "HUGGING") || name == "TRANSFORMERS_OFFLINE" {
			t.Setenv(name, "")
		}
	}
	home := t.TempDir()
	f.cache = filepath.Join(home, "hub", "models--acme--model")
	t.Setenv("HF_HOME", home)
	t.Setenv("HF_ENDPOINT", hub.URL)
	t.Setenv("HF_TOKEN", "secret")
	return f
}

// read opens the model anew, as another run would.
func read(t *testing.T, name, file string) (string, error) {
	repo, err := Open(name, nil)
	if err != nil {
		return "", err
	}
	path, err := repo.Path(t.Context(), file)
	if err != nil {
		return "", err
	}
	data, err := os.ReadFile(path)
	return string(data), err
}

func wantWeights(t *testing.T) {
	t.Helper()
	if got, err := read(t, "acme/model", "onnx/model.onnx"); got != weights {
		t.Errorf("got %d bytes, %v", len(got), err)
	}
}

func wantError(t *testing.T, name, file, want string) {
	t.Helper()
	if _, err := read(t, name, file); !strings.Contains(fmt.Sprint(err), want) || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%s: got %v, want %q", name, err, want)
	}
}

func TestDownloadsOnceIntoTheHubsLayout(t *testing.T) {
	f := newFakeHub(t)
	for run := range 2 {
		f.requests.Store(0)
		wantWeights(t)
		if got, err := read(t, "acme/model", "config.json"); got != "{}" {
			t.Fatal(got, err)
		}
		if _, err := read(t, "acme/model@"+commit, "absent.json"); !errors.Is(err, fs.ErrNotExist) {
			t.Fatal(err)
		}
		if run == 1 && f.requests.Load() != 0 {
			t.Errorf("a cached model cost %d requests", f.requests.Load())
		}
	}
	ref, _ := os.ReadFile(filepath.Join(f.cache, "refs/main"))
	target, _ := os.Readlink(filepath.Join(f.cache, "snapshots", commit, "config.json"))
	if string(ref) != commit || target != "../../blobs/"+configID || f.token.Load() != "Bearer secret" {
		t.Errorf("ref %s, link %s, token %s", ref, target, f.token.Load())
	}
}

func TestConcurrentRunsShareOneDownload(t *testing.T) {
	f := newFakeHub(t)
	var runs sync.WaitGroup
	for range 4 {
		runs.Go(func() { wantWeights(t) })
	}
	runs.Wait()
	if f.downloads.Load() != 1 {
		t.Errorf("%d downloads", f.downloads.Load())
	}
}

func TestCutDownloadIsReportedAndResumed(t *testing.T) {
	f := newFakeHub(t)
	f.serve.Store(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", fmt.Sprint(len(weights)))
		fmt.Fprint(w, weights[:3000])
	}))
	wantError(t, "acme/model", "onnx/model.onnx", "was cut after 3000 bytes")

	// Only a request for the rest alone gives the right file.
	f.serve.Store(serveText(strings.Repeat("x", 3000) + weights[3000:]))
	var done, total int64
	repo, _ := Open("acme/model", func(_ string, d, n int64) { done, total = d, n })
	if _, err := repo.Path(t.Context(), "onnx/model.onnx"); err != nil || done != 10000 || total != 10000 {
		t.Errorf("%v, after %d of %d bytes", err, done, total)
	}
	wantWeights(t)
}

func TestStalledDownloadEnds(t *testing.T) {
	f := newFakeHub(t)
	t.Setenv("HF_HUB_DOWNLOAD_TIMEOUT", "0.02")
	f.serve.Store(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	wantError(t, "acme/model", "onnx/model.onnx", "nothing arrived for 20ms")
}

func TestCorruptDownloadStaysOutOfTheCache(t *testing.T) {
	f := newFakeHub(t)
	f.serve.Store(serveText("x" + weights[1:]))
	wantError(t, "acme/model", "onnx/model.onnx", "is corrupt")
	f.serve.Store(serveText(weights))
	wantWeights(t)
}

func TestOfflineUsesOnlyTheCache(t *testing.T) {
	f := newFakeHub(t)
	t.Setenv("HF_HUB_OFFLINE", "1")
	wantError(t, "acme/model", "onnx/model.onnx", "HF_HUB_OFFLINE forbids")
	t.Setenv("HF_HUB_OFFLINE", "0")
	wantWeights(t)

	t.Setenv("HF_HUB_OFFLINE", "true")
	f.requests.Store(0)
	wantWeights(t)
	if _, err := read(t, "acme/model", "config.json"); !errors.Is(err, fs.ErrNotExist) {
		t.Error(err)
	}
	if err := os.Truncate(filepath.Join(f.cache, "snapshots", commit, "onnx/model.onnx"), 10); err != nil {
		t.Fatal(err)
	}
	wantError(t, "acme/model", "onnx/model.onnx", "is corrupt")
	if f.requests.Load() != 0 {
		t.Errorf("%d requests while offline", f.requests.Load())
	}
	t.Setenv("HF_HUB_OFFLINE", "")
	wantWeights(t)
}

func TestSavedToken(t *testing.T) {
	f := newFakeHub(t)
	t.Setenv("HF_TOKEN", "")
	if err := os.WriteFile(filepath.Join(os.Getenv("HF_HOME"), "token"), []byte("saved\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if wantWeights(t); f.token.Load() != "Bearer saved" {
		t.Errorf("sent %q", f.token.Load())
	}
}

func TestRefusals(t *testing.T) {
	newFakeHub(t)
	wantError(t, "acme/private", "config.json", "needs HF_TOKEN")
	wantError(t, "acme/model@v9", "config.json", "no revision v9")
	wantError(t, "acme/busy", "config.json", "cannot reach the hub")
	wantError(t, "acme/model", "unchecked", "no commit or checksum")
	wantError(t, "acme/model", "../config.json", "not a path inside")
	wantError(t, "acme/model@../x", "config.json", "not the name")
}
