package recordbatch

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/segmentio/kafka-go/compress"
)

const maxExpanded = 256 << 20 // of one batch

var errTooLarge = fmt.Errorf("it expands to more than %d MiB", maxExpanded>>20)

// expand returns a batch's records, decompressed. It goes round kafka-go's snappy and zstd
// readers, which allocate whatever length the data claims.
func expand(b []byte) (body []byte, err error) {
	body = b[headerSize:]
	compression := compress.Compression(attributes(b) & codecMask)
	switch compression {
	case compress.None:
	case compress.Snappy:
		body, err = expandSnappy(body)
	case compress.Zstd:
		body, err = zstdDecoder().DecodeAll(body, nil)
	case compress.Gzip, compress.Lz4:
		body, err = expandStream(compression.Codec(), body)
	default:
		return nil, fmt.Errorf("compression codec %d is unknown", compression)
	}
	if err != nil {
		return nil, fmt.Errorf("the batch is not valid %s: %w", compression, err)
	}
	return body, nil
}

var zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxExpanded)) // only a wrong option fails
	return decoder
})

func expandStream(codec compress.Codec, packed []byte) ([]byte, error) {
	r := codec.NewReader(bytes.NewReader(packed))
	defer r.Close()
	out := bytes.NewBuffer(make([]byte, 0, 3*len(packed)+bytes.MinRead))
	if _, err := out.ReadFrom(io.LimitReader(r, maxExpanded+1)); err != nil {
		return nil, err
	}
	if out.Len() > maxExpanded {
		return nil, errTooLarge
	}
	return out.Bytes(), nil
}

// expandSnappy reads both forms: librdkafka's one block, and Java's header and sized blocks.
func expandSnappy(packed []byte) (out []byte, err error) {
	const framing, framingSize = "\x82SNAPPY\x00", 16
	if len(packed) < framingSize || !bytes.HasPrefix(packed, []byte(framing)) {
		return appendSnappy(nil, packed)
	}
	out = make([]byte, 0, 2*len(packed))
	for packed = packed[framingSize:]; len(packed) > 0 && err == nil; {
		if len(packed) < 4 || int64(binary.BigEndian.Uint32(packed)) > int64(len(packed)-4) {
			return nil, io.ErrUnexpectedEOF
		}
		end := 4 + int(binary.BigEndian.Uint32(packed))
		out, err = appendSnappy(out, packed[4:end])
		packed = packed[end:]
	}
	return out, err
}

func appendSnappy(out, block []byte) ([]byte, error) {
	const maxRatio = 22 // the densest element copies 64 bytes with 3
	size, err := s2.DecodedLen(block)
	switch {
	case err != nil || size/maxRatio > len(block):
		return nil, s2.ErrCorrupt
	case size > maxExpanded-len(out):
		return nil, errTooLarge
	}
	out = slices.Grow(out, size)
	_, err = s2.Decode(out[len(out):len(out)+size], block)
	return out[:len(out)+size], err
}
