package kafka

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// cluster knows which broker to ask: any of them, a partition's leader or a coordinator.
// Every role of a Client shares it.
type cluster struct {
	config  Config
	pool    *pool
	retrier *retrier

	mu           sync.Mutex
	contact      string // the last broker to answer a request that any broker can
	contactSince time.Time
	advertised   []string // every broker's address, from the last metadata
	routes       map[string]*route
	coordinators map[coordinator]string
}

func newCluster(config Config, d *dialer) *cluster {
	return &cluster{
		config:       config,
		pool:         newPool(d, config.RequestTimeout),
		retrier:      &retrier{timeout: config.RetryTimeout, outage: outageLog{notice: config.Notice}},
		contact:      config.Brokers[0],
		routes:       map[string]*route{},
		coordinators: map[coordinator]string{},
	}
}

// askAny tries the brokers in turn. It stays with the one that answers for a while, so that
// metadata does not go back in time. If none does, it reports the first failure.
func askAny[Response protocol.Message](ctx context.Context, c *cluster, request protocol.Message) (response Response, first error) {
	addresses := c.contacts()
	for i, address := range addresses {
		if slices.Contains(addresses[:i], address) {
			continue
		}
		response, err := ask[Response](ctx, c.pool, address, request, 0)
		if err == nil {
			c.mu.Lock()
			c.contact = address
			c.mu.Unlock()
		}
		if !retriable(err) {
			return response, err
		}
		if first == nil {
			first = err
		}
	}
	return response, first
}

// contacts lists the brokers to ask, with repeats. Now and then another one goes first: a broker
// that is cut off from its cluster still answers, and names the old leaders for ever.
func (c *cluster) contacts() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	addresses := slices.Concat([]string{c.contact}, c.config.Brokers, c.advertised)
	switch {
	case len(c.advertised) < 2:
		c.contactSince = time.Now()
	case time.Since(c.contactSince) >= c.config.RequestTimeout:
		c.contactSince = time.Now()
		others := slices.DeleteFunc(slices.Clone(c.advertised), func(address string) bool { return address == c.contact })
		if len(others) > 0 {
			return slices.Insert(addresses, 0, others[rand.N(len(others))])
		}
	}
	return addresses
}

// coordinator identifies the broker in charge of a group or a transactional id.
type coordinator struct {
	kind int8
	key  string
}

func groupCoordinator(group string) coordinator    { return coordinator{0, group} }
func transactionCoordinator(id string) coordinator { return coordinator{1, id} }

// askCoordinator sends a request to a coordinator, once. errorOf picks the error out of the response.
func askCoordinator[Response protocol.Message](ctx context.Context, c *cluster, of coordinator, request protocol.Message, hold time.Duration, errorOf func(Response) error) (response Response, err error) {
	address, err := c.findCoordinator(ctx, of)
	if err != nil {
		return response, err
	}
	if response, err = ask[Response](ctx, c.pool, address, request, hold); err == nil {
		err = errorOf(response)
	}
	if retriable(err) && !isBusy(err) || ctx.Err() != nil {
		c.mu.Lock()
		delete(c.coordinators, of)
		c.mu.Unlock()
	}
	return response, err
}

func (c *cluster) findCoordinator(ctx context.Context, of coordinator) (string, error) {
	c.mu.Lock()
	address, known := c.coordinators[of]
	c.mu.Unlock()
	if known {
		return address, nil
	}
	found, err := askAny[*findcoordinator.Response](ctx, c, &findcoordinator.Request{Key: of.key, KeyType: of.kind})
	if err != nil {
		return "", err
	}
	if err := brokerError(found.ErrorCode, ""); err != nil {
		return "", err
	}
	address = joinAddress(found.Host, found.Port)
	c.mu.Lock()
	c.coordinators[of] = address
	c.mu.Unlock()
	return address, nil
}

func joinAddress(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// controller returns the address that takes changes to topics.
func (c *cluster) controller(ctx context.Context) (string, error) {
	cluster, nodes, err := c.metadata(ctx, &wire.MetadataRequest{})
	if err != nil {
		return "", err
	}
	address, known := nodes[cluster.ControllerID]
	if !known {
		return "", &retriableError{errors.New("the cluster has no controller")}
	}
	return address, nil
}

// brokerTimeoutMs has the broker give up a little before we do, so that we learn why.
func (c *cluster) brokerTimeoutMs() int32 {
	return int32(c.config.RequestTimeout.Milliseconds() * 9 / 10)
}
