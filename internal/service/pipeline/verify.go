package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/service/consumer"
	"github.com/dynlp/dynlp/internal/store/state"
)

const (
	// leastMessageBytes leaves room for the longest id.
	leastMessageBytes = 10_000
	// sampledRecords is how many records at the end of a partition say whose the topic is.
	sampledRecords = 100
)

// verifier decides whether the pipeline may start, before anything is written, joined or
// created. Run, Replay and Check all go through it. Its warnings go to the log.
type verifier struct {
	*Pipeline
	// rebuild leaves out the refusals that a rebuild is the remedy for.
	rebuild bool
	// onRisk hears of a setting that loses labels in time, but need not stop a start.
	onRisk func(message string)
	// onStore, if not nil, looks further into each store.
	onStore func(shard int, store *state.Store) error

	topics ownTopics
	states []foundState
}

// foundState is one shard's state at the start.
type foundState struct {
	copies
	number int
	how    recovery
	// damage is why the store cannot be read, and otherSettings why the engine would refuse it.
	damage, otherSettings error
}

func (p *Pipeline) newVerifier() *verifier {
	return &verifier{Pipeline: p, onRisk: func(message string) { p.config.Log.Warn().Msg(message) }}
}

// verify returns the reasons not to start, joined.
func (v *verifier) verify(ctx context.Context) (err error) {
	if v.topics, err = v.findOwnTopics(ctx); err != nil {
		return err
	}
	// Whose things are comes first, lest another refusal advise a rebuild over them.
	if err := v.findStates(ctx); err != nil {
		return err
	}
	if err := v.checkTopicOwners(ctx); err != nil {
		return err
	}
	if err := v.checkTopicSettings(); err != nil || v.rebuild {
		return err
	}
	for i := range v.states {
		if err := v.checkState(ctx, &v.states[i]); err != nil {
			return err
		}
	}
	return v.checkRebuildBegun()
}

// checkRebuildBegun refuses shards of which a rebuild has replaced only some.
func (v *verifier) checkRebuildBegun() error {
	for _, a := range v.states[:v.config.Shards] {
		for _, b := range v.states[:v.config.Shards] {
			if fresh, old := a.latest(a.how), b.latest(b.how); fresh != nil && old != nil && fresh.Rebuilding && !old.Rebuilding && old.Base < fresh.Base && fresh.Position == nil {
				return errors.New("a rebuild was cut short before it had begun every shard: run `dynlp replay --rebuild` again")
			}
		}
	}
	return nil
}

// findStates reads both copies of each shard, also of those from before a change of --shards.
func (v *verifier) findStates(ctx context.Context) error {
	numbers, err := v.dir.Shards()
	if err != nil {
		return err
	}
	for number := range max(v.config.Shards, int(v.topics.changelog.Partitions)) {
		numbers = append(numbers, number)
	}
	slices.Sort(numbers)
	for _, number := range slices.Compact(numbers) {
		found := foundState{number: number}
		if err := v.readStore(&found); errors.Is(err, kv.ErrDamaged) {
			found.copies, found.damage = copies{}, err
		} else if err != nil {
			return err
		}
		if err := found.readRemote(ctx, v.changelogOf(v.topics.changelog, number), false); err != nil {
			return err
		}
		if found.movesOutput(&v.config) && v.formerOutput == "" {
			if err := v.requireStopped(ctx, cmp.Or(found.remote.Group, defaultGroup(found.remote.Output)), "before its changelog moves to another --output"); err != nil {
				return err
			}
			v.formerOutput = found.remote.Output
		}
		v.states = append(v.states, found)
	}
	for i := range v.states {
		if err := v.checkOwner(&v.states[i].copies); err != nil {
			return err
		}
	}
	return nil
}

func (v *verifier) readStore(found *foundState) (err error) {
	store, err := v.dir.Inspect(found.number)
	if store == nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	if err := found.readLocal(store); err != nil {
		return err
	}
	if found.otherSettings = v.checkSettings(store.Scan); errors.Is(found.otherSettings, kv.ErrDamaged) {
		return found.otherSettings
	}
	if v.onStore != nil && found.local != nil {
		return v.onStore(found.number, store)
	}
	return nil
}

func (p *Pipeline) checkSettings(scan kv.Scan) error {
	return withReshapeAdvice(engine.CheckSettings(p.config.Engine, scan))
}

func withReshapeAdvice(err error) error {
	if errors.Is(err, engine.ErrSettings) {
		return fmt.Errorf("%w. %s", err, reshapeAdvice)
	}
	return err
}

func (p *Pipeline) requireStopped(ctx context.Context, group, when string) error {
	members, err := p.client.Admin().Members(ctx, group)
	if members > 0 {
		return fmt.Errorf("group %q still has %d members: stop every instance %s", group, members, when)
	}
	if errors.Is(err, kafka.ErrDenied) {
		return nil
	}
	return err
}

// checkState refuses a shard's state that does not fit the settings, or cannot be made whole.
func (v *verifier) checkState(ctx context.Context, found *foundState) (err error) {
	c := &v.config
	if found.number >= c.Shards {
		// With a place in this changelog, the store is a leftover from before a rebuild.
		if found.local == nil || found.position != nil && found.position.Topic == c.ChangelogTopic() {
			return nil
		}
		return found.local.fits(c)
	}
	if found.log == nil && c.ChangelogTopic() != "" && (found.local == nil || found.position != nil && !found.position.Whole) && found.damage == nil {
		return nil // Both copies will start from nothing.
	}
	if found.damage != nil && found.remote == nil {
		return noReplacement(found.damage)
	}
	if found.how, err = v.plan(&found.copies); errors.Is(err, errPartial) && v.requireStopped(ctx, c.GroupName(), "") != nil {
		return nil // A member of the group is at it.
	} else if err != nil {
		return err
	}
	at := found.latest(found.how)
	if at == nil {
		return nil
	}
	if err := cmp.Or(at.fits(c), at.checkInputs(c)); err != nil {
		return err
	}
	if at == found.local {
		return found.otherSettings
	}
	if found.needsHead(found.how) && c.OnGap != SkipGap {
		err = v.checkHead(&found.copies)
	}
	return cmp.Or(err, v.checkSettings(found.log.Lookup(ctx, found.tail)))
}

// checkTopicSettings refuses topics that cannot serve, and warns of those that serve badly.
func (v *verifier) checkTopicSettings() error {
	var refusals []error
	for _, topic := range v.topics.all() {
		// A rebuild has always made what it lacks.
		if topic.Name != "" && !topic.exists() && !v.config.CreateTopics && (!v.rebuild || topic == &v.topics.output) {
			refusals = append(refusals, v.missing(*topic))
		}
	}
	for _, topic := range []foundTopic{v.topics.changelog, v.topics.given} {
		if !v.rebuild {
			refusals = append(refusals, v.checkPartitions(topic))
		}
		if policy := topic.policy(); policy != "compact" {
			refusals = append(refusals, fmt.Errorf("%s topic %q has cleanup.policy=%s, under which live state expires: set it to compact", topic.role, topic.Name, policy))
		}
		if limit := topic.messageBytes(); limit < leastMessageBytes {
			refusals = append(refusals, fmt.Errorf("%s topic %q has max.message.bytes=%d: raise it to %d or more", topic.role, topic.Name, limit, leastMessageBytes))
		}
	}
	switch output := v.topics.output; {
	case !strings.Contains(output.policy(), "compact"):
		v.onRisk(fmt.Sprintf("output topic %q is not compacted, so a label that has not changed lately will expire: set cleanup.policy=compact", output.Name))
	case output.policy() != "compact":
		v.config.Log.Warn().Msgf("output topic %q has cleanup.policy=%s, so a label that has not changed lately will expire: set it to compact", output.Name, output.policy())
	}
	if letters := v.topics.deadLetter; letters.settings != nil && strings.Contains(letters.policy(), "compact") {
		v.config.Log.Warn().Msgf("dead-letter topic %q is compacted, so it keeps only the last letter of a key: set cleanup.policy=delete", letters.Name)
	}
	return errors.Join(refusals...)
}

// checkTopicOwners refuses to write where a message would replace another program's, or another pipeline's.
func (v *verifier) checkTopicOwners(ctx context.Context) error {
	const untouched = "%s topic %q holds another program's records, which dynlp's could replace, so it is left untouched: %s"
	if own, others, err := v.sample(ctx, v.topics.given, consumer.IsGivenRecord); err != nil {
		return err
	} else if others && !own {
		return fmt.Errorf(untouched, "given-labels", v.topics.given.Name, "its name follows from --output, so choose another")
	}
	if letters := v.topics.deadLetter; letters.settings != nil && strings.Contains(letters.policy(), "compact") {
		if own, others, err := v.sample(ctx, letters, isDeadLetter); err != nil {
			return err
		} else if others && !own {
			return fmt.Errorf(untouched, letters.role, letters.Name, "give --dead-letter a topic of its own")
		}
	}
	output, moving := v.topics.output, ""
	for _, found := range v.states {
		for _, at := range []*checkpoint{found.local, found.remote} {
			if at != nil && at.Output == output.Name {
				return nil
			} else if at != nil {
				moving = at.Output
			}
		}
	}
	own, others, err := v.sample(ctx, output, isLabel)
	switch {
	case others && !own && strings.Contains(output.policy(), "compact"):
		return fmt.Errorf(untouched, output.role, output.Name, "give --output a topic of its own")
	case own && moving != "" && !v.rebuild:
		return fmt.Errorf("the state has published to %q, and the new output %q already holds labels, perhaps of another pipeline: "+
			"choose an empty topic, or replace them with `dynlp replay --rebuild`", moving, output.Name)
	}
	return err
}

// sample reports whose the last records of a topic are. Without the right to read it, they are nobody's.
func (p *Pipeline) sample(ctx context.Context, topic foundTopic, isOwn func(kafka.Record) bool) (own, others bool, err error) {
	reader := p.client.Reader()
	starts, err := reader.StartOffsets(ctx, topic.All())
	if err != nil {
		return false, false, err
	}
	ends, err := reader.StableOffsets(ctx, topic.All())
	if err != nil {
		return false, false, err
	}
	for _, partition := range topic.All() {
		last, seen, err := reader.Last(ctx, kafka.Range{Partition: partition, Start: starts[partition], End: ends[partition]}, sampledRecords, isOwn)
		if errors.Is(err, kafka.ErrDenied) {
			return false, false, nil
		}
		if last != nil || err != nil {
			return last != nil, others, err
		}
		others = others || seen > 0
	}
	return false, others, nil
}
