package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/dynlp/dynlp/internal/kafka/security"
)

// dialer opens connections: TCP, then TLS, the exchange of API versions and SASL.
type dialer struct {
	config     Config
	tls        *tls.Config    // nil for none
	mechanism  sasl.Mechanism // nil for none
	negotiated atomic.Bool    // some broker has answered ApiVersions
	served     atomic.Bool    // some broker has answered more than that
}

func newDialer(config Config) (d *dialer, err error) {
	d = &dialer{config: config}
	if d.tls, err = config.TLS.Load(); err != nil {
		return nil, err
	}
	if d.mechanism, err = config.SASL.Load(config.Notice); err != nil {
		return nil, err
	}
	return d, nil
}

// connect opens a connection that is ready for requests.
func (d *dialer) connect(ctx context.Context, address string) (*conn, error) {
	cn, err := d.open(ctx, address, d.tls)
	if err != nil {
		return nil, d.explainHandshake(ctx, address, err)
	}
	d.negotiated.Store(true)
	if d.mechanism != nil {
		if err := d.authenticate(ctx, cn); err != nil {
			cn.close()
			if errors.Is(err, security.ErrUnavailable) {
				err = &retriableError{err}
			}
			return nil, err
		}
	}
	return cn, nil
}

// close stops the renewal of tickets.
func (d *dialer) close() {
	if renewing, ok := d.mechanism.(io.Closer); ok {
		_ = renewing.Close()
	}
}

// open dials a broker and negotiates API versions.
func (d *dialer) open(ctx context.Context, address string, secure *tls.Config) (*conn, error) {
	socket, err := d.dial(ctx, address, secure)
	if err != nil {
		return nil, err
	}
	cn := newConn(socket, address, d.config.ClientID)
	if err := cn.negotiate(ctx); err != nil {
		cn.close()
		return nil, err
	}
	return cn, nil
}

// dial also does the TLS handshake, if secure is set.
func (d *dialer) dial(ctx context.Context, address string, secure *tls.Config) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	socket, err := d.config.Dial(ctx, "tcp", address)
	if err != nil {
		return nil, &retriableError{d.unreachable(address, err)}
	}
	if secure == nil {
		return socket, nil
	}
	host, _, _ := net.SplitHostPort(address)
	secured := tls.Client(socket, security.ForHost(secure, host))
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = socket.Close()
		return nil, &retriableError{fmt.Errorf("no TLS handshake with broker %s: %w", address, err)}
	}
	return secured, nil
}

// unreachableError is a failure to open a TCP connection at all.
type unreachableError struct {
	address    string
	advertised bool
	cause      error
}

func (d *dialer) unreachable(address string, cause error) error {
	var op *net.OpError
	if errors.As(cause, &op) {
		cause = op.Err // the rest repeats the address
	}
	return &unreachableError{address, !slices.Contains(d.config.Brokers, address), cause}
}

func (e *unreachableError) Error() string {
	if e.advertised {
		return fmt.Sprintf("the cluster advertises a broker at %s, which cannot be reached from here (%v): if that broker is up, correct its advertised.listeners or use a listener meant for this network", e.address, e.cause)
	}
	return fmt.Sprintf("no route to broker %s (%v): check --brokers, and that Kafka is running there", e.address, e.cause)
}

// authenticate runs the SASL exchange. The connection is then retired before its session
// ends, which spares re-authenticating it in place.
func (d *dialer) authenticate(ctx context.Context, cn *conn) error {
	name := d.mechanism.Name()
	offered, err := offerMechanism(ctx, cn, name)
	switch {
	case errors.Is(err, kafkago.UnsupportedSASLMechanism):
		return fmt.Errorf("broker %s does not offer SASL %s: set --sasl-mechanism to one of %s", cn.address, name, offered)
	case errors.Is(err, kafkago.IllegalSASLState):
		return fmt.Errorf("broker %s takes no SASL login on this port: drop the SASL settings, or use its SASL listener", cn.address)
	case err != nil:
		return err
	}
	host, _, _ := net.SplitHostPort(cn.address)
	session, message, err := d.mechanism.Start(sasl.WithMetadata(ctx, &sasl.Metadata{Host: host}))
	if err != nil {
		return err
	}
	for done := false; !done; {
		sent := time.Now()
		response, err := cn.roundTrip(ctx, &saslauthenticate.Request{AuthBytes: message}, connectTimeout)
		if err != nil {
			return err
		}
		answer := response.(*saslauthenticate.Response)
		if answer.SessionLifetimeMs > 0 {
			cn.retireAt = sent.Add(time.Duration(answer.SessionLifetimeMs) * time.Millisecond * 3 / 4)
		}
		if err = brokerError(answer.ErrorCode, ""); err == nil {
			done, message, err = session.Next(ctx, answer.AuthBytes)
		}
		if err != nil {
			return d.config.SASL.Refusal(cn.address, err, answer.ErrorMessage)
		}
	}
	return nil
}

// offerMechanism starts a SASL exchange, and returns the mechanisms that the listener has.
func offerMechanism(ctx context.Context, cn *conn, name string) (offered string, err error) {
	response, err := cn.roundTrip(ctx, &saslhandshake.Request{Mechanism: name}, connectTimeout)
	if err != nil {
		return "", err
	}
	answer := response.(*saslhandshake.Response)
	return strings.Join(slices.Sorted(slices.Values(answer.Mechanisms)), ", "), brokerError(answer.ErrorCode, "")
}
