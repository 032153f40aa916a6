package parse

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// zstdWindow is the largest window that the zstd command takes unasked.
const zstdWindow = 128 << 20

// unpack returns the content of a compressed stream, or nil if r is not one.
func unpack(r *bufio.Reader, limits Limits) (*unpacked, error) {
	head, _ := r.Peek(10) // a failure comes back with the next read
	u := &unpacked{packed: countingReader{r: r}, limits: limits, release: func() {}}
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		content, err := gzip.NewReader(&u.packed)
		if err != nil {
			return nil, damaged("gzip", err)
		}
		u.content, u.codec = content, "gzip"
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		window := uint64(max(zstdWindow, limits.UnpackedBytes))
		content, err := zstd.NewReader(&u.packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(min(window, 2<<30)))
		if err != nil {
			return nil, damaged("zstd", err)
		}
		u.content, u.codec, u.release = content, "zstd", content.Close
	case bytes.HasPrefix(head, []byte("BZh")) && bytes.HasSuffix(head, []byte("1AY&SY")):
		u.content, u.codec = bzip2.NewReader(&u.packed), "bzip2"
	default:
		return nil, nil
	}
	return u, nil
}

// unpacked reads decompressed content up to the limit on its size.
type unpacked struct {
	packed  countingReader
	content io.Reader
	codec   string
	release func()
	limits  Limits
	size    int64
	err     error
}

func (u *unpacked) Read(p []byte) (n int, err error) {
	if u.err != nil {
		return 0, u.err
	}
	n, u.err = u.content.Read(p)
	u.size += int64(n)
	switch {
	case u.size > u.limits.unpacked(u.packed.n), errors.Is(u.err, zstd.ErrWindowSizeExceeded), errors.Is(u.err, zstd.ErrDecoderSizeExceeded):
		u.err = u.limits.tooLarge(u.packed.n)
	case u.err != nil && !errors.Is(u.err, io.EOF):
		u.err = damaged(u.codec, u.err)
	}
	return n, u.err
}

// damaged does not wrap err, lest a file cut short be taken for one that ended.
func damaged(kind string, err any) error {
	return fmt.Errorf("its %s data is damaged or cut short (%v)", kind, err)
}

type countingReader struct {
	r io.Reader
	n int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}
