package kafka

import (
	"context"
	"errors"
	"strconv"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"
	"github.com/segmentio/kafka-go/protocol/joingroup"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// MayUseSession tests a session timeout, with a join from a member that the group does not
// have. The coordinator looks at the timeout first, and then turns the member away.
func (a Access) MayUseSession(ctx context.Context, group string, timeout time.Duration) error {
	request := &joingroup.Request{
		GroupID: group, MemberID: "dynlp-check", SessionTimeoutMS: int32(timeout.Milliseconds()), RebalanceTimeoutMS: int32(timeout.Milliseconds()),
		ProtocolType: protocolType, Protocols: []joingroup.RequestProtocol{{Name: protocolName, Metadata: []byte{}}},
	}
	err := a.cluster.retrier.do(ctx, func() error {
		_, err := askCoordinator(ctx, a.cluster, groupCoordinator(group), request, 0, func(r *joingroup.Response) error { return brokerError(r.ErrorCode, "") })
		return err
	})
	if errors.Is(err, kafkago.InvalidSessionTimeout) {
		return groupError(group, err)
	}
	return nil
}

// LongestTransaction returns a broker's transaction.max.timeout.ms, or 0 if the principal may not read that.
func (a Access) LongestTransaction(ctx context.Context) time.Duration {
	const brokerResource, setting = 4, "transaction.max.timeout.ms"
	_, nodes, _ := a.cluster.metadata(ctx, &wire.MetadataRequest{})
	for node, address := range nodes {
		resource := describeconfigs.RequestResource{ResourceType: brokerResource, ResourceName: strconv.Itoa(int(node)), ConfigNames: []string{setting}}
		response, err := ask[*describeconfigs.Response](ctx, a.cluster.pool, address, &describeconfigs.Request{Resources: []describeconfigs.RequestResource{resource}}, 0)
		if err != nil || len(response.Resources) == 0 {
			continue
		}
		for _, entry := range response.Resources[0].ConfigEntries {
			if millis, err := strconv.ParseInt(entry.ConfigValue, 10, 32); err == nil && entry.ConfigName == setting {
				return time.Duration(millis) * time.Millisecond
			}
		}
	}
	return 0
}
