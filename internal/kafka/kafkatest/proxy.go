package kafkatest

import (
	"context"
	"net"
	"sync"
	"testing"
)

// Direction is one way along a connection, or both.
type Direction int

// The directions.
const (
	Requests Direction = 1 << iota
	Responses
	Both = Requests | Responses
)

// Proxy stands on loopback between one client and a test's brokers, and can cut the network.
//
// A cut sends no reset. It holds the bytes back, as TCP does, and delivers them when it heals,
// even if their sender has given up on the connection by then.
type Proxy struct {
	Routes Routes

	mu      sync.Mutex
	changed *sync.Cond
	cut     Direction
	held    int
	conns   map[net.Conn]bool // nil once the proxy is closed
}

// Routes maps each broker's address to the proxy's for it. It can be handed to another process.
type Routes map[string]string

// Dial reaches a broker through the proxy. Use it as kafka.Config.Dial.
func (r Routes) Dial(ctx context.Context, network, address string) (net.Conn, error) {
	through, known := r[address]
	if !known {
		return nil, &net.AddrError{Err: "the proxy has no route to it", Addr: address}
	}
	return new(net.Dialer).DialContext(ctx, network, through)
}

// NewProxy starts a proxy to the brokers, which ends with the test.
func NewProxy(t testing.TB, brokers []string) *Proxy {
	t.Helper()
	p := &Proxy{Routes: Routes{}, conns: map[net.Conn]bool{}}
	p.changed = sync.NewCond(&p.mu)
	t.Cleanup(p.close)
	for _, broker := range brokers {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = listener.Close() })
		p.Routes[broker] = listener.Addr().String()
		go func() {
			for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
				go p.serve(client, broker)
			}
		}()
	}
	return p
}

// Cut stops the traffic in a direction, on open connections and on new ones.
func (p *Proxy) Cut(direction Direction) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cut != direction {
		p.cut, p.held = direction, 0
	}
	p.changed.Broadcast()
}

// Heal ends the cut.
func (p *Proxy) Heal() { p.Cut(0) }

// Held counts the connections on which the present cut has stopped traffic.
func (p *Proxy) Held() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.held
}

func (p *Proxy) serve(client net.Conn, address string) {
	defer client.Close()
	broker, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer broker.Close()
	if !p.track(client, true) {
		return
	}
	defer p.track(client, false)
	go func() {
		p.forward(broker, client, Requests)
		// The broker still gets to act on what has arrived.
		_ = broker.(*net.TCPConn).CloseWrite()
	}()
	p.forward(client, broker, Responses)
}

func (p *Proxy) forward(to, from net.Conn, direction Direction) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		p.await(direction, n > 0)
		if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
			return
		}
	}
}

// await returns once traffic may flow in a direction.
func (p *Proxy) await(direction Direction, data bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if data && p.cut&direction != 0 {
		p.held++
	}
	for p.cut&direction != 0 {
		p.changed.Wait()
	}
}

func (p *Proxy) track(conn net.Conn, open bool) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if delete(p.conns, conn); open && p.conns != nil {
		p.conns[conn] = true
	}
	return p.conns != nil
}

func (p *Proxy) close() {
	p.mu.Lock()
	for conn := range p.conns {
		_ = conn.Close()
	}
	p.conns = nil
	p.mu.Unlock()
	p.Heal()
}
