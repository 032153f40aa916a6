package progress

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"
)

// Reading is the state of the work at one moment.
type Reading struct {
	Events int64
	// Fraction is the share that is done, or negative where the total is unknown.
	Fraction float64
	// Took is the time that Events took, and Elapsed the time up to now. They
	// differ while a long window is in hand.
	Took, Elapsed time.Duration
}

// Rate returns the events per second so far.
func (r Reading) Rate() float64 {
	if r.Took <= 0 {
		return 0
	}
	return float64(r.Events) / r.Took.Seconds()
}

// Left estimates the time to the end, if there is anything to go by.
func (r Reading) Left() (time.Duration, bool) {
	if r.Fraction <= 0 || r.Fraction >= 1 {
		return 0, false
	}
	left := time.Duration(float64(r.Took)/r.Fraction) - r.Elapsed
	return max(left.Round(time.Second), time.Second), true
}

// Line draws the reading in fewer than width columns, so that it never wraps.
func (r Reading) Line(title string, width int) string {
	tail := fmt.Sprintf("%s so far", r.Elapsed.Round(time.Second))
	if left, ok := r.Left(); ok {
		tail = fmt.Sprintf("%s left", left)
	}
	if r.Events > 0 {
		tail = fmt.Sprintf("%s events  %s/s  %s", Count(r.Events), Count(int64(r.Rate())), tail)
	}
	if r.Fraction >= 0 {
		fraction := min(r.Fraction, 1)
		tail = fmt.Sprintf("%3.0f%%  %s", 100*fraction, tail)
		if cells := min(30, width-len(title)-len(tail)-3); cells >= 5 {
			full := int(fraction * float64(cells))
			tail = strings.Repeat("█", full) + strings.Repeat("░", cells-full) + " " + tail
		}
	}
	line := []rune(title + " " + tail)
	return string(line[:min(len(line), max(width-1, 0))])
}

// Count writes a count with commas between the thousands.
func Count[N int | int64 | uint64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Bar reports a Reading at intervals until it is stopped. It is safe for concurrent use.
type Bar struct {
	began   time.Time
	mu      sync.Mutex
	reading Reading

	stop    sync.Once
	stopped chan struct{}
	erase   func()
	drawing sync.WaitGroup
}

// Start calls draw after every interval, so work that ends sooner shows nothing.
// Stop calls erase.
func Start(interval time.Duration, draw func(Reading), erase func()) *Bar {
	b := &Bar{began: time.Now(), reading: Reading{Fraction: -1}, stopped: make(chan struct{}), erase: erase}
	b.drawing.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-b.stopped:
				return
			case <-ticker.C:
				b.mu.Lock()
				reading := b.reading
				b.mu.Unlock()
				reading.Elapsed = time.Since(b.began)
				draw(reading)
			}
		}
	})
	return b
}

// Set records the events handled so far and the share of the work that they
// are, which is negative where the total is unknown.
func (b *Bar) Set(events int64, fraction float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.reading = Reading{Events: events, Fraction: fraction, Took: time.Since(b.began)}
}

// Stop takes the bar away. It may be called more than once.
func (b *Bar) Stop() {
	b.stop.Do(func() {
		close(b.stopped)
		b.drawing.Wait()
		b.erase()
	})
}
