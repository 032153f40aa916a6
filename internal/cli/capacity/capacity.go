// Package capacity refuses input with more live records than memory can hold, or
// than the user allows, before the process is killed for it.
//
// Its estimate of a record's memory errs low, so that by default it refuses only
// what could not have been labelled.
package capacity

import (
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/cli/progress"
)

// What a live record takes at the least, in bytes: for itself, for the neighbours
// and features of a text, and for each byte of text, number of a vector and edge.
const (
	recordBytes = 400
	indexBytes  = 900
	textBytes   = 3
	numberBytes = 4
	edgeBytes   = 16
)

// Limit bounds the live records. The zero Limit allows any number.
type Limit struct {
	Records int
	// Memory, in bytes, applies if Records is 0.
	Memory int64
}

// A Counter follows the live records of a stream.
type Counter struct {
	limit Limit
	// live has the records by the hashes of their ids.
	live  map[uint64]record
	bytes int64
}

type record struct {
	bytes uint32
	// source is a hash of the table that the record came from.
	source uint32
}

// NewCounter returns a Counter for a stream with no records yet.
func NewCounter(limit Limit) *Counter { return &Counter{limit: limit, live: map[uint64]record{}} }

// Add takes the next events. If one passes the limit, the error names it by place.
func (c *Counter) Add(events []ingest.Event, place func(i int) string) error {
	for i := 0; i < len(events) && c.limit != (Limit{}); i++ {
		if c.apply(&events[i]); c.load() > 1 {
			return &ingest.RecordError{Where: place(i), Err: c.refusal()}
		}
	}
	return nil
}

func (c *Counter) apply(e *ingest.Event) {
	id, source := xxhash.Sum64String(e.ID), uint32(xxhash.Sum64String(e.Source))
	switch e.Op {
	case ingest.PutText, ingest.PutVector, ingest.PutEdges:
		size := recordBytes + textBytes*int64(len(e.Text)) + numberBytes*int64(len(e.Vector)) + edgeBytes*int64(len(e.Edges))
		if e.Text != "" {
			size += indexBytes
		}
		now := record{uint32(min(size, 1<<31)), source}
		c.bytes += int64(now.bytes) - int64(c.live[id].bytes)
		c.live[id] = now
	case ingest.Delete:
		c.remove(id)
	case ingest.Truncate:
		for id, r := range c.live {
			if r.source == source {
				c.remove(id)
			}
		}
	}
}

func (c *Counter) remove(id uint64) {
	c.bytes -= int64(c.live[id].bytes)
	delete(c.live, id)
}

// load returns the share of the limit that is used.
func (c *Counter) load() float64 {
	if c.limit.Records > 0 {
		return float64(len(c.live)) / float64(c.limit.Records)
	}
	return float64(c.bytes) / float64(c.limit.Memory)
}

func (c *Counter) refusal() error {
	allowed := progress.Count(len(c.live) - 1)
	if c.limit.Records > 0 {
		return fmt.Errorf("the input has more than %s live records: raise --max-records if that is intended", allowed)
	}
	return fmt.Errorf("the input has more than %s live records, which is all that %s MiB of memory can hold: label a part of it, "+
		"use a machine or container with more memory, or set --max-records higher to try all the same", allowed, progress.Count(c.limit.Memory>>20))
}

// Check reads file ahead of the labelling, so that too many records are refused
// in seconds. It stops once the part that it has read shows that the whole is far
// within the limit. Other faults are left for the labelling to report. It closes file.
func Check(file *ingest.File, limit Limit) error {
	const enoughToJudge, margin = 1 << 20, 4
	defer file.Close()
	for c := NewCounter(limit); limit != (Limit{}); {
		events, err := file.Next(2048)
		if err != nil {
			break
		}
		if err := c.Add(events, file.Places()); err != nil {
			return err
		}
		if read, total := file.Progress(); read >= enoughToJudge && read < total && margin*c.load()*float64(total) < float64(read) {
			break
		}
	}
	return nil
}
