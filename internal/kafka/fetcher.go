package kafka

import (
	"context"
	"sync"
	"time"

	"github.com/dynlp/dynlp/internal/kafka/recordbatch"
)

type (
	// Record is a committed record. Its bytes are never reused, but share a buffer with its
	// neighbours': copy what is kept for long.
	Record = recordbatch.Record
	// Header is a record header.
	Header = recordbatch.Header
)

// Position is where to read a partition next.
type Position struct {
	Partition
	Offset  int64
	TopicID TopicID // if set, another topic of the same name is a RecreatedError
}

// Batch is what one fetch brought for one partition.
type Batch struct {
	Partition
	Records []Record
	Next    int64 // the next offset to fetch; it also moves past markers and aborted records
	Stable  int64 // the partition's last stable offset
}

// Fetcher reads committed records. It is for one goroutine.
type Fetcher struct {
	reader     Reader
	ctx        context.Context // outlives each Fetch, as the requests do
	cancel     context.CancelFunc
	running    sync.WaitGroup
	answers    chan []answer
	partitions map[Partition]*partitionState
	requests   int
}

// partitionState is the Fetcher's knowledge of one partition.
type partitionState struct {
	asked   Position // of the request under way, or of held
	busy    bool
	held    *answer // arrived, and not yet wanted
	failing backoff
	lost    time.Duration // if not zero: wait this long, then look the leader up again
}

// answer is the outcome of a fetch, or of looking up a leader.
type answer struct {
	from  Position
	batch Batch
	again bool // it holds no batch, and without an error the fetch can be sent
	err   error
}

// NewFetcher returns a Fetcher, which must be closed.
func (r Reader) NewFetcher() *Fetcher {
	ctx, cancel := context.WithCancel(context.Background())
	return &Fetcher{reader: r, ctx: ctx, cancel: cancel, answers: make(chan []answer), partitions: map[Partition]*partitionState{}}
}

// Close ends the requests under way.
func (f *Fetcher) Close() {
	f.cancel()
	f.running.Wait()
}

// Fetch returns what is at the given positions as soon as one broker answers: at most one Batch
// for each partition, perhaps without records. After about wait it returns with nothing.
//
// The caller holds the positions, and pauses a partition by leaving it out. Requests stay under
// way between calls, so an idle or absent broker does not hold up the others.
func (f *Fetcher) Fetch(ctx context.Context, from []Position, wait time.Duration) ([]Batch, error) {
	timer := time.NewTimer(max(wait, time.Millisecond))
	defer timer.Stop()
	for {
		f.drain()
		if batches, err := f.collect(from); len(batches) > 0 || err != nil {
			return batches, err
		}
		f.launch(from, wait)
		select {
		case answers := <-f.answers:
			f.receive(answers)
		case <-timer.C:
			return nil, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (f *Fetcher) drain() {
	for {
		select {
		case answers := <-f.answers:
			f.receive(answers)
		default:
			return
		}
	}
}

func (f *Fetcher) receive(answers []answer) {
	for _, a := range answers {
		r := f.partitions[a.from.Partition]
		if !r.busy || r.asked != a.from {
			continue // the caller has moved elsewhere
		}
		r.busy, r.lost = false, 0
		switch {
		case a.err != nil:
			if r.lost, a.err = f.reader.cluster.retrier.nextDelay(&r.failing, a.err); a.err != nil {
				r.held, r.failing = &a, backoff{}
			}
		case !a.again:
			f.reader.cluster.retrier.recovered(&r.failing)
			r.held = &a
		}
	}
}

// collect hands over the held answers that are wanted. An error goes first, and costs no records.
func (f *Fetcher) collect(from []Position) ([]Batch, error) {
	for _, at := range from {
		if r := f.partitions[at.Partition]; r != nil && r.held != nil && r.asked == at && r.held.err != nil {
			err := r.held.err
			r.held = nil
			return nil, err
		}
	}
	var batches []Batch
	for _, at := range from {
		if r := f.partitions[at.Partition]; r != nil && r.held != nil && r.asked == at {
			batches = append(batches, r.held.batch)
			r.held = nil
		}
	}
	return batches, nil
}

// launch starts requests for the positions that have none: a fetch for each leader, and a
// look-up for each topic with partitions whose leader is in doubt.
func (f *Fetcher) launch(from []Position, wait time.Duration) {
	fetches := map[string][]target{}
	lookups := map[string][]Position{}
	delays := map[string]time.Duration{}
	f.requests++
	for i := range from {
		// A broker fills its response in the order asked, so each partition gets its turn at the front.
		at := from[(i+f.requests)%len(from)]
		r := f.partitions[at.Partition]
		if r == nil {
			r = new(partitionState)
			f.partitions[at.Partition] = r
		}
		if r.busy && r.asked == at {
			continue
		}
		r.asked, r.busy, r.held = at, true, nil
		if route := f.reader.cluster.cachedRoute(at.Topic); route != nil && r.lost == 0 {
			if l, err := route.locate(at); err == nil {
				fetches[l.address] = append(fetches[l.address], target{at, route, l.epoch})
				continue
			}
		}
		lookups[at.Topic] = append(lookups[at.Topic], at)
		delays[at.Topic] = max(delays[at.Topic], r.lost)
	}
	for address, targets := range fetches {
		f.start(func() []answer { return f.reader.fetch(f.ctx, address, targets, wait) })
	}
	for topic, positions := range lookups {
		f.start(func() []answer { return f.reader.locate(f.ctx, topic, positions, delays[topic]) })
	}
}

func (f *Fetcher) start(work func() []answer) {
	f.running.Go(func() {
		select {
		case f.answers <- work():
		case <-f.ctx.Done():
		}
	})
}
