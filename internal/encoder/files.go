package encoder

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/dynlp/dynlp/internal/encoder/hub"
)

// files finds the files of a model, in a folder or on the hub.
type files struct {
	// path fails with fs.ErrNotExist for a file that the model lacks.
	path func(ctx context.Context, name string) (string, error)
	// where ends the sentence "there is no FILE".
	where string
}

// openFiles prefers a folder to a model of the same name on the hub.
func openFiles(options Options) (files, error) {
	info, err := os.Stat(options.Source)
	switch {
	case err == nil && info.IsDir():
		return folder(options.Source), nil
	case err == nil:
		return files{}, errors.New("this is a file. Name the folder that holds the model and its tokenizer.json")
	case !hub.IsName(options.Source):
		return files{}, fmt.Errorf("this is not a URL, a name on the hub such as Xenova/all-MiniLM-L6-v2, or a folder (%w)", errors.Unwrap(err))
	}
	repo, err := hub.Open(options.Source, options.OnDownload)
	if err != nil {
		return files{}, err
	}
	if repo.Offline() {
		return files{repo.Path, "in the cache, and HF_HUB_OFFLINE is set"}, nil
	}
	return files{repo.Path, "under that name on the hub"}, nil
}

func folder(root string) files {
	return files{where: "in the folder", path: func(_ context.Context, name string) (string, error) {
		path := filepath.Join(root, name)
		_, err := os.Stat(path)
		return path, err
	}}
}

func (f files) read(ctx context.Context, name string) ([]byte, error) {
	path, err := f.path(ctx, name)
	if err != nil {
		return nil, err
	}
	return os.ReadFile(path)
}

// readOptional decodes a JSON file, and leaves into alone if there is none.
func (f files) readOptional(ctx context.Context, name string, into any) error {
	data, err := f.read(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s is corrupt: %w", name, err)
	}
	return nil
}

// weights is an ONNX file, with a hash of it and of the data kept beside it.
type weights struct{ name, path, hash string }

// findWeights takes the file chosen, or else the first of the usual ones.
func (f files) findWeights(ctx context.Context, chosen string) (weights, error) {
	names := []string{"onnx/model.onnx", "model.onnx", "onnx/model_quantized.onnx", "model_quantized.onnx"}
	if chosen != "" {
		names = []string{chosen}
	}
	for _, name := range names {
		path, err := f.path(ctx, name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return weights{}, err
		}
		hash, err := f.hashWeights(ctx, name, path)
		return weights{name, path, hash}, err
	}
	return weights{}, fmt.Errorf("there is no %s %s. Choose a model with ONNX weights, "+
		"or export this one to a folder with `optimum-cli export onnx`", strings.Join(names[:min(2, len(names))], " or "), f.where)
}

func (f files) hashWeights(ctx context.Context, name, path string) (string, error) {
	paths := []string{path}
	// A model over 2 GB keeps its tensors in a second file.
	for _, suffix := range []string{"_data", ".data"} {
		if path, err := f.path(ctx, name+suffix); err == nil {
			paths = append(paths, path)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	hash := sha256.New()
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return "", err
		}
		_, err = io.Copy(hash, file)
		file.Close()
		if err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}
