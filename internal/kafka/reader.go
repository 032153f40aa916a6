package kafka

import (
	"context"
	"time"
)

// Reader lists a cluster's offsets and reads its committed records. It is safe for concurrent use.
type Reader struct{ cluster *cluster }

// ReadAll visits a topic's committed records, each partition's in order, up to the
// present high watermarks. It waits for the transactions that are open below them.
func (r Reader) ReadAll(ctx context.Context, topic Topic, visit func(Partition, Record)) error {
	next, err := r.StartOffsets(ctx, topic.All())
	if err != nil {
		return err
	}
	ends, err := r.EndOffsets(ctx, topic.All())
	if err != nil {
		return err
	}
	fetcher := r.NewFetcher()
	defer fetcher.Close()
	for {
		var from []Position
		for partition, offset := range next {
			if offset < ends[partition] {
				from = append(from, Position{partition, offset, topic.ID})
			}
		}
		if len(from) == 0 {
			return nil
		}
		batches, err := fetcher.Fetch(ctx, from, 200*time.Millisecond)
		if err != nil {
			return err
		}
		for _, batch := range batches {
			for _, record := range batch.Records {
				visit(batch.Partition, record)
			}
			next[batch.Partition] = batch.Next
		}
	}
}
