package recordbatch

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"time"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

const (
	enough    = 16 << 20 // Decode stops after this much, so that a high ratio cannot fill memory
	minRecord = 7        // a length, attributes, two deltas, two nulls and a header count
)

var errMalformed = errors.New("a record does not fit its batch")

// Decode returns the committed records at or after offset from, and the offset to fetch next.
// It passes over markers, aborted transactions and batches that compaction emptied.
// Records alias data. On an error, records and next cover the sound batches before it.
func Decode(data []byte, from int64, aborted []wire.AbortedTransaction) (records []Record, next int64, err error) {
	filter := newAbortFilter(aborted)
	next = from
	for expanded := 0; len(data) > atMagic && expanded < enough; {
		if data[atMagic] != magic {
			return records, next, fmt.Errorf("message format %d is not supported, only format 2 (Kafka 0.11 and later)", data[atMagic])
		}
		size := atLeaderEpoch + int64(int32At(data, atLength))
		if size < headerSize {
			return records, next, errors.New("the batch is shorter than its header")
		}
		if size > int64(len(data)) {
			break // brokers cut the last batch at the byte limit
		}
		b := data[:size]
		data = data[size:]
		if crc32.Checksum(b[atAttributes:], castagnoli) != binary.BigEndian.Uint32(b[atCRC:]) {
			return records, next, errors.New("the batch fails its checksum")
		}

		last := int64At(b, atBaseOffset) + int64(int32At(b, atLastOffsetDelta))
		if last < 0 || last == math.MaxInt64 {
			return records, next, errors.New("the batch's offsets are out of range")
		}
		if filter.delivers(b, last) && last >= next && int32At(b, atCount) != 0 {
			body, err := expand(b)
			if err != nil {
				return records, next, err
			}
			more, err := appendRecords(records, b, body, next, last)
			if err != nil {
				return records, next, err
			}
			records = more
			expanded += len(body)
		}
		next = max(next, last+1)
	}
	return records, next, nil
}

// abortFilter follows which producers are inside an aborted transaction.
type abortFilter struct {
	ahead   []wire.AbortedTransaction // by first offset
	aborted map[int64]bool
}

func newAbortFilter(aborted []wire.AbortedTransaction) abortFilter {
	byOffset := func(a, b wire.AbortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) }
	return abortFilter{slices.SortedFunc(slices.Values(aborted), byOffset), map[int64]bool{}}
}

// delivers must see every batch, in order.
func (f *abortFilter) delivers(b []byte, last int64) bool {
	for len(f.ahead) > 0 && f.ahead[0].FirstOffset <= last {
		f.aborted[f.ahead[0].ProducerID] = true
		f.ahead = f.ahead[1:]
	}
	producer := int64At(b, atProducerID)
	if attributes(b)&control != 0 {
		if isAbortMarker(b) {
			delete(f.aborted, producer)
		}
		return false
	}
	return attributes(b)&transactional == 0 || !f.aborted[producer]
}

// isAbortMarker reads a control record's key: a version, then the type, where 0 is abort.
func isAbortMarker(b []byte) bool {
	base := int64At(b, atBaseOffset)
	markers, err := appendRecords(nil, b, b[headerSize:], base, base)
	return err == nil && len(markers) == 1 && len(markers[0].Key) >= 4 && binary.BigEndian.Uint16(markers[0].Key[2:]) == 0
}

// appendRecords parses the body of batch b and keeps the records from offset from.
func appendRecords(records []Record, b, body []byte, from, last int64) ([]Record, error) {
	count := int(int32At(b, atCount))
	if count < 0 || count > len(body)/minRecord {
		return nil, errMalformed
	}
	records = slices.Grow(records, count)
	base, baseTime := int64At(b, atBaseOffset), int64At(b, atBaseTimestamp)
	all := cursor{rest: body}
	for range count {
		c := cursor{rest: all.bytes()}
		c.take(1) // attributes, unused
		millis := baseTime + c.varint()
		r := Record{Offset: base + c.varint(), Key: c.bytes(), Value: c.bytes(), Headers: c.headers()}
		if all.failed || c.failed || len(c.rest) != 0 || r.Offset > last {
			return nil, errMalformed
		}
		if attributes(b)&logAppendTime != 0 {
			millis = int64At(b, atMaxTimestamp)
		}
		if millis >= 0 {
			r.Time = time.UnixMilli(millis)
		}
		if r.Offset >= from {
			records = append(records, r)
			from = r.Offset + 1
		}
	}
	if len(all.rest) != 0 {
		return nil, errMalformed
	}
	return records, nil
}

// cursor reads a record's fields. After a failure it returns zeros.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) fail() { c.rest, c.failed = nil, true }

func (c *cursor) varint() int64 {
	v, n := binary.Varint(c.rest)
	if n <= 0 {
		c.fail()
		return 0
	}
	c.rest = c.rest[n:]
	return v
}

func (c *cursor) take(n int64) []byte {
	if n > int64(len(c.rest)) {
		c.fail()
		return nil
	}
	b := c.rest[:n:n]
	c.rest = c.rest[n:]
	return b
}

func (c *cursor) bytes() []byte {
	if n := c.varint(); n >= 0 {
		return c.take(n)
	}
	return nil
}

func (c *cursor) headers() []Header {
	n := c.varint()
	if n < 0 || n > int64(len(c.rest)/2) {
		c.fail()
		return nil
	}
	if n == 0 {
		return nil
	}
	headers := make([]Header, n)
	for i := range headers {
		headers[i] = Header{Key: string(c.bytes()), Value: c.bytes()}
	}
	return headers
}

func attributes(b []byte) uint16     { return binary.BigEndian.Uint16(b[atAttributes:]) }
func int32At(b []byte, at int) int32 { return int32(binary.BigEndian.Uint32(b[at:])) }
func int64At(b []byte, at int) int64 { return int64(binary.BigEndian.Uint64(b[at:])) }
