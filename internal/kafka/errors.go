package kafka

import (
	"errors"
	"fmt"

	kafkago "github.com/segmentio/kafka-go"
)

// Errors to look for with errors.Is.
var (
	// ErrNoTopic means that a topic does not exist.
	ErrNoTopic = errors.New("no such topic")
	// ErrDenied means that an ACL is missing.
	ErrDenied = errors.New("not authorized")
	// ErrFenced means that a newer process took this one's transactional id or instance id.
	// Brokers answer the same way after they have timed a transaction out.
	ErrFenced = errors.New("fenced by a newer instance, or after a timeout")
	// ErrRebalance means that the group has moved on to another generation.
	ErrRebalance = errors.New("the group is rebalancing")
	// ErrEvicted means that the group may have given this member's work to others.
	ErrEvicted = errors.New("the group session was lost")
	// ErrTimeoutRefused means that a transaction timeout is above the brokers' transaction.max.timeout.ms.
	ErrTimeoutRefused error = kafkago.InvalidTransactionTimeout
)

// GapError means that Offset is outside the partition's log, which runs from Start to End.
type GapError struct {
	Partition          Partition
	Offset, Start, End int64
}

func (e *GapError) Error() string {
	if e.Offset < e.Start {
		return fmt.Sprintf("%s now starts at offset %d, but reading stopped at %d: %d records expired unread", e.Partition, e.Start, e.Offset, e.Start-e.Offset)
	}
	return fmt.Sprintf("%s now ends at offset %d, but reading had reached %d: its log was truncated or replaced", e.Partition, e.End, e.Offset)
}

// RecreatedError means that a topic is no longer the one that an offset was taken from.
type RecreatedError struct{ Topic string }

func (e *RecreatedError) Error() string {
	return fmt.Sprintf("topic %q was deleted and created again, so its old offsets mean nothing", e.Topic)
}

// CorruptError means that the batch which holds Offset cannot be read.
type CorruptError struct {
	Partition Partition
	Offset    int64
	Cause     error
}

func (e *CorruptError) Error() string {
	return fmt.Sprintf("%s cannot be read at offset %d: %v. Move its leader to a sound replica, or remove the batch with kafka-delete-records", e.Partition, e.Offset, e.Cause)
}

// TooLargeError means that one message alone is over a topic's limit, or the limit on a request.
type TooLargeError struct {
	Topic string
	Key   []byte
	Size  int
	// RequestLimit is that on a request, if it is the one in the way.
	RequestLimit int
}

func (e *TooLargeError) Error() string {
	if e.RequestLimit > 0 {
		return fmt.Sprintf("the message with key %.80q for topic %q takes %d bytes, and does not fit in a request of %d: raise --max-request-bytes if the brokers take more", e.Key, e.Topic, e.Size, e.RequestLimit)
	}
	return fmt.Sprintf("the message with key %.80q takes %d bytes, more than topic %q accepts: raise the topic's max.message.bytes", e.Key, e.Size, e.Topic)
}

// retriableError is a failure that may pass, after which nobody knows whether the request was carried out.
type retriableError struct{ error }

func (e *retriableError) Unwrap() error { return e.error }

// codeError is an error code in a response.
type codeError struct {
	code   kafkago.Error
	detail string
}

// brokerError returns nil for code 0.
func brokerError(code int16, detail string) error {
	if code == 0 {
		return nil
	}
	return &codeError{kafkago.Error(code), detail}
}

// readError is brokerError for a request that changes nothing. Brokers give code -1 for passing
// faults too, such as a failed read from tiered storage, and the Java consumer also tries again.
func readError(code int16) error {
	err := brokerError(code, "")
	if errors.Is(err, kafkago.Unknown) {
		return &retriableError{err}
	}
	return err
}

func (e *codeError) Error() string {
	text := fmt.Sprintf("Kafka error %d", int(e.code))
	if title := e.code.Title(); title != "" {
		text += ", " + title
	}
	if e.detail != "" {
		text += ": " + e.detail
	}
	return text
}

func (e *codeError) Unwrap() error { return e.code }

func (e *codeError) Is(target error) bool {
	switch e.code {
	case kafkago.TopicAuthorizationFailed, kafkago.GroupAuthorizationFailed,
		kafkago.ClusterAuthorizationFailed, kafkago.TransactionalIDAuthorizationFailed:
		return target == ErrDenied
	case kafkago.ProducerFenced, kafkago.InvalidProducerEpoch, kafkago.InvalidProducerIDMapping, kafkago.FencedInstanceID:
		return target == ErrFenced
	case kafkago.RebalanceInProgress, kafkago.IllegalGeneration, kafkago.UnknownMemberId:
		return target == ErrRebalance
	default:
		return false
	}
}

// retriable reports whether trying again can help.
func retriable(err error) bool {
	var link *retriableError
	var code kafkago.Error
	switch {
	case errors.As(err, &link):
		return true
	case !errors.As(err, &code):
		return false
	case code == kafkago.InvalidMessage: // our checksum was wrong, and will be again
		return false
	}
	// kafka-go's list leaves out some that the protocol marks as retriable.
	return code.Temporary() || isBusy(err) || code == kafkago.ReplicaNotAvailable || code == kafkago.BrokerNotAvailable
}

// isBusy reports that the right broker was asked, and is finishing an earlier transaction.
func isBusy(err error) bool {
	return errors.Is(err, kafkago.ConcurrentTransactions) || errors.Is(err, kafkago.UnstableOffsetCommit)
}

// explained replaces an error's text and keeps its identity.
type explained struct {
	text  string
	cause error
}

func explain(cause error, format string, args ...any) error {
	return &explained{fmt.Sprintf(format, args...), cause}
}

func (e *explained) Error() string { return e.text }
func (e *explained) Unwrap() error { return e.cause }

// missingACL names the ACL behind a refusal, and leaves other errors as they are.
func missingACL(err error, operation, resource, name string) error {
	var already *explained
	if !errors.Is(err, ErrDenied) || errors.As(err, &already) {
		return err
	}
	return explain(err, "an ACL is missing: allow this principal %s on %s %q", operation, resource, name)
}
