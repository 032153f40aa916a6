// Package recordbatch reads and writes Kafka's record batches (message format 2).
//
// kafka-go's own reader drops the header fields that read-committed consumers need,
// and its writer cannot set a producer id or a sequence number.
//
// Decoding gives only records whose checksum holds and whose transaction was not aborted. The
// next offset comes from the batch headers, so it also moves past batches with nothing to give.
package recordbatch

import (
	"hash/crc32"
	"time"
)

// Header is a record header. Keys may repeat.
type Header struct {
	Key   string
	Value []byte
}

// Record is one record of a partition. Key and Value are nil only for a true null.
type Record struct {
	Offset     int64
	Time       time.Time // zero if the record has none
	Key, Value []byte
	Headers    []Header
}

// Header returns the value of the last header with this key, or nil.
func (r *Record) Header(key string) []byte {
	for i := len(r.Headers) - 1; i >= 0; i-- {
		if r.Headers[i].Key == key {
			return r.Headers[i].Value
		}
	}
	return nil
}

// Where the header's fields start.
const (
	atBaseOffset      = 0
	atLength          = 8
	atLeaderEpoch     = 12 // the length counts from here
	atMagic           = 16
	atCRC             = 17
	atAttributes      = 21 // the checksum covers everything from here
	atLastOffsetDelta = 23
	atBaseTimestamp   = 27
	atMaxTimestamp    = 35
	atProducerID      = 43
	atProducerEpoch   = 51
	atBaseSequence    = 53
	atCount           = 57
	headerSize        = 61
)

// Bits of the attributes field.
const (
	codecMask     = 0x07
	logAppendTime = 0x08
	transactional = 0x10
	control       = 0x20
)

const magic = 2

var castagnoli = crc32.MakeTable(crc32.Castagnoli)
