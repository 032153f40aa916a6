package parse

import (
	"bytes"
	"errors"
	"io"
)

const blockSize = 1 << 20

// A block is the unread part of a text, held so that records can be cut from
// it in place. Every line in it ends in \n or \r\n.
type block struct {
	r    io.Reader
	buf  []byte
	data []byte // the unread part of buf
	line int64  // of data[0]
	size int
	eof  bool
	// filled counts the bytes read. If trackCRs is set, loneCRs are the offsets at which \r became \n.
	filled   int64
	trackCRs bool
	loneCRs  []int64
}

// offset returns the place of data[0] in the text.
func (b *block) offset() int64 { return b.filled - int64(len(b.data)) }

// newBlock takes the size of the text where that is known to be small, or else blockSize.
func newBlock(r io.Reader, size int) *block { return &block{r: r, line: 1, size: size} }

// fill reads more. Earlier slices of data become invalid. It at least doubles
// what is held, so that scanning a long record again after each fill stays linear.
func (b *block) fill() error {
	held := len(b.data)
	if size := max(b.size, 2*held); size > len(b.buf) {
		b.buf = make([]byte, size)
	}
	copy(b.buf, b.data)
	end := held
	for end < len(b.buf) && !b.eof {
		n, err := b.r.Read(b.buf[end:])
		end += n
		if b.eof = errors.Is(err, io.EOF); err != nil && !b.eof {
			return err
		}
	}
	b.data, b.filled = b.buf[:end], b.filled+int64(end-held)
	b.unifyLineEnds(max(held-1, 0))
	return nil
}

// unifyLineEnds turns each lone \r into \n. One at the very end waits for the next fill.
func (b *block) unifyLineEnds(from int) {
	for rest := b.data[from:]; ; {
		i := bytes.IndexByte(rest, '\r')
		if i < 0 || i == len(rest)-1 && !b.eof {
			return
		}
		if i == len(rest)-1 || rest[i+1] != '\n' {
			if rest[i] = '\n'; b.trackCRs {
				b.loneCRs = append(b.loneCRs, b.filled-int64(len(rest)-i))
			}
		}
		rest = rest[i+1:]
	}
}

func (b *block) advance(n int) {
	b.line += int64(bytes.Count(b.data[:n], []byte{'\n'}))
	b.data = b.data[n:]
}

// skipEmptyLines leaves the last byte, which may be half of a line end.
func (b *block) skipEmptyLines() {
	if len(b.data) > 0 && b.data[0] <= '\r' {
		b.advance(len(b.data) - len(bytes.TrimLeft(b.data[:len(b.data)-1], "\r\n")) - 1)
	}
}

// skipLine drops the rest of a line of any length.
func (b *block) skipLine() error {
	for {
		if i := bytes.IndexByte(b.data, '\n'); i >= 0 {
			b.advance(i + 1)
			return nil
		}
		if b.data = b.data[len(b.data):]; b.eof {
			return nil
		}
		if err := b.fill(); err != nil {
			return err
		}
	}
}
