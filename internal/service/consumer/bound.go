package consumer

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
)

// Bound is one end of a replay.
type Bound struct {
	word    string // earliest, latest, or empty
	time    time.Time
	offsets map[kafka.Partition]int64
}

// anyPartition, like an empty topic, matches all.
const anyPartition = -1

var timeLayouts = []string{time.RFC3339Nano, "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00", time.DateTime, "2006-01-02T15:04Z07:00", "2006-01-02T15:04", "2006-01-02 15:04", time.DateOnly}

// ParseBound reads earliest, latest, a time (UTC unless it names a zone), or a
// list of OFFSET, PARTITION:OFFSET and TOPIC:PARTITION:OFFSET.
func ParseBound(text string) (Bound, error) {
	text = strings.TrimSpace(text)
	if word := strings.ToLower(text); word == "" || word == "earliest" || word == "latest" {
		return Bound{word: word}, nil
	}
	for _, layout := range timeLayouts {
		if at, err := time.Parse(layout, text); err == nil {
			return Bound{time: at}, nil
		}
	}
	bound := Bound{offsets: map[kafka.Partition]int64{}}
	for item := range strings.SplitSeq(text, ",") {
		partition, offset, ok := parseOffset(strings.Split(strings.ReplaceAll(strings.TrimSpace(item), "=", ":"), ":"))
		if !ok {
			return Bound{}, fmt.Errorf("cannot read %q: give earliest, latest, a time such as 2026-01-31T08:00:00Z, "+
				"or offsets such as 500, 0:500,1:730 or reviews:0:500", text)
		}
		bound.offsets[partition] = offset
	}
	return bound, nil
}

func parseOffset(fields []string) (partition kafka.Partition, offset int64, ok bool) {
	partition.Index = anyPartition
	if len(fields) == 3 {
		partition.Topic, fields = fields[0], fields[1:]
	}
	if len(fields) == 2 {
		index, err := strconv.ParseUint(fields[0], 10, 31)
		if err != nil {
			return partition, 0, false
		}
		partition.Index, fields = int32(index), fields[1:]
	}
	number, err := strconv.ParseUint(fields[0], 10, 63)
	return partition, int64(number), err == nil && len(fields) == 1
}

// Resolve returns the offsets that the bound names, and leaves out the partitions
// that it does not. An offset without a topic is for the inputs, not for the labels.
func (b Bound) Resolve(ctx context.Context, client *kafka.Client, layout Layout, partitions []kafka.Partition) (kafka.Offsets, error) {
	switch {
	case b.word == "earliest":
		return client.Reader().StartOffsets(ctx, partitions)
	case b.word == "latest":
		return client.Reader().StableOffsets(ctx, partitions)
	case !b.time.IsZero():
		// The protocol gives negative times other meanings.
		return client.Reader().OffsetsAt(ctx, partitions, time.UnixMilli(max(0, b.time.UnixMilli())))
	}
	offsets, used := kafka.Offsets{}, map[kafka.Partition]bool{}
	for _, partition := range partitions {
		patterns := []kafka.Partition{partition}
		if slices.Contains(layout.Inputs, partition.Topic) {
			patterns = []kafka.Partition{{Index: anyPartition}, {Index: partition.Index}, partition}
		}
		for _, pattern := range patterns {
			if offset, ok := b.offsets[pattern]; ok {
				offsets[partition], used[pattern] = offset, true
			}
		}
	}
	for pattern := range b.offsets {
		if !used[pattern] {
			return nil, fmt.Errorf("there is no partition %d in %s", pattern.Index, describeTopic(pattern.Topic))
		}
	}
	return offsets, nil
}

func describeTopic(name string) string {
	if name == "" {
		return "any input"
	}
	return fmt.Sprintf("a topic %q among those that are read", name)
}
