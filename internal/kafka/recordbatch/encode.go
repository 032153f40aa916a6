package recordbatch

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"

	"github.com/segmentio/kafka-go/compress"
)

// compressFrom is the smallest body worth a codec's framing and set-up.
const compressFrom = 512

// Origin is what lets a broker drop a batch that it has seen before, or whose writer was fenced.
type Origin struct {
	ProducerID    int64
	Epoch         int16
	Sequence      int32 // of the first record
	Transactional bool
}

// Size is an upper bound on the bytes that r takes in an uncompressed batch.
func Size(r *Record) int {
	const lengths = 5 + 1 + 10 + 5 + 5 + 5 + 5
	n := lengths + len(r.Key) + len(r.Value)
	for _, h := range r.Headers {
		n += 10 + len(h.Key) + len(h.Value)
	}
	return n
}

// Append adds one batch of one or more records to dst. It ignores their offsets.
func Append(dst []byte, records []Record, origin Origin, compression compress.Compression) ([]byte, error) {
	room := headerSize
	for i := range records {
		room += Size(&records[i])
	}
	start := len(dst)
	dst = append(slices.Grow(dst, room), make([]byte, headerSize)...)
	baseTime := records[0].Time.UnixMilli()
	maxTime := baseTime
	for i := range records {
		millis := records[i].Time.UnixMilli()
		maxTime = max(maxTime, millis)
		dst = appendRecord(dst, &records[i], millis-baseTime, int64(i))
	}

	var flags uint16
	if origin.Transactional {
		flags |= transactional
	}
	if body := dst[start+headerSize:]; compression != compress.None && len(body) >= compressFrom {
		packed := bytes.NewBuffer(make([]byte, 0, len(body)/2))
		w := compression.Codec().NewWriter(packed)
		_, err := w.Write(body)
		if err = errors.Join(err, w.Close()); err != nil {
			return nil, err
		}
		if packed.Len() < len(body) {
			dst = append(dst[:start+headerSize], packed.Bytes()...)
			flags |= uint16(compression)
		}
	}

	b, be := dst[start:], binary.BigEndian
	be.PutUint32(b[atLength:], uint32(len(b)-atLeaderEpoch))
	be.PutUint32(b[atLeaderEpoch:], math.MaxUint32) // -1: the broker fills it in
	b[atMagic] = magic
	be.PutUint16(b[atAttributes:], flags)
	be.PutUint32(b[atLastOffsetDelta:], uint32(len(records)-1))
	be.PutUint64(b[atBaseTimestamp:], uint64(baseTime))
	be.PutUint64(b[atMaxTimestamp:], uint64(maxTime))
	be.PutUint64(b[atProducerID:], uint64(origin.ProducerID))
	be.PutUint16(b[atProducerEpoch:], uint16(origin.Epoch))
	be.PutUint32(b[atBaseSequence:], uint32(origin.Sequence))
	be.PutUint32(b[atCount:], uint32(len(records)))
	be.PutUint32(b[atCRC:], crc32.Checksum(b[atAttributes:], castagnoli))
	return dst, nil
}

func appendRecord(dst []byte, r *Record, timeDelta, offsetDelta int64) []byte {
	size := 1 + varintSize(timeDelta) + varintSize(offsetDelta) +
		fieldSize(len(r.Key)) + fieldSize(len(r.Value)) + varintSize(int64(len(r.Headers)))
	for _, h := range r.Headers {
		size += fieldSize(len(h.Key)) + fieldSize(len(h.Value))
	}
	dst = append(binary.AppendVarint(dst, int64(size)), 0)
	dst = binary.AppendVarint(binary.AppendVarint(dst, timeDelta), offsetDelta)
	dst = appendField(appendField(dst, r.Key), r.Value)
	dst = binary.AppendVarint(dst, int64(len(r.Headers)))
	for _, h := range r.Headers {
		dst = append(binary.AppendVarint(dst, int64(len(h.Key))), h.Key...)
		dst = appendField(dst, h.Value)
	}
	return dst
}

func appendField(dst, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(dst, -1)
	}
	return append(binary.AppendVarint(dst, int64(len(field))), field...)
}

// fieldSize also holds for a null, whose length of -1 takes one byte like 0.
func fieldSize(n int) int { return varintSize(int64(n)) + n }

func varintSize(v int64) int { return (bits.Len64(uint64(v<<1^v>>63)|1) + 6) / 7 }
