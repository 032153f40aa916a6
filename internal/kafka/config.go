package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/compress"

	"github.com/dynlp/dynlp/internal/kafka/security"
)

// Config says how to reach a cluster. The zero value is for DefaultBroker, in plain text.
type Config struct {
	Brokers     []string // host or host:port
	ClientID    string   // default "dynlp"
	Compression string   // of what is written: none, gzip, snappy (the default), lz4 or zstd
	TLS         security.TLS
	SASL        security.SASL

	// Properties names a Java or librdkafka client file. It fills the fields left unset.
	Properties string

	// MaxRequestBytes is the largest request that brokers take. Zero is Kafka's own limit, until
	// a broker hangs up on less.
	MaxRequestBytes int

	// RequestTimeout is how long a broker may take to answer before the request is sent again.
	RequestTimeout time.Duration
	// RetryTimeout is how long a call retries failures that may pass. Zero is for ever.
	RetryTimeout time.Duration

	// Notice hears of outages and ignored settings. It may be called from any goroutine.
	Notice func(string)
	// Dial opens the TCP connections.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// DefaultBroker is where `dynlp broker` and a local Kafka listen.
const DefaultBroker = "127.0.0.1:" + defaultPort

const (
	defaultPort           = "9092"
	defaultRequestTimeout = 30 * time.Second
	connectTimeout        = 10 * time.Second
)

// complete fills in the properties file, then the defaults.
func (c Config) complete() (Config, error) {
	if c.Notice == nil {
		c.Notice = func(string) {}
	}
	if c.Dial == nil {
		c.Dial = new(net.Dialer).DialContext
	}
	var err error
	if c.Properties != "" {
		if c, err = c.withProperties(); err != nil {
			return c, err
		}
	}
	c.ClientID = cmp.Or(c.ClientID, "dynlp")
	c.Compression = cmp.Or(c.Compression, "snappy")
	c.RequestTimeout = cmp.Or(c.RequestTimeout, defaultRequestTimeout)
	if c.RequestTimeout < 0 || c.RetryTimeout < 0 {
		return c, errors.New("--request-timeout and --broker-wait cannot be negative")
	}
	if c.MaxRequestBytes != 0 && c.MaxRequestBytes < minRequestBytes {
		return c, fmt.Errorf("--max-request-bytes must be at least %d", minRequestBytes)
	}
	c.Brokers, err = brokerAddresses(c.Brokers)
	return c, err
}

// brokerAddresses accepts what Kafka's own clients do: lists, a listener prefix, no port.
func brokerAddresses(given []string) ([]string, error) {
	var addresses []string
	for entry := range strings.FieldsSeq(strings.ReplaceAll(strings.Join(given, " "), ",", " ")) {
		address := entry
		if _, rest, found := strings.Cut(entry, "://"); found {
			address = rest
		}
		if strings.Contains(address, "@") {
			return nil, errors.New("a broker address cannot hold credentials: give them with --sasl-username and --sasl-password-file")
		}
		if !strings.Contains(address, ":") || strings.HasSuffix(address, "]") {
			address += ":" + defaultPort
		}
		host, port, err := net.SplitHostPort(address)
		if number, _ := strconv.ParseUint(port, 10, 32); err != nil || host == "" || number == 0 || number > 65535 {
			return nil, fmt.Errorf("broker %q is not a host:port, such as localhost:9092", entry)
		}
		addresses = append(addresses, address)
	}
	if len(addresses) == 0 {
		return []string{DefaultBroker}, nil
	}
	return addresses, nil
}

func compressionNamed(name string) (compress.Compression, error) {
	for i, known := range []string{"none", "gzip", "snappy", "lz4", "zstd"} {
		if strings.EqualFold(name, known) {
			return compress.Compression(i), nil
		}
	}
	return 0, fmt.Errorf("compression %q is unknown: choose none, gzip, snappy, lz4 or zstd", name)
}
