package kafka

import (
	"context"
	"errors"
	"time"
)

// Range is the offsets of one partition from Start up to, but not including, End.
type Range struct {
	Partition
	TopicID    TopicID
	Start, End int64
}

// Scan visits the batches of committed records in a range, in order. It waits for
// transactions that are open within the range. The last batch may reach past its end.
func (r Reader) Scan(ctx context.Context, over Range, visit func(Batch) error) error {
	fetcher := r.NewFetcher()
	defer fetcher.Close()
	for next := over.Start; next < over.End; {
		batches, err := fetcher.Fetch(ctx, []Position{{over.Partition, next, over.TopicID}}, 500*time.Millisecond)
		if err != nil {
			return err
		}
		for _, batch := range batches {
			if err := visit(batch); err != nil {
				return err
			}
			next = batch.Next
		}
	}
	return nil
}

// Last returns the last committed record in a range that matches, or nil. It reads backwards
// in growing steps, and gives up once it has seen limit records. It also returns how many it saw.
func (r Reader) Last(ctx context.Context, over Range, limit int, matches func(Record) bool) (last *Record, seen int, err error) {
	part := over
	for step := int64(16); last == nil && seen < limit && part.End > over.Start; step, part.End = min(8*step, 1<<16), part.Start {
		part.Start = max(over.Start, part.End-step)
		err := r.Scan(ctx, part, func(batch Batch) error {
			for i, record := range batch.Records {
				if record.Offset >= part.End {
					break
				}
				if seen++; matches(record) {
					last = &batch.Records[i]
				}
			}
			return nil
		})
		if gap := (*GapError)(nil); errors.As(err, &gap) && gap.Offset < gap.Start {
			// Retention has just moved the start.
			over.Start, part.Start = gap.Start, part.End
		} else if err != nil {
			return nil, seen, err
		}
	}
	return last, seen, nil
}
