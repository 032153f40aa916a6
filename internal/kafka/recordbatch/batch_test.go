package recordbatch

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go/compress"
	"github.com/segmentio/kafka-go/protocol"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

var codecs = []compress.Compression{compress.None, compress.Gzip, compress.Snappy, compress.Lz4, compress.Zstd}

func randomRecords(random *rand.Rand, count int) []Record {
	field := func() []byte {
		if size := []int{-1, 0, 5, 63, 64, 9000}[random.IntN(6)]; size >= 0 {
			return bytes.Repeat([]byte{byte(random.Uint32())}, size)
		}
		return nil
	}
	records := make([]Record, count)
	for i := range records {
		records[i] = Record{Offset: int64(i), Time: time.UnixMilli(1 + random.Int64N(1<<42)), Key: field(), Value: field()}
		for range random.IntN(3) {
			records[i].Headers = append(records[i].Headers, Header{string(field()), field()})
		}
	}
	return records
}

func encode(t testing.TB, records []Record, origin Origin, codec compress.Compression) []byte {
	t.Helper()
	b, err := Append(nil, records, origin, codec)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func seal(b []byte) []byte {
	binary.BigEndian.PutUint32(b[atLength:], uint32(len(b)-atLeaderEpoch))
	binary.BigEndian.PutUint32(b[atCRC:], crc32.Checksum(b[atAttributes:], castagnoli))
	return b
}

func TestRoundTripInEveryCodec(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, codec := range codecs {
		records := randomRecords(random, 100)
		b := encode(t, records, Origin{}, codec)
		if got := compress.Compression(attributes(b) & codecMask); got != codec {
			t.Errorf("asked for %s, got %s", codec, got)
		}
		got, next, err := Decode(b, 0, nil)
		if err != nil || next != 100 || !reflect.DeepEqual(got, records) {
			t.Errorf("%s: %d records, next %d, error %v", codec, len(got), next, err)
		}
	}
}

func TestKafkaGoReadsWhatWeWrite(t *testing.T) {
	records := randomRecords(rand.New(rand.NewPCG(2, 0)), 50)
	b := encode(t, records, Origin{}, compress.None)
	var set protocol.RecordSet
	if _, err := set.ReadFrom(bytes.NewReader(append(binary.BigEndian.AppendUint32(nil, uint32(len(b))), b...))); err != nil {
		t.Fatal(err)
	}
	bound := headerSize
	for i, want := range records {
		bound += Size(&want)
		got, err := set.Records.ReadRecord()
		if err != nil {
			t.Fatal(err)
		}
		value, _ := protocol.ReadAll(got.Value)
		if got.Offset != want.Offset || !got.Time.Equal(want.Time) || !bytes.Equal(value, want.Value) || len(got.Headers) != len(want.Headers) {
			t.Fatalf("record %d differs", i)
		}
	}
	if _, err := set.Records.ReadRecord(); err != io.EOF || len(b) > bound { //nolint:errorlint // as io.Reader's
		t.Fatalf("then %v; %d bytes against a bound of %d", err, len(b), bound)
	}
}

// log builds a partition from steps: "1:a,b" is a batch in producer 1's transaction, "0:a" one
// outside any, "1:COMMIT" and "1:ABORT" are markers, and "0:_,_" is a batch that compaction emptied.
func log(t testing.TB, steps string) (batches [][]byte) {
	var offset int64
	for step := range strings.FieldsSeq(steps) {
		origin := Origin{ProducerID: int64(step[0] - '0'), Transactional: step[0] != '0'}
		var records []Record
		for value := range strings.SplitSeq(step[2:], ",") {
			records = append(records, Record{Time: time.UnixMilli(1), Value: []byte(value)})
		}
		marker := slices.Index([]string{"ABORT", "COMMIT"}, step[2:])
		if marker >= 0 {
			records[0].Key = []byte{0, 0, 0, byte(marker)}
		}
		b := encode(t, records, origin, compress.None)
		if marker >= 0 {
			b[atAttributes+1] |= control
		}
		if step[2] == '_' {
			b = binary.BigEndian.AppendUint32(b[:atCount], 0)
		}
		binary.BigEndian.PutUint64(b, uint64(offset))
		offset += int64(len(records))
		batches = append(batches, seal(b))
	}
	return batches
}

func values(records []Record) string {
	var out []string
	for _, r := range records {
		out = append(out, fmt.Sprintf("%s@%d", r.Value, r.Offset))
	}
	return strings.Join(out, " ")
}

func TestOnlyCommittedRecordsAreDelivered(t *testing.T) {
	type aborted = []wire.AbortedTransaction
	at := func(producer, offset int64) wire.AbortedTransaction {
		return wire.AbortedTransaction{ProducerID: producer, FirstOffset: offset}
	}
	for _, c := range []struct {
		name, log string
		from      int64
		aborted   aborted
		want      string
		next      int64
	}{
		{"ends in a marker", "1:a,b 1:COMMIT", 0, nil, "a@0 b@1", 3},
		{"interleaved", "1:x 2:a 0:b 1:x 1:ABORT 2:COMMIT", 0, aborted{at(1, 0)}, "a@1 b@2", 6},
		{"one producer by turns", "1:x 1:ABORT 1:a 1:COMMIT 1:x 1:ABORT", 0, aborted{at(1, 4), at(1, 0)}, "a@2", 6},
		{"from inside a batch", "0:x,x,a", 2, nil, "a@2", 3},
		{"from inside an aborted transaction", "1:x 1:x 1:ABORT 1:a 1:COMMIT", 1, aborted{at(1, 0)}, "a@3", 5},
		{"empty batches in a row", "0:_,_ 0:_ 0:a", 0, nil, "a@3", 4},
		{"an empty batch at the tail", "0:a 0:_,_,_", 1, nil, "", 4},
	} {
		records, next, err := Decode(slices.Concat(log(t, c.log)...), c.from, c.aborted)
		if err != nil || values(records) != c.want || next != c.next {
			t.Errorf("%s: got %q, next %d, error %v", c.name, values(records), next, err)
		}
	}
}

func TestLogAppendTimeOverridesTheRecords(t *testing.T) {
	b := encode(t, []Record{{Time: time.UnixMilli(1)}, {Time: time.UnixMilli(2)}}, Origin{}, compress.None)
	b[atAttributes+1] |= logAppendTime
	binary.BigEndian.PutUint64(b[atMaxTimestamp:], 77)
	records, _, err := Decode(seal(b), 0, nil)
	if err != nil || records[0].Time.UnixMilli() != 77 || records[1].Time.UnixMilli() != 77 {
		t.Fatalf("got %v, %v", records, err)
	}
}

func TestCutBatchWaitsForTheNextFetch(t *testing.T) {
	batches := log(t, "0:a 0:b")
	for cut := range len(batches[1]) {
		records, next, err := Decode(slices.Concat(batches[0], batches[1][:cut]), 0, nil)
		if err != nil || values(records) != "a@0" || next != 1 {
			t.Fatalf("cut at %d: got %q, next %d, error %v", cut, values(records), next, err)
		}
	}
}

func TestAnyDamageAfterTheLengthIsRefused(t *testing.T) {
	batches := log(t, "0:a 0:b,c")
	for at := atMagic; at < len(batches[1]); at++ {
		damaged := slices.Clone(batches[1])
		damaged[at] ^= 1
		records, next, err := Decode(slices.Concat(batches[0], damaged), 0, nil)
		if err == nil || values(records) != "a@0" || next != 1 {
			t.Fatalf("byte %d: got %q, next %d, error %v", at, values(records), next, err)
		}
	}
}

// FuzzDecode also mends the length and checksum, or the fuzzer would never get past them.
func FuzzDecode(f *testing.F) {
	for _, codec := range codecs {
		r := Record{Time: time.UnixMilli(1), Key: []byte("k"), Value: bytes.Repeat([]byte("v"), compressFrom), Headers: []Header{{"h", nil}}}
		f.Add(encode(f, []Record{r, {}}, Origin{}, codec))
	}
	f.Add(slices.Concat(log(f, "1:x 1:ABORT 0:_ 0:a")...))
	f.Fuzz(func(t *testing.T, data []byte) {
		inputs := [][]byte{data}
		if len(data) >= headerSize {
			inputs = append(inputs, seal(slices.Clone(data)))
		}
		for _, input := range inputs {
			records, next, _ := Decode(input, 0, []wire.AbortedTransaction{{ProducerID: 1}})
			for i, r := range records {
				if r.Offset < 0 || r.Offset >= next || i > 0 && r.Offset <= records[i-1].Offset {
					t.Fatalf("record %d has offset %d, with next %d", i, r.Offset, next)
				}
			}
		}
	})
}

func BenchmarkBatch(b *testing.B) {
	records := make([]Record, 5000)
	for i := range records {
		records[i] = Record{Time: time.UnixMilli(1), Key: fmt.Append(nil, i), Value: fmt.Appendf(nil, `{"id":"%d","label":"positive","confidence":%f}`, i, rand.Float64())}
	}
	for _, codec := range codecs {
		encoded := encode(b, records, Origin{}, codec)
		b.Run("encode/"+codec.String(), func(b *testing.B) {
			for b.Loop() {
				encode(b, records, Origin{}, codec)
			}
		})
		b.Run("decode/"+codec.String(), func(b *testing.B) {
			for b.Loop() {
				_, _, _ = Decode(encoded, 0, nil)
			}
		})
	}
}
