package kafka

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/protocol"
)

// pool keeps the idle connections to each broker, and the pauses that their quotas ask for.
type pool struct {
	dialer  *dialer
	timeout time.Duration // of one request

	mu          sync.Mutex
	closed      bool
	idle        map[string][]*conn
	pausedUntil map[quota]time.Time
}

func newPool(d *dialer, timeout time.Duration) *pool {
	return &pool{dialer: d, timeout: timeout, idle: map[string][]*conn{}, pausedUntil: map[quota]time.Time{}}
}

func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.dialer.close()
	for address := range p.idle {
		p.dropIdle(address)
	}
}

func (p *pool) dropIdle(address string) {
	for _, cn := range p.idle[address] {
		cn.close()
	}
	delete(p.idle, address)
}

// ask sends one request to one broker, once. hold is how long the broker may keep it by design.
func ask[Response protocol.Message](ctx context.Context, p *pool, address string, request protocol.Message, hold time.Duration) (Response, error) {
	var none Response
	if err := p.awaitQuota(ctx, quota{address, request.ApiKey()}); err != nil {
		return none, err
	}
	cn, err := p.borrow(ctx, address)
	if err != nil {
		return none, err
	}
	response, err := cn.roundTrip(ctx, request, p.timeout+hold)
	if err != nil {
		cn.close()
		if ctx.Err() != nil {
			return none, err
		}
		p.mu.Lock()
		p.dropIdle(address) // they have most likely gone the same way
		p.mu.Unlock()
		return none, p.dialer.explainHangUp(ctx, address, &unansweredError{err})
	}
	p.dialer.served.Store(true)
	p.releaseAfter(cn, response)
	return response.(Response), nil
}

// borrow returns a connection for one request. Brokers answer a connection's requests in
// turn, so sharing one would put commits and heartbeats behind long polls.
func (p *pool) borrow(ctx context.Context, address string) (*conn, error) {
	p.mu.Lock()
	for idle := p.idle[address]; len(idle) > 0; idle = p.idle[address] {
		cn := idle[len(idle)-1]
		p.idle[address] = idle[:len(idle)-1]
		if cn.usable() {
			p.mu.Unlock()
			return cn, nil
		}
		cn.close()
	}
	closed := p.closed
	p.mu.Unlock()
	if closed {
		return nil, errors.New("the Kafka client is closed")
	}
	return p.dialer.connect(ctx, address)
}

func (p *pool) release(cn *conn) {
	const maxIdle = 8 // for each broker
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle[cn.address]) >= maxIdle {
		cn.close()
		return
	}
	p.idle[cn.address] = append(p.idle[cn.address], cn)
}
