package kafka_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

// network shows each request to keep, and breaks the connection in place of sending those that it keeps.
type network struct {
	mu   sync.Mutex
	keep func(key kmsg.Key, address string, request []byte) bool
}

type keepingConn struct {
	net.Conn
	*network
}

func (n *network) dial(ctx context.Context, kind, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, kind, address)
	return keepingConn{conn, n}, err
}

func (c keepingConn) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.keep(kmsg.Key(binary.BigEndian.Uint16(p[4:])), c.RemoteAddr().String(), p) {
		return 0, errors.Join(io.ErrClosedPipe, c.Close())
	}
	return c.Conn.Write(p)
}

func TestLateCopyOfACommitDoesNotCommitTheNextTransaction(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	var late []byte
	var coordinator string
	topic, config := c.Topic("out", 1), c.Config()
	config.Dial = (&network{keep: func(key kmsg.Key, address string, request []byte) bool {
		if key != kmsg.EndTxn || late != nil {
			return false
		}
		late, coordinator = bytes.Clone(request), address
		return true
	}}).dial
	p := newProducer(t, c.NewClient(config), c.Name("txn"))
	must(t, p.Send(ctx, messages(topic, "whole")))
	must(t, p.Commit(ctx))
	must(t, p.Send(ctx, messages(topic, "half")))

	conn, err := net.Dial("tcp", coordinator)
	must(t, err)
	defer conn.Close()
	_, err = conn.Write(late)
	must(t, err)
	_, err = conn.Read(make([]byte, 1))
	must(t, err)

	must(t, p.Abort(ctx))
	wantValues(t, c.Read(topic), "whole")
}

func TestNewEpochDoesNotUndoAFence(t *testing.T) {
	t.Parallel()
	c, ctx := kafkatest.Start(t), t.Context()
	topic, id := c.Topic("out", 1), c.Name("txn")
	old := newProducer(t, c.Client, id)
	if err := old.Send(ctx, messages(c.Name("missing"), "x")); err == nil {
		t.Fatal("the send should have failed")
	}
	must(t, old.Abort(ctx)) // its next transaction starts with a new epoch
	newer := newProducer(t, c.Client, id)
	if err := old.Send(ctx, messages(topic, "old")); !errors.Is(err, kafka.ErrFenced) {
		t.Fatalf("got %v, want ErrFenced", err)
	}
	must(t, newer.Send(ctx, messages(topic, "new")))
	must(t, newer.Commit(ctx))
	wantValues(t, c.Read(topic), "new")
}
