package kafka

import (
	"cmp"
	"context"
	"errors"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/joingroup"
	"github.com/segmentio/kafka-go/protocol/leavegroup"
	"github.com/segmentio/kafka-go/protocol/syncgroup"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// GroupConfig sets up a member of a consumer group.
type GroupConfig struct {
	Group string
	// InstanceID makes the member static: a process that joins under the same id takes its
	// place at once, and fences it.
	InstanceID string
	Topics     []string
	// SessionTimeout is how long the group waits for a silent member. The default is 10 s.
	SessionTimeout time.Duration
	// RebalanceTimeout is how long it waits for a live one to join again. The default is a minute.
	RebalanceTimeout time.Duration
	// Assign runs on the leader and returns the assignments by Member.ID.
	// Members come sorted by InstanceID, then ID.
	Assign func(ctx context.Context, members []Member) (map[string]Assignment, error)
}

// Group is one member of a consumer group. It is for one goroutine.
type Group struct {
	cluster  *cluster
	config   GroupConfig
	memberID string
	joins    uint32
	current  *Generation
}

// NewGroup returns a member that has not joined yet.
func (c *Client) NewGroup(config GroupConfig) *Group {
	config.SessionTimeout = cmp.Or(config.SessionTimeout, 10*time.Second)
	config.RebalanceTimeout = cmp.Or(config.RebalanceTimeout, time.Minute)
	return &Group{cluster: c.cluster, config: config}
}

// Join waits for an assignment, and then sends heartbeats in the background.
// Calling it again starts a rebalance if none is under way.
//
// A static member that restarts gets its last assignment back without one, so Assign has not
// seen its userData, and it is not told if it leads.
func (g *Group) Join(ctx context.Context, userData []byte) (*Generation, error) {
	g.Close()
	g.joins++
	subscription, err := encodeSubscription(g.config.Topics, g.joins, userData)
	if err != nil {
		return nil, err
	}
	var generation *Generation
	err = g.cluster.retrier.do(ctx, func() (err error) {
		for {
			generation, err = g.joinOnce(ctx, subscription)
			if errors.Is(err, kafkago.UnknownMemberId) {
				g.memberID = ""
			}
			if errors.Is(err, ErrRebalance) {
				return &retriableError{err}
			}
			if !errors.Is(err, kafkago.MemberIDRequired) {
				return err
			}
		}
	})
	if err != nil {
		return nil, groupError(g.config.Group, err)
	}
	g.current = generation
	generation.startHeartbeats(g.cluster, g.config)
	return generation, nil
}

func (g *Group) joinOnce(ctx context.Context, subscription []byte) (*Generation, error) {
	config, at := g.config, groupCoordinator(g.config.Group)
	join := &joingroup.Request{
		GroupID:            config.Group,
		SessionTimeoutMS:   int32(config.SessionTimeout.Milliseconds()),
		RebalanceTimeoutMS: int32(config.RebalanceTimeout.Milliseconds()),
		MemberID:           g.memberID,
		GroupInstanceID:    config.InstanceID,
		ProtocolType:       protocolType,
		Protocols:          []joingroup.RequestProtocol{{Name: protocolName, Metadata: subscription}},
	}
	joined, err := askCoordinator(ctx, g.cluster, at, join, config.RebalanceTimeout, func(r *joingroup.Response) error {
		err := brokerError(r.ErrorCode, "")
		if err == nil || errors.Is(err, kafkago.MemberIDRequired) {
			g.memberID = r.MemberID
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	generation := &Generation{ID: joined.GenerationID, MemberID: g.memberID, Leader: joined.LeaderID == g.memberID, instanceID: config.InstanceID}
	sync := &syncgroup.Request{
		GroupID:         config.Group,
		GenerationID:    generation.ID,
		MemberID:        g.memberID,
		GroupInstanceID: config.InstanceID,
		ProtocolType:    protocolType,
		ProtocolName:    protocolName,
	}
	if generation.Leader {
		if sync.Assignments, err = g.assign(ctx, joined.Members); err != nil {
			return nil, err
		}
	}
	synced, err := askCoordinator(ctx, g.cluster, at, sync, config.RebalanceTimeout, func(r *syncgroup.Response) error { return brokerError(r.ErrorCode, "") })
	if err != nil {
		return nil, err
	}
	generation.Assignment, err = decodeAssignment(synced.Assignments)
	return generation, err
}

// Leave ends the membership, so that the others take its work at once. It gives up after a
// session timeout, by when the group has dropped the member anyway.
func (g *Group) Leave(ctx context.Context) error {
	g.Close()
	if g.memberID == "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, g.config.SessionTimeout)
	defer cancel()
	request := &leavegroup.Request{
		GroupID:  g.config.Group,
		MemberID: g.memberID,
		Members:  []leavegroup.RequestMember{{MemberID: g.memberID, GroupInstanceID: g.config.InstanceID}},
	}
	g.memberID = ""
	err := g.cluster.retrier.do(ctx, func() error {
		// An error for the member itself only says that it is gone already.
		_, err := askCoordinator(ctx, g.cluster, groupCoordinator(request.GroupID), request, 0, func(r *wire.LeaveGroupResponse) error { return brokerError(r.ErrorCode, "") })
		return err
	})
	if errors.Is(err, kafkago.UnknownMemberId) {
		return nil
	}
	return groupError(request.GroupID, err)
}

// Close stops the heartbeats without leaving, so a static member keeps its place for a session timeout.
func (g *Group) Close() {
	if g.current != nil {
		g.current.stopHeartbeats()
		g.current = nil
	}
}
