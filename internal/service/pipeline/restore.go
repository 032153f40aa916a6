package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/changelog"
)

// warmOffsets is how far behind a standby may be and still take over in a moment.
const warmOffsets = 10_000

func (s *shard) changelog() *changelog.Log { return s.p.changelogOf(s.topics.changelog, s.number) }

// reconcile settles which copy of the state to keep. Unless that is the store,
// it leaves the store fit to follow the changelog.
func (s *shard) reconcile(ctx context.Context, fenced bool) (found copies, how recovery, err error) {
	if err := s.openStore(); err != nil {
		return found, 0, err
	}
	if err := errors.Join(found.readLocal(s.store), found.readRemote(ctx, s.changelog(), fenced)); err != nil {
		return found, 0, err
	}
	switch how, err = s.p.plan(&found); {
	case err != nil:
	case how == replaceStore && (found.local == nil || found.position != nil && !found.position.Whole):
		err = s.discardStore(ctx, errors.New("the store holds part of another changelog"))
	case how == replaceStore:
		err = s.discardStore(ctx, errors.New("the changelog has been written anew since this store last saw it"))
	case how == catchUp && found.position == nil:
		err = s.p.checkHead(&found)
	}
	return found, how, err
}

// discardStore deletes the store, if the changelog is this pipeline's and can replace it.
func (s *shard) discardStore(ctx context.Context, why error) error {
	var found copies
	if err := found.readRemote(ctx, s.changelog(), false); err != nil {
		return err
	}
	if errors.Is(why, kv.ErrDamaged) && (found.remote == nil || found.tail.Partial) {
		return noReplacement(why)
	}
	if err := errors.Join(s.p.checkOwner(&found), s.p.checkHead(&found)); err != nil {
		return fmt.Errorf("%v, and %w", why, err) //nolint:errorlint // The store is not to be discarded once more for why.
	}
	s.log.Warn().Msgf("%v; restoring from the changelog", why)
	s.update(func() { s.warm = false })
	_ = s.closeStore() // It is about to be deleted.
	if err := s.p.dir.Remove(s.number); err != nil {
		return err
	}
	return s.openStore()
}

// restoringIfDamaged does work that uses the store, and once more on a restored
// store if this one turns out to be damaged.
func (s *shard) restoringIfDamaged(ctx context.Context, work func() error) error {
	err := work()
	if !errors.Is(err, kv.ErrDamaged) {
		return err
	}
	if err := s.discardStore(ctx, err); err != nil {
		return err
	}
	if err = work(); errors.Is(err, kv.ErrDamaged) {
		return noReplacement(err)
	}
	return err
}

// restore brings the store up to the changelog's end, or keeps it there.
func (s *shard) restore(ctx context.Context, end int64) error {
	log, activity := s.changelog(), fmt.Sprintf("restore shard %d", s.number)
	var shown int64 // the total of an activity that has not ended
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
		log.OnFollow = func(written []kafka.Record, whole bool) {
			if s.standby.note(written); whole && end == changelog.Forever {
				s.keepReplica(ctx)
			}
		}
		if end == changelog.Forever {
			group.Go(func() error { return s.purge(ctx) })
		}
		group.Go(func() error { return log.Follow(ctx, s.store, end, progress) })
		return group.Wait()
	}
	err := follow()
	if errors.Is(err, changelog.ErrStale) {
		if err = s.discardStore(ctx, err); err == nil {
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
	s.update(func() { s.status = ShardStatus{Shard: s.number, Role: Restoring} })
	defer s.update(func() { s.status.Role = "" })
	return s.restoringIfDamaged(ctx, func() (err error) {
		for {
			if s.topics, err = s.p.findOwnTopics(ctx); err != nil {
				return err
			}
			if s.changelog() != nil {
				var how recovery
				if _, how, err = s.reconcile(ctx, false); err == nil && how != uploadStore {
					err = s.restore(ctx, changelog.Forever)
				}
			}
			if err != nil && !errors.Is(err, errPartial) && !errors.Is(err, kafka.ErrNoTopic) && !errors.As(err, new(*kafka.RecreatedError)) {
				return err
			}
			// The shard's holder has yet to write the changelog.
			if err := sleep(ctx, max(s.p.config.MetadataRefresh, time.Second)); err != nil {
				return err
			}
		}
	})
}

func (s *shard) warnOfExpiredHead(start int64) {
	s.log.Warn().Msgf("the records before offset %d of changelog %q have expired or were deleted; the active instance writes again those that the state needs. "+
		"Keep the topic at cleanup.policy=compact", start, s.topics.changelog.Name)
}
