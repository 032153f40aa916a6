package changelog

import (
	"context"
	"math"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/state"
)

// tailRecords is how far from the end to look for a checkpoint, in case something strayed in after it.
const tailRecords = 1000

// Tail is what the end of a log says about it.
type Tail struct {
	Start, End int64
	// Checkpoint is the last one, or nil.
	Checkpoint []byte
	// Partial says that it belongs to an upload that has not finished.
	Partial bool
	// Foreign says that the log holds records, and that they are not a changelog's.
	Foreign bool
}

// Tail reads the end of the log. With fenced, the caller has ended all transactions on the
// log, and sees everything. Otherwise it sees what precedes the open ones, and does not wait.
func (l *Log) Tail(ctx context.Context, fenced bool) (tail Tail, err error) {
	if tail.Start, tail.End, err = l.Span(ctx); err != nil {
		return tail, err
	}
	if !fenced {
		stable, err := l.Client.Reader().StableOffsets(ctx, []kafka.Partition{l.partition()})
		if err != nil {
			return tail, err
		}
		tail.End = stable[l.partition()]
	}
	last, seen, err := l.Client.Reader().Last(ctx, l.offsets(tail.Start, tail.End), tailRecords, func(record kafka.Record) bool {
		_, whole := state.Whole(record.Value)
		return whole && (string(record.Key) == CheckpointKey || string(record.Key) == uploadKey)
	})
	if last == nil {
		tail.Foreign = seen > 0
		return tail, err
	}
	tail.Checkpoint, _ = state.Whole(last.Value)
	tail.Partial = string(last.Key) == uploadKey
	return tail, nil
}

// Lookup returns a scan that finds a single key, given whole, by reading back from the tail.
// It suits keys that most commits write, and passes over a value that is split.
func (l *Log) Lookup(ctx context.Context, tail Tail) kv.Scan {
	return func(key []byte, visit func(key, value []byte) error) error {
		last, _, err := l.Client.Reader().Last(ctx, l.offsets(tail.Start, tail.End), math.MaxInt,
			func(record kafka.Record) bool { return string(record.Key) == string(key) })
		if last == nil {
			return err
		}
		if value, whole := state.Whole(last.Value); whole {
			return visit(key, value)
		}
		return nil
	}
}

// Checkpoints visits every checkpoint that the log still holds.
func (l *Log) Checkpoints(ctx context.Context, visit func(checkpoint []byte) error) error {
	return l.scanAll(ctx, func(record kafka.Record) error {
		if value, whole := state.Whole(record.Value); whole && string(record.Key) == CheckpointKey {
			return visit(value)
		}
		return nil
	})
}

// keys returns those that have a value in the log.
func (l *Log) keys(ctx context.Context) (map[string]bool, error) {
	present := map[string]bool{}
	return present, l.scanAll(ctx, func(record kafka.Record) error {
		if record.Value == nil {
			delete(present, string(record.Key))
		} else {
			present[string(record.Key)] = true
		}
		return nil
	})
}

func (l *Log) scanAll(ctx context.Context, visit func(kafka.Record) error) error {
	start, end, err := l.Span(ctx)
	if err != nil {
		return err
	}
	return l.Client.Reader().Scan(ctx, l.offsets(start, end), func(batch kafka.Batch) error {
		for _, record := range batch.Records {
			if err := visit(record); err != nil {
				return err
			}
		}
		return nil
	})
}

func (l *Log) offsets(start, end int64) kafka.Range {
	return kafka.Range{Partition: l.partition(), TopicID: l.Topic.ID, Start: start, End: end}
}
