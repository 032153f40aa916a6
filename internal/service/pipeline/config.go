package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/rs/zerolog"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/encoder"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/sink"
)

// The values of Delivery, Changelog, ShardBy and OnGap.
const (
	ExactlyOnce = "exactly-once"
	AtLeastOnce = "at-least-once"
	NoChangelog = "off"
	ByPartition = "partition"
	ByID        = "id"
	StopAtGap   = "stop"
	SkipGap     = "skip"
)

// ErrUsage matches, by errors.Is, settings that cannot work on any cluster.
var ErrUsage = errors.New("wrong usage")

type usageError struct{ error }

func (usageError) Is(target error) bool { return target == ErrUsage }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Config holds a pipeline's settings, grouped by role. Start from [DefaultConfig].
type Config struct {
	Kafka  kafka.Config
	Engine engine.Config
	// Encoder is the one that Engine.Encoder describes, or nil.
	Encoder encoder.Encoder
	Decode  ingest.Options
	Encode  sink.EncoderOptions

	Topics
	Storage
	Windowing
	Sharding
	Membership
	Transactions
	Hooks
}

// Topics says what the pipeline reads and writes.
type Topics struct {
	Inputs                     []string
	Labels, Output, DeadLetter string
	CreateTopics               bool
	// OnGap says what to do when input is gone before it was read.
	OnGap string
	// MetadataRefresh is how often to look for changes to the topics.
	MetadataRefresh time.Duration
}

// Storage says where the state is kept. An empty name is derived from the output's.
type Storage struct {
	State, Changelog string
	// Files is the file system under State. Nil is the real one.
	Files vfs.FS
}

// Windowing closes a window after a time or a number of events, whichever comes first.
type Windowing struct {
	Window time.Duration
	Batch  int
}

// Sharding splits the records into separate graphs.
type Sharding struct {
	Shards  int
	ShardBy string
}

// Membership is the instance's part in its consumer group.
type Membership struct {
	// Group is derived from the output where it is empty. A replay then leaves that group alone.
	Group          string
	SessionTimeout time.Duration
	// Advertise is this instance's console address, which the others name in a [Holder].
	Advertise string
}

// Transactions says how windows are committed.
type Transactions struct {
	Delivery           string
	TransactionTimeout time.Duration
	// Grace is how long the last window may take to commit once the context has ended.
	Grace time.Duration
}

// Hooks tell the caller what the pipeline does. The functions may be nil.
type Hooks struct {
	Log zerolog.Logger
	// OnWindow hears of each window once it is committed, from one goroutine per shard.
	OnWindow func(Report)
	// OnProgress follows long work, such as "replay" or "restore shard 0". It ends with done == total.
	OnProgress func(activity string, done, total int64)
	// OnStep lets tests inject faults between the steps of a commit.
	OnStep func(Step)
}

// Report describes one committed window.
type Report struct {
	Shard int
	engine.Result
	Classes     []engine.Class
	DeadLetters int
	// Ignored counts the messages that were about no record.
	Ignored int
	Lag     int64
}

// DefaultConfig returns the settings used where the user gives none.
func DefaultConfig() Config {
	return Config{
		Engine: engine.DefaultConfig(), Decode: ingest.DefaultOptions(),
		Topics:       Topics{OnGap: StopAtGap, MetadataRefresh: 5 * time.Second},
		Windowing:    Windowing{Window: time.Second, Batch: 10000},
		Sharding:     Sharding{Shards: 1, ShardBy: ByPartition},
		Membership:   Membership{SessionTimeout: 10 * time.Second},
		Transactions: Transactions{Delivery: ExactlyOnce, TransactionTimeout: time.Minute, Grace: 25 * time.Second},
		Hooks:        Hooks{Log: zerolog.Nop()},
	}
}

// GroupName returns the consumer group that Run joins.
func (c *Config) GroupName() string { return cmp.Or(c.Group, defaultGroup(c.Output)) }

func defaultGroup(output string) string { return "dynlp-" + output }

// TransactionalID is named after the output, so that it has one writer for each
// shard whatever groups they are in.
func (c *Config) TransactionalID(shard int) string { return transactionalID(c.Output, shard) }

func transactionalID(output string, shard int) string {
	return fmt.Sprintf("dynlp-%s-%d", output, shard)
}

// ChangelogTopic returns the changelog's name, or nothing where there is none.
func (c *Config) ChangelogTopic() string {
	if c.Changelog == NoChangelog || c.Delivery == AtLeastOnce {
		return ""
	}
	return cmp.Or(c.Changelog, c.Output+"-changelog")
}

// GivenTopic returns the topic by which shards share given labels, or nothing for one shard.
func (c *Config) GivenTopic() string {
	if c.Shards == 1 {
		return ""
	}
	return c.Output + givenSuffix
}

const givenSuffix = "-given"

func (c *Config) layout() consumer.Layout {
	return consumer.Layout{Inputs: c.Inputs, Labels: c.Labels, Given: c.GivenTopic(), Shards: c.Shards, ByID: c.ShardBy == ByID}
}

// Validate checks the settings against each other.
func (c *Config) Validate() error {
	switch {
	case len(c.Inputs) == 0 || c.Output == "":
		return usagef("--input and --output are needed")
	case c.Window <= 0 || c.Batch <= 0 || c.Shards <= 0:
		return usagef("--window, --batch and --shards must be above 0")
	case c.SessionTimeout <= 0 || c.TransactionTimeout <= 0:
		return usagef("--session-timeout and --transaction-timeout must be above 0")
	case c.Delivery == AtLeastOnce && c.Changelog != "" && c.Changelog != NoChangelog:
		return usagef("--changelog needs transactions, which --delivery at-least-once turns off: leave out one of the two")
	case c.Shards > 1 && c.ChangelogTopic() == "":
		return usagef("--shards needs the changelog, through which shards move: leave out --changelog off and --delivery at-least-once")
	}
	return cmp.Or(c.validateTopics(), c.checkEncoding())
}

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

func (c *Config) validateTopics() error {
	type use struct{ flag, topic string }
	uses := slices.DeleteFunc([]use{
		{"--labels", c.Labels}, {"--output", c.Output}, {"--dead-letter", c.DeadLetter},
		{"--changelog", c.ChangelogTopic()}, {"the shards' topic of given labels", c.GivenTopic()},
	}, func(u use) bool { return u.topic == "" })
	for _, input := range slices.Backward(c.Inputs) {
		uses = slices.Insert(uses, 0, use{"--input", input})
	}
	seen := map[string]string{}
	for _, u := range uses {
		if !topicName.MatchString(u.topic) {
			return usagef("%s: %q is no topic name: use up to 249 letters, digits, dots, dashes and underscores", u.flag, u.topic)
		}
		if other, ok := seen[u.topic]; ok {
			return usagef("%s and %s are the same topic, %q: give each its own", other, u.flag, u.topic)
		}
		seen[u.topic] = u.flag
	}
	return nil
}

// checkEncoding refuses an output format that lacks its registry.
func (c *Config) checkEncoding() error {
	if format := c.Encode.Format; format != "" && format != "json" && c.Decode.Registry.URL == "" {
		return usagef("--output-format %s needs --schema-registry", format)
	}
	return nil
}
