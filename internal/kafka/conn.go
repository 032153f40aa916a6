package kafka

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// conn is a connection to one broker, with one request under way at most.
type conn struct {
	address  string
	clientID string
	socket   net.Conn
	reader   *bufio.Reader
	versions map[protocol.ApiKey]int16
	lastID   int32
	lastUsed time.Time
	retireAt time.Time // shortly before its SASL session ends; zero for never
}

// errNotKafka means that the peer's answer cannot be a Kafka response.
var errNotKafka = errors.New("the answer is not in Kafka's protocol")

func newConn(socket net.Conn, address, clientID string) *conn {
	return &conn{
		address:  address,
		clientID: clientID,
		socket:   socket,
		reader:   bufio.NewReaderSize(socket, 16<<10),
		versions: map[protocol.ApiKey]int16{protocol.ApiVersions: 0},
	}
}

func (cn *conn) close() { _ = cn.socket.Close() }

func (cn *conn) usable() bool {
	const maxIdle = 3 * time.Minute // load balancers drop quiet connections without a word
	now := time.Now()
	return now.Sub(cn.lastUsed) < maxIdle && (cn.retireAt.IsZero() || now.Before(cn.retireAt))
}

// negotiate agrees on the newest version of each request that both sides know.
func (cn *conn) negotiate(ctx context.Context) error {
	response, err := cn.roundTrip(ctx, &apiversions.Request{}, connectTimeout)
	if err != nil {
		return err
	}
	offered := response.(*apiversions.Response)
	for _, api := range offered.ApiKeys {
		key := protocol.ApiKey(api.ApiKey)
		if version := min(api.MaxVersion, key.MaxVersion()); version >= max(api.MinVersion, key.MinVersion()) {
			cn.versions[key] = version
		}
	}
	return brokerError(offered.ErrorCode, "")
}

// roundTrip sends a request and reads its response. After an error the connection is of no use.
func (cn *conn) roundTrip(ctx context.Context, request protocol.Message, timeout time.Duration) (protocol.Message, error) {
	key := request.ApiKey()
	version, known := cn.versions[key]
	if !known {
		return nil, fmt.Errorf("broker %s offers no version of the %s request that dynlp speaks: it needs Kafka 2.5 or later", cn.address, key)
	}
	// A new broker on an old inter.broker.protocol.version offers fetches by topic id, but gives no ids.
	if fetch, ok := request.(*wire.FetchRequest); ok && !fetch.HasIDs() {
		version = min(version, wire.LastFetchByName)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	cn.lastID++
	cn.lastUsed = time.Now()
	_ = cn.socket.SetDeadline(cn.lastUsed.Add(timeout))
	stop := context.AfterFunc(ctx, cn.close)
	response, err := cn.exchange(request, version)
	if !stop() {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, &retriableError{fmt.Errorf("no answer from broker %s: %w", cn.address, err)}
	}
	return response, nil
}

func (cn *conn) exchange(request protocol.Message, version int16) (protocol.Message, error) {
	if err := protocol.WriteRequest(cn.socket, version, cn.lastID, cn.clientID, request); err != nil {
		return nil, err
	}
	// kafka-go allocates whatever lengths it reads, so look before it takes a web server for a broker.
	head, err := cn.reader.Peek(8)
	if err != nil {
		return nil, err
	}
	if int32(binary.BigEndian.Uint32(head[4:])) != cn.lastID {
		return nil, errNotKafka
	}
	_, response, err := protocol.ReadResponse(cn.reader, request.ApiKey(), version)
	return response, err
}
