package kafka

import (
	"context"
	"errors"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/heartbeat"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// Generation is a member's part in one round of a group's assignments.
type Generation struct {
	ID         int32
	MemberID   string
	Leader     bool
	Assignment Assignment

	instanceID string
	cancel     context.CancelFunc
	heartbeats sync.WaitGroup
	done       chan struct{}
	mu         sync.Mutex
	err        error
}

// Done is closed when the member must join again.
func (g *Generation) Done() <-chan struct{} { return g.done }

// Err says why Done is closed: ErrRebalance, during which heartbeats go on and which may yet
// turn into one of the others; ErrEvicted; ErrFenced; or an error that joining will not mend.
func (g *Generation) Err() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.err
}

func (g *Generation) end(err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.err == nil {
		close(g.done)
	}
	if g.err == nil || errors.Is(g.err, ErrRebalance) {
		g.err = err
	}
}

// identity gives the protocol's values for "not a member" on a nil Generation.
func (g *Generation) identity() (id int32, memberID, instanceID string) {
	if g == nil {
		return -1, "", ""
	}
	return g.ID, g.MemberID, g.instanceID
}

func (g *Generation) startHeartbeats(c *cluster, config GroupConfig) {
	ctx, cancel := context.WithCancel(context.Background())
	g.cancel, g.done = cancel, make(chan struct{})
	g.heartbeats.Go(func() { g.end(g.heartbeatLoop(ctx, c, config)) })
}

func (g *Generation) stopHeartbeats() {
	g.cancel()
	g.heartbeats.Wait()
}

// heartbeatLoop sends heartbeats, and returns why it stopped.
func (g *Generation) heartbeatLoop(ctx context.Context, c *cluster, config GroupConfig) error {
	request := &heartbeat.Request{GroupID: config.Group, GenerationID: g.ID, MemberID: g.MemberID, GroupInstanceID: g.instanceID}
	errorOf := func(r *wire.HeartbeatResponse) error { return brokerError(r.ErrorCode, "") }
	// Heartbeats are also how a member hears of a rebalance, so they bound the time of a handover.
	interval := min(config.SessionTimeout/10, 500*time.Millisecond)
	for heard := time.Now(); sleep(ctx, interval) == nil; {
		sent := time.Now()
		limited, cancel := context.WithTimeout(ctx, config.SessionTimeout/2)
		_, err := askCoordinator(limited, c, groupCoordinator(config.Group), request, 0, errorOf)
		cancel()
		switch {
		case ctx.Err() != nil:
		case err == nil:
			heard = sent
		case errors.Is(err, kafkago.RebalanceInProgress):
			heard = sent
			g.end(ErrRebalance)
		case errors.Is(err, kafkago.UnknownMemberId) || errors.Is(err, kafkago.IllegalGeneration):
			return ErrEvicted
		case !retriable(err) && !errors.Is(err, context.DeadlineExceeded):
			return groupError(config.Group, err)
		case time.Since(heard) > config.SessionTimeout:
			return ErrEvicted
		}
	}
	return ErrRebalance
}
