// Package broker runs a Kafka-compatible broker inside the process, for demos and tests.
//
// It listens on loopback unless told otherwise, and never compacts or expires a record.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/dynlp/dynlp/internal/kafka"
)

// Config describes the broker. The zero value is one node on a free loopback port, in memory.
type Config struct {
	Listen     string // host:port of the first node; the others take free ports on the same host
	Advertise  string // the host that clients are told to use, if not Listen's
	Nodes      int
	Partitions int    // of a topic made without a count; default 1
	AutoCreate bool   // create a topic when a client first asks for it
	Dir        string // keep the topics here across restarts
}

// Broker is a running cluster.
type Broker struct{ cluster *kfake.Cluster }

// Start returns once the broker listens.
func Start(config Config) (*Broker, error) {
	host, port, err := net.SplitHostPort(cmp.Or(config.Listen, "127.0.0.1:0"))
	if err != nil {
		return nil, fmt.Errorf("%q is not a host:port to listen on, such as 127.0.0.1:9092", config.Listen)
	}
	if config.Nodes < 0 || config.Partitions < 0 {
		return nil, errors.New("the numbers of nodes and partitions must be positive")
	}
	options := []kfake.Opt{
		kfake.NumBrokers(cmp.Or(config.Nodes, 1)),
		kfake.DefaultNumPartitions(cmp.Or(config.Partitions, 1)),
		kfake.GroupMinSessionTimeout(100 * time.Millisecond),
		// kfake's compaction moves the log start, which to a reader looks like records that expired unread.
		kfake.BrokerConfigs(map[string]string{"log.cleaner.backoff.ms": strconv.FormatInt(math.MaxInt64/int64(time.Millisecond)/2, 10)}),
		kfake.ListenFn(func(network, _ string) (net.Listener, error) {
			address := net.JoinHostPort(host, port)
			port = "0"
			return listen(network, address, config.Advertise)
		}),
	}
	if config.AutoCreate {
		options = append(options, kfake.AllowAutoTopicCreation(), kfake.ClusterID(kafka.TryOutCluster))
	}
	if config.Dir != "" {
		options = append(options, kfake.DataDir(config.Dir))
	}
	cluster, err := kfake.NewCluster(options...)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use, perhaps by another broker: stop that, or choose another address with --listen", config.Listen)
	} else if err != nil {
		return nil, fmt.Errorf("cannot start the broker: %w", err)
	}
	return &Broker{cluster}, nil
}

// Addrs returns the nodes' addresses.
func (b *Broker) Addrs() []string { return b.cluster.ListenAddrs() }

// Cluster gives tests the means to move leaders and inject faults.
func (b *Broker) Cluster() *kfake.Cluster { return b.cluster }

// Close stops the broker.
func (b *Broker) Close() { b.cluster.Close() }
