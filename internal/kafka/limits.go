package kafka

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/segmentio/kafka-go/compress"
)

const (
	batchBytes   = 1_000_000 // before compression; just under a broker's default limit
	requestBytes = 5_000_000
	// modestRequestBytes is what Azure Event Hubs takes, and about what the Java client sends.
	modestRequestBytes = 1_046_528
	// kafkaRequestBytes is the default socket.request.max.bytes.
	kafkaRequestBytes = 100 << 20
	// minRequestBytes is taken by every broker, so a hang-up on less is not about size.
	minRequestBytes = 16 << 10

	// A broker answers a request over its limit by hanging up, as it does when it restarts. Only
	// one that goes on taking connections, and hangs up on the same batch each time, is believed.
	hangUpsToShrink = 3
	hangUpsToFail   = 20
)

// writeLimits is what a cluster takes from a producer, as far as is known. Hosted services take
// less than Kafka does, and say so only by refusing. All of a client's producers share it.
type writeLimits struct {
	notice func(string)
	given  int // Config.MaxRequestBytes

	mu          sync.Mutex
	request     int
	compression compress.Compression
}

func newWriteLimits(config Config) (*writeLimits, error) {
	compression, err := compressionNamed(config.Compression)
	return &writeLimits{
		notice: config.Notice, given: config.MaxRequestBytes,
		request: min(cmp.Or(config.MaxRequestBytes, requestBytes), requestBytes), compression: compression,
	}, err
}

// current returns the size up to which batches share a request, and their codec.
func (l *writeLimits) current() (request int, codec compress.Compression) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.request, l.compression
}

// ceiling is the size of request that not even a single message may pass.
func (l *writeLimits) ceiling() int { return cmp.Or(l.given, kafkaRequestBytes) }

// MessageBytes returns how large a batch for a topic may be, given its max.message.bytes: the
// request must fit as well. Kafka's default for that setting is just over what Event Hubs takes.
func (c *Client) MessageBytes(topicLimit int) int {
	const kafkaDefault, aroundBatch = 1_048_588, 1024
	if c.limits.given == 0 && topicLimit <= kafkaDefault {
		return min(topicLimit, modestRequestBytes-aroundBatch)
	}
	return min(topicLimit, c.limits.ceiling()-aroundBatch)
}

// dropCompression is for when a broker has refused a codec.
func (l *writeLimits) dropCompression() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.compression != compress.None {
		l.notice(fmt.Sprintf("the cluster refuses %s, so messages are written uncompressed: set --compression to none, or to a codec that it takes", l.compression))
		l.compression = compress.None
	}
}

// afterHangUp returns the error for a request of some size that has been hung up on count times in a row.
// It only puts fewer batches in a request. Cutting a batch that may have been written would hide
// from the broker that it is a repeat.
func (l *writeLimits) afterHangUp(err error, size, count int) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if count >= hangUpsToShrink && size > modestRequestBytes && l.request > modestRequestBytes {
		l.request = modestRequestBytes
		l.notice(fmt.Sprintf("a broker hangs up on a request of %d bytes, so requests are now kept to %d: --max-request-bytes sets that from the start", size, l.request))
	}
	if count < hangUpsToShrink || size <= minRequestBytes {
		return err
	}
	explained := fmt.Errorf("%v, each time that it is sent a request of %d bytes: if that is over its limit, give the limit as --max-request-bytes", err, size) //nolint:errorlint // final unless marked below
	if count < hangUpsToFail {
		return &retriableError{explained}
	}
	return explained
}

// isHangUp reports that a broker took a connection, and then closed it in place of answering.
func isHangUp(err error) bool {
	return errors.As(err, new(*unansweredError)) && !errors.Is(err, os.ErrDeadlineExceeded)
}

// unansweredError is the failure of a request on a connection that was ready for it.
type unansweredError struct{ error }

func (e *unansweredError) Unwrap() error { return e.error }
