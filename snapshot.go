package dynlp

import (
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/engine"
)

// A snapshot is a gzip stream, which brings a checksum. It holds snapshotMagic,
// the format's number, and then each key and value behind its length.
const (
	snapshotMagic  = "dynlp snapshot\n"
	snapshotFormat = 1
)

// Save writes the whole state, texts included, in the form that [Load] reads.
// From then on the labeller keeps a copy of what it wrote, in memory.
func (l *Labeller) Save(w io.Writer) error {
	if err := l.engine.Err(); err != nil {
		return fmt.Errorf("nothing can be saved after a failure: %w", nameOptions(err))
	}
	l.engine.Save(l.saved.Put)
	packed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is valid.
	_, err := packed.Write(binary.AppendUvarint([]byte(snapshotMagic), snapshotFormat))
	if err != nil {
		return err
	}
	var entry []byte
	err = l.saved.Scan(nil, func(key, value []byte) error {
		entry = kv.AppendBytes(kv.AppendBytes(entry[:0], key), value)
		_, err := packed.Write(entry)
		return err
	})
	return cmp.Or(err, packed.Close())
}

// Load returns the labeller that [Labeller.Save] wrote, in this version or an
// earlier one. Model, MultiLabel, K, Exact and PlainTFIDF must be as they were.
func Load(r io.Reader, options Options) (*Labeller, error) {
	config, err := options.config()
	if err != nil {
		return nil, err
	}
	saved, err := readSnapshot(r)
	if err != nil {
		return nil, fmt.Errorf("cannot read what Labeller.Save wrote: %w", err)
	}
	e, err := engine.Load(config, saved.Scan)
	if err != nil {
		return nil, nameOptions(err)
	}
	return &Labeller{engine: e, encoder: options.Encoder, saved: saved}, nil
}

func readSnapshot(r io.Reader) (kv.Memory, error) {
	packed, err := gzip.NewReader(r)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(packed)
	if err != nil {
		return nil, err
	}
	in := kv.NewReader(data)
	if string(in.Take(len(snapshotMagic))) != snapshotMagic {
		return nil, errors.New("this is some other file")
	}
	if format := in.Uvarint(); format > snapshotFormat {
		return nil, fmt.Errorf("it has format %d, and this version of dynlp reads up to %d: upgrade dynlp", format, snapshotFormat)
	}
	saved := kv.Memory{}
	for in.Len() > 0 {
		saved.Put(in.Bytes(), in.Bytes())
	}
	return saved, in.Err()
}
