package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/endtxn"
	"github.com/segmentio/kafka-go/protocol/heartbeat"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// Access finds out what would work, and changes nothing. A missing ACL is ErrDenied.
type Access struct{ cluster *cluster }

// Reach tries one broker, once, and returns the addresses that its cluster advertises.
func (a Access) Reach(ctx context.Context, address string) ([]string, error) {
	response, err := ask[*wire.MetadataResponse](ctx, a.cluster.pool, address, &wire.MetadataRequest{}, 0)
	if err != nil {
		return nil, err
	}
	advertised := map[string]bool{}
	for _, b := range response.Brokers {
		advertised[joinAddress(b.Host, b.Port)] = true
	}
	return slices.Sorted(maps.Keys(advertised)), nil
}

// MayRead tests the right to read a topic that exists.
func (a Access) MayRead(ctx context.Context, topic string) error {
	return a.may(ctx, topic, "Read", 3)
}

// MayWrite tests the right to write a topic that exists.
func (a Access) MayWrite(ctx context.Context, topic string) error {
	return a.may(ctx, topic, "Write", 4)
}

func (a Access) may(ctx context.Context, topic, operation string, code int) error {
	return a.cluster.retrier.do(ctx, func() error {
		r, err := a.cluster.route(ctx, topic)
		// A broker that does not report rights leaves the field at one of these.
		if err != nil || r.operations == math.MinInt32 || r.operations == 0 || r.operations&(1<<code) != 0 {
			return err
		}
		return missingACL(ErrDenied, operation, "topic", topic)
	})
}

// MayCreate has the cluster go through the creation of a topic without carrying it out.
func (a Access) MayCreate(ctx context.Context, spec TopicSpec) error {
	_, err := a.PlanCreation(ctx, spec)
	return err
}

// PlanCreation is MayCreate, and also says which preferred settings the cluster would turn down.
func (a Access) PlanCreation(ctx context.Context, spec TopicSpec) (warning string, err error) {
	return Admin(a).createPreferred(ctx, spec, true)
}

// MayJoin tests the right to join a group, with a heartbeat from a member that it does not have.
func (a Access) MayJoin(ctx context.Context, group string) error {
	request := &heartbeat.Request{GroupID: group, GenerationID: -1, MemberID: "dynlp-check"}
	err := a.cluster.retrier.do(ctx, func() error {
		_, err := askCoordinator(ctx, a.cluster, groupCoordinator(group), request, 0, func(r *wire.HeartbeatResponse) error { return brokerError(r.ErrorCode, "") })
		return err
	})
	if errors.Is(err, ErrRebalance) || errors.Is(err, kafkago.GroupIdNotFound) {
		return nil
	}
	return groupError(group, err)
}

// MayTransact tests the right to use a transactional id. Starting a producer would fence the
// running one, so it ends a transaction under a producer id that nobody has.
func (a Access) MayTransact(ctx context.Context, id string) error {
	request := &endtxn.Request{TransactionalID: id, ProducerID: math.MaxInt64}
	err := a.cluster.retrier.do(ctx, func() error {
		_, err := askCoordinator(ctx, a.cluster, transactionCoordinator(id), request, 0, func(r *endtxn.Response) error { return brokerError(r.ErrorCode, "") })
		return err
	})
	switch {
	case err == nil || errors.Is(err, ErrFenced):
		return nil
	case errors.Is(err, ErrDenied):
		return missingACL(err, "Write", "transactional id", id)
	}
	return fmt.Errorf("transactional id %q: %w", id, err)
}
