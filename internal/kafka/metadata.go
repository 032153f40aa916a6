package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// Partition is one partition of a topic.
type Partition struct {
	Topic string
	Index int32
}

func (p Partition) String() string { return fmt.Sprintf("topic %q partition %d", p.Topic, p.Index) }

// Compare orders partitions by topic, then index.
func (p Partition) Compare(q Partition) int {
	return cmp.Or(strings.Compare(p.Topic, q.Topic), cmp.Compare(p.Index, q.Index))
}

// TopicID tells a topic from an earlier one of the same name. Brokers before 2.8 leave it empty.
type TopicID string

// Topic is a topic as it was when it was looked up.
type Topic struct {
	Name       string
	ID         TopicID
	Partitions int32
}

// All lists the topic's partitions.
func (t Topic) All() []Partition {
	all := make([]Partition, t.Partitions)
	for i := range all {
		all[i] = Partition{t.Name, int32(i)}
	}
	return all
}

// route says where a topic's partitions are led. Only stale and missingSince change, under cluster.mu.
type route struct {
	Topic
	uuid       wire.UUID
	leaders    []leader
	operations int32 // a bit for each ACL operation that we are allowed

	stale        time.Time
	missingSince time.Time
}

type leader struct {
	address string // empty while there is none
	epoch   int32
}

const (
	routeLife = time.Minute
	// A broker may hear of a topic a moment after its peers, so one that we have seen gets this long to reappear.
	missingGrace = time.Second
)

func (r *route) leader(index int32) (leader, error) {
	p := Partition{r.Name, index}
	if index < 0 || index >= r.Partitions {
		return leader{}, fmt.Errorf("%s: %w", p, brokerError(int16(kafkago.UnknownTopicOrPartition), ""))
	}
	if r.leaders[index].address == "" {
		return leader{}, fmt.Errorf("%s: %w", p, brokerError(int16(kafkago.LeaderNotAvailable), ""))
	}
	return r.leaders[index], nil
}

// cachedRoute returns nil if the topic must be looked up.
func (c *cluster) cachedRoute(topic string) *route {
	c.mu.Lock()
	defer c.mu.Unlock()
	if r := c.routes[topic]; r != nil && time.Now().Before(r.stale) {
		return r
	}
	return nil
}

func (c *cluster) route(ctx context.Context, topic string) (*route, error) {
	if r := c.cachedRoute(topic); r != nil {
		return r, nil
	}
	return c.refresh(ctx, topic)
}

// invalidate makes the next request for a topic look it up again.
func (c *cluster) invalidate(topic string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if r := c.routes[topic]; r != nil {
		r.stale = time.Time{}
	}
}

// leaderOf tries once to find a partition's leader.
func (c *cluster) leaderOf(ctx context.Context, p Partition) (leader, error) {
	r, err := c.route(ctx, p.Topic)
	if err != nil {
		return leader{}, err
	}
	l, err := r.leader(p.Index)
	if err != nil {
		c.invalidate(p.Topic)
	}
	return l, err
}

// partitionGone reports that err is about a partition which its topic, as last looked up, does not have.
func (c *cluster) partitionGone(p Partition, err error) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.routes[p.Topic]
	return errors.Is(err, kafkago.UnknownTopicOrPartition) && r != nil && p.Index >= r.Partitions
}

// metadata asks once, and returns the brokers' addresses by node id beside the response.
func (c *cluster) metadata(ctx context.Context, request *wire.MetadataRequest) (*wire.MetadataResponse, map[int32]string, error) {
	response, err := askAny[*wire.MetadataResponse](ctx, c, request)
	if err != nil {
		return nil, nil, err
	}
	nodes := map[int32]string{}
	var advertised []string
	for _, b := range response.Brokers {
		nodes[b.NodeID] = joinAddress(b.Host, b.Port)
		advertised = append(advertised, nodes[b.NodeID])
	}
	if len(nodes) == 0 || len(response.Topics) != len(request.Topics) {
		return nil, nil, &retriableError{errors.New("the broker does not know its cluster yet")}
	}
	c.mu.Lock()
	c.advertised = advertised
	c.mu.Unlock()
	return response, nodes, nil
}

// refresh tries once to look a topic up.
func (c *cluster) refresh(ctx context.Context, name string) (*route, error) {
	if err := checkTopicName(name); err != nil {
		return nil, err
	}
	response, nodes, err := c.metadata(ctx, &wire.MetadataRequest{
		Topics:                           []wire.MetadataQuery{{Name: name}},
		IncludeTopicAuthorizedOperations: true,
	})
	if err != nil {
		return nil, err
	}
	t := &response.Topics[0]
	switch err := brokerError(t.ErrorCode, ""); {
	case errors.Is(err, kafkago.UnknownTopicOrPartition):
		return nil, c.missing(name)
	case err != nil:
		return nil, missingACL(fmt.Errorf("topic %q: %w", name, err), "Describe", "topic", name)
	case len(t.Partitions) == 0:
		return nil, &retriableError{fmt.Errorf("topic %q has no partitions yet", name)}
	}

	r := &route{
		Topic:      Topic{name, TopicID(t.ID.String()), int32(len(t.Partitions))},
		uuid:       t.ID,
		leaders:    make([]leader, len(t.Partitions)),
		operations: t.AuthorizedOperations,
		stale:      time.Now().Add(routeLife),
	}
	for _, p := range t.Partitions {
		if p.Index >= 0 && p.Index < r.Partitions {
			r.leaders[p.Index] = leader{nodes[p.LeaderID], p.LeaderEpoch}
		}
	}
	c.mu.Lock()
	c.routes[name] = r
	c.mu.Unlock()
	return r, nil
}

func (c *cluster) missing(name string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if r := c.routes[name]; r != nil {
		r.stale = time.Time{}
		if r.missingSince.IsZero() {
			r.missingSince = time.Now()
		}
		if time.Since(r.missingSince) < missingGrace {
			return &retriableError{fmt.Errorf("topic %q has gone missing", name)}
		}
	}
	return explain(ErrNoTopic, "topic %q does not exist", name)
}

func checkTopicName(name string) error {
	illegal := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("._-", r)
	}
	if name == "" || name == "." || name == ".." || len(name) > 249 || strings.ContainsFunc(name, illegal) {
		return fmt.Errorf("%q cannot be a topic's name: use 1 to 249 of the characters a-z A-Z 0-9 . _ -", name)
	}
	return nil
}

// byTopic groups partitions as requests list them.
func byTopic(partitions []Partition) map[string][]int32 {
	topics := map[string][]int32{}
	for _, p := range partitions {
		topics[p.Topic] = append(topics[p.Topic], p.Index)
	}
	return topics
}

// unlessDeleted keeps a coordinator's "unknown topic" from being retried for ever.
func (c *cluster) unlessDeleted(ctx context.Context, topic string, err error) error {
	if errors.Is(err, kafkago.UnknownTopicOrPartition) {
		if _, gone := c.refresh(ctx, topic); errors.Is(gone, ErrNoTopic) {
			return gone
		}
	}
	return err
}
