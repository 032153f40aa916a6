package kafka

import (
	"context"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// quota is one broker's allowance of bytes fetched, or of bytes produced.
type quota struct {
	address string
	key     protocol.ApiKey
}

// awaitQuota waits out the pause that a broker has asked for.
func (p *pool) awaitQuota(ctx context.Context, q quota) error {
	p.mu.Lock()
	pause := time.Until(p.pausedUntil[q])
	p.mu.Unlock()
	if pause <= 0 {
		return nil
	}
	return sleep(ctx, pause)
}

// releaseAfter hands a connection back once the broker reads it again. Over a quota, a broker answers
// at once and then ignores the connection for a time, which would hold up a heartbeat or a commit.
func (p *pool) releaseAfter(cn *conn, response protocol.Message) {
	var pause time.Duration
	switch r := response.(type) {
	case *wire.FetchResponse:
		pause = time.Duration(r.ThrottleTimeMs) * time.Millisecond
	case *produce.Response:
		pause = time.Duration(r.ThrottleTimeMs) * time.Millisecond
	}
	if pause <= 0 {
		p.release(cn)
		return
	}
	p.mu.Lock()
	p.pausedUntil[quota{cn.address, response.ApiKey()}] = time.Now().Add(pause)
	p.mu.Unlock()
	time.AfterFunc(pause, func() { p.release(cn) })
}
