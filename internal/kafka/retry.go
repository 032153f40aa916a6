package kafka

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	firstDelay  = 2 * time.Millisecond // a coordinator finishes the last transaction about this soon
	maxDelay    = time.Second
	quietOutage = 2 * time.Second // a leader move or an idle connection is not worth a line
	repeatEvery = 30 * time.Second
)

// retrier repeats work that fails with a retriable error, and reports outages.
type retrier struct {
	timeout time.Duration // zero for none
	outage  outageLog
}

// backoff is a run of failures of one piece of work. The zero value has none.
type backoff struct {
	since time.Time
	delay time.Duration
}

// nextDelay returns how long to wait before trying again after err, or the error to give up with.
func (r *retrier) nextDelay(s *backoff, err error) (time.Duration, error) {
	if !retriable(err) {
		return 0, err
	}
	if s.since.IsZero() {
		s.since = time.Now()
	}
	lasted := time.Since(s.since)
	if r.timeout > 0 && lasted >= r.timeout {
		return 0, &gaveUpError{lasted, err.Error()}
	}
	if lasted >= quietOutage {
		r.outage.failing(err)
	}
	s.delay = min(max(firstDelay, s.delay*3/2), maxDelay)
	return s.delay*3/4 + rand.N(s.delay/2), nil
}

// recovered ends a streak.
func (r *retrier) recovered(s *backoff) {
	if !s.since.IsZero() && time.Since(s.since) >= quietOutage {
		r.outage.over(time.Since(s.since))
	}
	*s = backoff{}
}

// do calls try until it succeeds or fails for good.
func (r *retrier) do(ctx context.Context, try func() error) error {
	var s backoff
	for {
		err := try()
		if err == nil {
			r.recovered(&s)
			return nil
		}
		delay, err := r.nextDelay(&s, err)
		if err != nil {
			return err
		}
		if err := sleep(ctx, delay); err != nil {
			return err
		}
	}
}

// gaveUpError keeps only the text of the last failure, so that no outer loop starts over.
type gaveUpError struct {
	after time.Duration
	last  string
}

func (e *gaveUpError) Error() string {
	return fmt.Sprintf("gave up after %s: %s", e.after.Round(100*time.Millisecond), e.last)
}

func sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
	return ctx.Err()
}

// outageLog folds the failures of all of a client's work into a line now and then.
type outageLog struct {
	notice func(string)
	mu     sync.Mutex
	told   time.Time // zero outside an outage
}

func (o *outageLog) failing(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.told.IsZero() || time.Since(o.told) >= repeatEvery {
		o.told = time.Now()
		o.notice(fmt.Sprintf("waiting for Kafka: %v", err))
	}
}

func (o *outageLog) over(lasted time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.told.IsZero() {
		o.told = time.Time{}
		o.notice(fmt.Sprintf("Kafka answers again after %s", lasted.Round(time.Second)))
	}
}
