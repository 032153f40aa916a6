package pipeline

import (
	"context"
	"errors"
	"hash/crc32"
	"slices"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
)

// sampleIDs is how many of its own ids an instance tries a partitioner on.
const sampleIDs = 32

// ErrUnplaced says that an id is not here, and that its shard cannot be worked out.
var ErrUnplaced = errors.New("the id is not on this instance, and the input's partitions do not follow from ids: ask the other instances")

// Holder says where an id belongs.
type Holder struct {
	Shard int
	Local bool
	// Address is the holder's console, or empty if it has none.
	Address string
}

// partitioners are the defaults of the Java client and of librdkafka.
var partitioners = []func(key []byte, partitions int32) int32{
	kafka.PartitionFor,
	func(key []byte, partitions int32) int32 { return int32(crc32.ChecksumIEEE(key) % uint32(partitions)) },
}

// Locate returns the shard that holds an id, or would hold it.
func (p *Pipeline) Locate(ctx context.Context, id string) (Holder, error) {
	shard, err := p.shardOf(ctx, id)
	if err != nil {
		return Holder{}, err
	}
	holder, s := Holder{Shard: shard}, p.shards[shard]
	s.update(func() { holder.Local = s.status.Role == Active })
	p.mu.Lock()
	defer p.mu.Unlock()
	if shard < len(p.addresses) {
		holder.Address = p.addresses[shard]
	}
	return holder, nil
}

// shardOf finds out from the ids at hand how the producers partition.
func (p *Pipeline) shardOf(ctx context.Context, id string) (int, error) {
	if len(p.shards) == 1 || p.layout.ByID {
		return p.layout.ShardOf(id), nil
	}
	sample := map[string]int{}
	for shard, s := range p.shards {
		found := false
		err := p.Inspect(ctx, shard, func(e *engine.Engine) { _, found = e.Lookup(id) })
		s.update(func() {
			for _, own := range s.sample {
				sample[own] = shard
			}
		})
		if found {
			return shard, nil
		}
		if err != nil && !errors.Is(err, ErrNotHere) {
			return 0, err
		}
	}
	first, err := p.client.Admin().Topic(ctx, p.layout.Inputs[0])
	if err != nil {
		return 0, err
	}
	fitting := slices.Clone(partitioners)
	place := func(partitioner func([]byte, int32) int32, id string) int {
		return p.layout.Owner(kafka.Partition{Index: partitioner([]byte(id), first.Partitions)})
	}
	for own, shard := range sample {
		fitting = slices.DeleteFunc(fitting, func(partitioner func([]byte, int32) int32) bool { return place(partitioner, own) != shard })
	}
	if len(fitting) == 0 {
		return 0, ErrUnplaced
	}
	return place(fitting[0], id), nil
}
