package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
)

// warmOffsets is how far behind a standby may be and still take over in a moment.
const warmOffsets = 10_000

func (s *shard) changelog() *changelog.Log {
	found := &s.p.topics
	if found.changelog.Name == "" {
		return nil
	}
	return &changelog.Log{Client: s.p.client, Topic: found.changelog, Shard: s.number, TombstoneLife: found.tombstoneLife}
}

// reconcile settles whether the store or the changelog, which runs from start to
// end, is the one to keep. If it is the store, ahead is true and present holds the
// changelog's keys. Otherwise the store is left fit to follow the changelog.
func (s *shard) reconcile(ctx context.Context, log *changelog.Log, start, end int64) (ahead bool, present map[string]bool, err error) {
	position, err := changelog.ReadPosition(s.store)
	if err != nil || log.Holds(position) && start < end {
		return false, nil, err
	}
	local, err := readCheckpoint(s.store)
	switch {
	case err != nil || position == nil && local == nil:
		return false, nil, err
	case local == nil || position != nil && !position.Whole:
		return false, nil, s.discardStore(errors.New("the store holds part of another changelog"))
	}
	present, stored, err := log.Survey(ctx, start, end, checkpointKey)
	data, whole := state.Whole(stored)
	if err != nil || !whole {
		return true, present, err
	}
	remote, err := decodeCheckpoint(data)
	switch {
	case err != nil:
		return false, nil, err
	case remote.Lineage == local.Lineage && remote.Commit <= local.Commit:
		return true, present, nil
	case remote.Lineage == local.Lineage || position != nil && position.Topic == log.Topic.Name:
		return false, nil, s.discardStore(errors.New("the changelog has been written anew since this store last saw it"))
	}
	return false, nil, fmt.Errorf("%s and topic %q hold two unrelated states. To keep the topic's, use an empty --state; to keep the directory's, delete the topic",
		s.p.config.State, log.Topic.Name)
}

// restore brings the store up to the changelog's end, or keeps it there.
func (s *shard) restore(ctx context.Context, log *changelog.Log, end int64) error {
	activity := fmt.Sprintf("restore shard %d", s.number)
	var shown int64 // the total of a activity that has not ended
	defer func() {
		if shown > 0 {
			s.p.progress(activity, shown, shown)
		}
	}()
	progress := func(done, left int64) {
		warm := left <= warmOffsets
		if !warm || shown > 0 {
			if shown = done + left; warm {
				done, left, shown = shown, 0, 0
			}
			s.p.progress(activity, done, done+left)
		}
		s.update(func() {
			if warm && s.awaited {
				s.awaited = false
				s.p.askRejoin()
			}
			role := Restoring
			if warm && end == changelog.Forever {
				role = Standby
			}
			if role == Standby && !s.warm {
				s.log.Info().Str("role", string(role)).Msg("the copy is warm, and follows the changelog")
			}
			s.warm, s.status.Role, s.status.Lag = warm, role, left
		})
	}
	follow := func() error {
		group, ctx := errgroup.WithContext(ctx)
		if end == changelog.Forever {
			group.Go(func() error { return s.purge(ctx) })
		}
		group.Go(func() error { return log.Follow(ctx, s.store, end, progress) })
		return group.Wait()
	}
	err := follow()
	if errors.Is(err, changelog.ErrStale) {
		if err = s.discardStore(err); err == nil {
			err = follow()
		}
	}
	if errors.Is(err, changelog.ErrStale) {
		return fmt.Errorf("topic %q dropped tombstones or records while it was being read: raise its delete.retention.ms above the time that a restore takes", log.Topic.Name)
	}
	return err
}

// follow keeps the store warm until ctx ends.
func (s *shard) follow(ctx context.Context) error {
	log := s.changelog()
	s.update(func() { s.status = ShardStatus{Shard: s.number, Role: Restoring} })
	defer s.update(func() { s.status.Role = "" })
	return s.restoringIfDamaged(ctx, func() error {
		if err := s.openStore(); err != nil {
			return err
		}
		for {
			start, end, err := log.Span(ctx)
			if err != nil {
				return err
			}
			ahead, _, err := s.reconcile(ctx, log, start, end)
			if err != nil {
				return err
			}
			if !ahead {
				return s.restore(ctx, log, changelog.Forever)
			}
			// The shard's holder has yet to write the changelog.
			if err := sleep(ctx, max(s.p.config.MetadataRefresh, time.Second)); err != nil {
				return err
			}
		}
	})
}
