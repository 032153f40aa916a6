package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/dynlp/dynlp/internal/kafka"
)

// groupFormat is the version of what members and their leader tell each other.
const groupFormat = 1

// subscription is what a member says of itself when it joins. Its lists hold shards.
type subscription struct {
	Format  int    `json:"format"`
	Shards  int    `json:"shards"`
	Address string `json:"address"`
	Leading []int  `json:"leading"`
	Warm    []int  `json:"warm"`
	Stored  []int  `json:"stored"`
}

// assignment is what the group's leader tells a member to do.
type assignment struct {
	Format int   `json:"format"`
	Lead   []int `json:"lead"`
	// Awaited shards stay with their holders until the member has caught up on them.
	Awaited []int `json:"awaited"`
	// Addresses holds each shard's holder's console.
	Addresses []string `json:"addresses"`
}

func (c subscription) encode() []byte {
	data, _ := json.Marshal(c) // Plain fields cannot fail.
	return data
}

func decodeAssignment(data []byte) (o assignment, err error) {
	if json.Unmarshal(data, &o) != nil || o.Format != groupFormat {
		return o, errors.New("the group is led by another program, or another version of dynlp: give this one its own --group")
	}
	return o, nil
}

// assign runs on the group's leader.
func (p *Pipeline) assign(ctx context.Context, members []kafka.Member) (map[string]kafka.Assignment, error) {
	subscriptions := make([]subscription, len(members))
	for i, member := range members {
		if json.Unmarshal(member.UserData, &subscriptions[i]) != nil || subscriptions[i].Format != groupFormat {
			subscriptions[i] = subscription{}
		}
	}
	var partitions []kafka.Partition
	for _, name := range p.layout.Sources() {
		topic, err := p.client.Admin().Topic(ctx, name)
		if err != nil && !errors.Is(err, kafka.ErrNoTopic) {
			return nil, err
		}
		partitions = append(partitions, topic.All()...)
	}
	assignments := map[string]kafka.Assignment{}
	for i, o := range share(len(p.shards), subscriptions) {
		data, _ := json.Marshal(o) // Plain fields cannot fail.
		own := slices.DeleteFunc(slices.Clone(partitions), func(partition kafka.Partition) bool {
			return !slices.Contains(o.Lead, p.layout.Owner(partition))
		})
		assignments[members[i].ID] = kafka.Assignment{Partitions: own, UserData: data}
	}
	return assignments, nil
}

// share spreads the shards evenly, and keeps each where most of its state is.
// A shard that has to move stays with its holder until its new home is warm.
func share(shards int, subscriptions []subscription) []assignment {
	var fit []int
	for member, c := range subscriptions {
		if c.Shards == shards {
			fit = append(fit, member)
		}
	}
	all := make([]assignment, len(subscriptions))
	addresses := make([]string, shards)
	homeOf := homes(shards, subscriptions, fit)
	for shard := range len(homeOf) {
		home := homeOf[shard]
		holder := home
		if !slices.Contains(subscriptions[home].Leading, shard) && !slices.Contains(subscriptions[home].Warm, shard) {
			if i := slices.IndexFunc(fit, func(m int) bool { return slices.Contains(subscriptions[m].Leading, shard) }); i >= 0 {
				holder, all[home].Awaited = fit[i], append(all[home].Awaited, shard)
			}
		}
		all[holder].Lead, addresses[shard] = append(all[holder].Lead, shard), subscriptions[holder].Address
	}
	for i := range all {
		all[i].Format, all[i].Addresses = groupFormat, addresses
	}
	return all
}

// homes returns, by shard, the member that should hold it in the end.
func homes(shards int, subscriptions []subscription, fit []int) map[int]int {
	home, load := map[int]int{}, map[int]int{}
	if len(fit) == 0 {
		return home
	}
	even, extra := shards/len(fit), shards%len(fit)
	for _, has := range []func(c subscription, shard int) bool{
		func(c subscription, shard int) bool { return slices.Contains(c.Leading, shard) },
		func(c subscription, shard int) bool { return slices.Contains(c.Warm, shard) },
		func(c subscription, shard int) bool { return slices.Contains(c.Stored, shard) },
		func(subscription, int) bool { return true },
	} {
		for shard := range shards {
			for _, member := range fit {
				_, placed := home[shard]
				if placed || !has(subscriptions[member], shard) || load[member] > even || load[member] == even && extra == 0 {
					continue
				}
				if load[member] == even {
					extra--
				}
				home[shard] = member
				load[member]++
			}
		}
	}
	return home
}
