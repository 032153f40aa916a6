package hub

import (
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

var errChecksum = errors.New("its checksum is not the one that the hub gave")

// cacheError drops the chain on purpose: a missing folder of the cache must not
// pass for a file that the model lacks.
func cacheError(err error) error {
	return fmt.Errorf("cannot write to the cache of models: %s. Set HF_HOME to a folder that can be written", err.Error())
}

// verifyCached checks a snapshot's file against the name of the blob that it
// links to. A cache that was copied without its links has no checksums.
func verifyCached(path string) error {
	blob, _ := os.Readlink(path)
	if checksum := filepath.Base(blob); checksumPattern.MatchString(checksum) {
		return verify(path, checksum)
	}
	_, err := os.Stat(path)
	return err
}

// verify checks the SHA-256 of a large file, or the Git blob id of a small one.
func verify(path, checksum string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if len(checksum) == 2*sha1.Size {
		info, err := file.Stat()
		if err != nil {
			return err
		}
		hash = sha1.New()
		fmt.Fprintf(hash, "blob %d\x00", info.Size())
	}
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	if hex.EncodeToString(hash.Sum(nil)) != checksum {
		return errChecksum
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func writeFile(path, content string) error {
	return replace(path, func(temporary string) error { return os.WriteFile(temporary, []byte(content), 0o666) })
}

func link(blob, path string) error {
	target, err := filepath.Rel(filepath.Dir(path), blob)
	if err != nil {
		return err
	}
	return replace(path, func(temporary string) error {
		if os.Symlink(target, temporary) == nil {
			return nil
		}
		// Some file systems have no links.
		return os.Rename(blob, temporary)
	})
}

// replace makes path in one step, since other processes share the cache.
func replace(path string, create func(temporary string) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	temporary := path + "." + rand.Text()
	defer os.Remove(temporary)
	if err := create(temporary); err != nil {
		return err
	}
	return os.Rename(temporary, path)
}
