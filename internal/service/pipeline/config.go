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

// Config holds a pipeline's settings. Start from [DefaultConfig].
type Config struct {
	Kafka  kafka.Config
	Engine engine.Config
	Decode ingest.Options
	Encode sink.EncoderOptions

	Inputs                     []string
	Labels, Output, DeadLetter string
	// Group, Changelog and State are named after the output where they are empty.
	// A replay without a Group leaves that group alone.
	Group, Changelog string
	CreateTopics     bool
	Delivery         string
	OnGap            string

	State   string
	Window  time.Duration
	Batch   int
	Shards  int
	ShardBy string

	SessionTimeout     time.Duration
	TransactionTimeout time.Duration
	// Watch is how often to look for new topics and partitions.
	Watch time.Duration
	// Grace is how long the window in hand may take to commit once the context has ended.
	Grace time.Duration

	// Advertise is this instance's console address, which the others name in a [Holder].
	Advertise string
	Log       zerolog.Logger
	// OnWindow hears of each window once it is committed, from one goroutine per shard.
	OnWindow func(Report)
	// OnProgress follows long work: "replay", "restore shard 0". A task ends with done == total.
	OnProgress func(task string, done, total int64)

	// Files and OnStep let tests inject faults below the store and between the steps of a commit.
	Files  vfs.FS
	OnStep func(Step)
}

// Report describes one committed window.
type Report struct {
	Shard int
	engine.Result
	Classes     []engine.Class
	DeadLetters int
	Lag         int64
}

// DefaultConfig returns the settings used where the user gives none.
func DefaultConfig() Config {
	return Config{
		Engine: engine.DefaultConfig(), Decode: ingest.DefaultOptions(),
		Delivery: ExactlyOnce, OnGap: StopAtGap,
		Window: time.Second, Batch: 10000, Shards: 1, ShardBy: ByPartition,
		SessionTimeout: 10 * time.Second, TransactionTimeout: time.Minute,
		Watch: 5 * time.Second, Grace: 25 * time.Second,
		Log: zerolog.Nop(),
	}
}

// GroupName returns the consumer group that Run joins.
func (c *Config) GroupName() string { return cmp.Or(c.Group, "dynlp-"+c.Output) }

// TransactionalID is named after the output, so that it has one writer for each
// shard whatever groups they are in.
func (c *Config) TransactionalID(shard int) string {
	return fmt.Sprintf("dynlp-%s-%d", c.Output, shard)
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
	return c.validateTopics()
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
