package pipeline

import (
	"context"
	"errors"
	"fmt"

	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
)

// errPartial says that a changelog holds an upload that has not finished.
var errPartial = errors.New("holds part of a state: start the instance that was copying its directory there, or use `dynlp replay --rebuild`")

// copies describes the two copies of a shard's state: the directory's and the changelog's.
type copies struct {
	local    *checkpoint // nil if the store has none
	position *changelog.Position

	log    *changelog.Log // nil without a changelog
	tail   changelog.Tail
	remote *checkpoint
}

// recovery is the way to make the two copies agree.
type recovery int

const (
	// keepStore is for a shard without a changelog.
	keepStore recovery = iota
	// catchUp applies to the store what it lacks of the changelog.
	catchUp
	// replaceStore deletes the store, and then catches up.
	replaceStore
	// uploadStore writes the store to the changelog.
	uploadStore
)

// readLocal takes a store, which may be nil.
func (c *copies) readLocal(store *state.Store) (err error) {
	if store == nil {
		return nil
	}
	if c.position, err = changelog.ReadPosition(store); err == nil {
		c.local, err = readCheckpoint(store)
	}
	return err
}

// readRemote takes a changelog, which may be nil, and refuses a topic that is none.
func (c *copies) readRemote(ctx context.Context, log *changelog.Log, fenced bool) (err error) {
	if c.log = log; log == nil {
		return nil
	}
	if c.tail, err = log.Tail(ctx, fenced); err != nil {
		return err
	}
	if c.tail.Foreign {
		return fmt.Errorf("topic %q holds records that are no dynlp changelog, so it is left untouched: give --changelog a topic of its own", log.Topic.Name)
	}
	if c.tail.Checkpoint != nil {
		c.remote, err = decodeCheckpoint(c.tail.Checkpoint)
	}
	return err
}

// checkOwner refuses copies that belong to another pipeline. A state belongs to its
// output, and moves to another only with its directory and its inputs.
func (p *Pipeline) checkOwner(c *copies) error {
	config := &p.config
	if at := c.local; at != nil && at.Output != config.Output && !at.hasRead(config.Inputs...) {
		return fmt.Errorf("the state in %s belongs to %s, and this is %s: give each its own --state", config.State, at.pipeline(), config.pipeline())
	}
	if at := c.remote; at != nil && at.Output != config.Output && at.Output != p.formerOutput {
		return fmt.Errorf("changelog %q belongs to %s, and this is %s: give each its own --changelog", c.log.Topic.Name, at.pipeline(), config.pipeline())
	}
	return nil
}

// movesOutput reports whether the directory proves that the changelog's pipeline is this one, with a new output.
func (c *copies) movesOutput(config *Config) bool {
	return c.local != nil && c.remote != nil && c.local.Lineage == c.remote.Lineage &&
		c.local.Output == c.remote.Output && c.local.Output != config.Output && c.local.hasRead(config.Inputs...)
}

// plan decides which copy to keep. It lets one replace the other only where it is that one's successor.
func (p *Pipeline) plan(c *copies) (recovery, error) {
	if err := p.checkOwner(c); err != nil {
		return 0, err
	}
	local, remote, path := c.local, c.remote, p.config.State
	torn := c.position != nil && !c.position.Whole
	switch {
	case c.log == nil && torn:
		return 0, tornError(path, c.position)
	case c.log == nil:
		return keepStore, nil
	}
	following := c.log.Holds(c.position)
	ahead := local != nil && !torn && (remote == nil ||
		!following && (remote.Lineage == local.Lineage && remote.Commit <= local.Commit || remote.Lineage == local.Replaces))
	switch {
	case ahead:
		return uploadStore, nil
	case c.tail.Partial:
		return 0, fmt.Errorf("topic %q %w", c.log.Topic.Name, errPartial)
	case following && remote != nil, c.position == nil && local == nil:
		return catchUp, nil
	case local == nil || torn || remote.Lineage == local.Lineage:
		return replaceStore, nil
	case remote.rebuilt() && c.position != nil && c.position.Topic == c.log.Topic.Name:
		return replaceStore, nil
	}
	return 0, fmt.Errorf("%s and topic %q hold two unrelated states. To keep the topic's, use an empty --state; to keep the directory's, delete the topic",
		path, c.log.Topic.Name)
}

// latest returns the checkpoint that the shard has after a recovery, or nil.
func (c *copies) latest(how recovery) *checkpoint {
	// A broker shows a commit to readers a moment after it has confirmed it.
	unseen := how == catchUp && c.local != nil && c.remote != nil && c.local.Lineage == c.remote.Lineage && c.local.Commit > c.remote.Commit
	if how == keepStore || how == uploadStore || unseen {
		return c.local
	}
	return c.remote
}

// headExpired reports whether the changelog has lost its oldest records since it was last whole.
func (c *copies) headExpired() bool {
	if c.remote == nil {
		return c.log != nil && c.log.Holds(c.position) && c.tail.Start > 0
	}
	return c.tail.Start > c.remote.ChangelogStart
}

// needsHead reports whether a recovery reads records from before the changelog's present start.
func (c *copies) needsHead(how recovery) bool {
	return how == replaceStore || how == catchUp && (c.position == nil || c.position.Offset < c.tail.Start)
}

// checkHead refuses to restore from a changelog that has lost records, unless the user accepts that.
func (p *Pipeline) checkHead(c *copies) error {
	if !c.headExpired() {
		return nil
	}
	cause := fmt.Sprintf("the records before offset %d of changelog %q have expired, so a state restored from it may lack records", c.tail.Start, c.log.Topic.Name)
	if p.config.OnGap == SkipGap {
		p.config.Log.Warn().Msgf("%s. Going on, as --on-gap=skip asks", cause)
		return nil
	}
	return fmt.Errorf("%s. Start the instance that has the latest directory, which writes them again. "+
		"If there is none, use `dynlp replay --rebuild`, or take what is left with --on-gap=skip", cause)
}

func tornError(path string, position *changelog.Position) error {
	return fmt.Errorf("%s was left in the middle of a restore from topic %q: let `dynlp run` or `dynlp replay` finish that first", path, position.Topic)
}

// noReplacement adds the way forward to the error of a damaged store.
func noReplacement(damage error) error {
	return fmt.Errorf("%w. No changelog can replace it: label the input afresh with `dynlp replay --rebuild`", damage)
}
