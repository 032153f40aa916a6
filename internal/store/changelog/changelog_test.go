package changelog

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/store/state"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// shard is a store with its log, and a map of what both should hold.
type shard struct {
	*kafkatest.Cluster
	t        *testing.T
	log      *Log
	store    *state.Store
	writer   *state.Writer
	producer *kafka.Producer
	appender *Appender
	want     kv.Memory
	rng      *rand.Rand
}

func newStore(t *testing.T) *state.Store {
	store := must(must(state.OpenDir(vfs.NewMem(), "/state")).Open(0))
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func newShard(t *testing.T) *shard {
	t.Parallel()
	s := &shard{Cluster: kafkatest.Start(t), t: t, store: newStore(t), want: kv.Memory{}, rng: rand.New(rand.NewPCG(1, 2))}
	s.log = &Log{Client: s.Client, Topic: must(s.Client.Admin().Topic(t.Context(), s.Topic("log", 1))), TombstoneLife: time.Hour}
	s.writer = must(s.store.NewWriter(100))
	s.fence()
	return s
}

func (s *shard) fence() {
	s.producer = must(s.Client.NewProducer(s.t.Context(), kafka.ProducerConfig{TransactionalID: s.Name("writer")}))
	s.appender = s.log.NewAppender(s.tail().End)
}

func (s *shard) tail() Tail {
	s.Read(s.log.Topic.Name) // waits for the last marker
	return must(s.log.Tail(s.t.Context(), true))
}

// change makes a delta of random writes and deletions, some of them split.
func (s *shard) change(checkpoint string) *state.Delta {
	for range 30 {
		key, value := fmt.Append(nil, "e/", s.rng.IntN(100)), bytes.Repeat([]byte(checkpoint), s.rng.IntN(60))
		if s.rng.IntN(4) == 0 || len(value) == 0 {
			value = nil
		}
		s.writer.Put(key, value)
		s.want.Put(key, value)
	}
	s.writer.PutWhole([]byte(CheckpointKey), []byte(checkpoint))
	s.want.Put([]byte(CheckpointKey), []byte(checkpoint))
	return s.writer.Take()
}

func (s *shard) commit(checkpoint string) {
	delta := s.change(checkpoint)
	must(0, errors.Join(s.producer.Send(s.t.Context(), s.appender.Append(nil, delta)), s.producer.Commit(s.t.Context()), s.store.Write(delta)))
}

func (s *shard) follow(replica *state.Store) error {
	return s.log.Follow(s.t.Context(), replica, s.tail().End, func(_, _ int64) {})
}

func (s *shard) wantRestored(replica *state.Store) {
	s.t.Helper()
	got := kv.Memory{}
	err := errors.Join(s.follow(replica), replica.Scan(nil, func(key, value []byte) error { got.Put(key, value); return nil }))
	if position := must(ReadPosition(replica)); err != nil || !maps.EqualFunc(got, s.want, bytes.Equal) || !s.log.Holds(position) || !position.Whole {
		s.t.Fatalf("restored %d records of %d, up to %+v: %v", len(got), len(s.want), position, err)
	}
}

func TestACopyFollowsWhatIsCommitted(t *testing.T) {
	s, standby := newShard(t), newStore(t)
	for n := range 5 {
		s.commit(fmt.Sprint("commit ", n))
		s.wantRestored(standby)
	}
	aborted := []kafka.Message{s.log.message([]byte("e/aborted"), state.Wrap(nil)), s.log.message([]byte(CheckpointKey), state.Wrap([]byte("aborted")))}
	must(0, s.producer.Send(t.Context(), aborted))
	if tail := must(s.log.Tail(t.Context(), false)); string(tail.Checkpoint) != "commit 4" {
		t.Errorf("beside an open transaction: %+v", tail)
	}
	s.fence()
	if tail := s.tail(); string(tail.Checkpoint) != "commit 4" || tail.Foreign || tail.Partial {
		t.Errorf("after an abort: %+v", tail)
	}
	s.wantRestored(standby)
	s.wantRestored(newStore(t))
}

func TestTheTailTellsAnEmptyLogFromAnotherProgramsTopic(t *testing.T) {
	s := newShard(t)
	if tail := s.tail(); tail.Foreign || tail.Checkpoint != nil {
		t.Errorf("empty: %+v", tail)
	}
	s.Send(kafka.Message{Topic: s.log.Topic.Name, Key: []byte("customer"), Value: []byte("1")})
	if tail := s.tail(); !tail.Foreign {
		t.Errorf("foreign: %+v", tail)
	}
}

func TestAnUploadThatIsCutShortShowsAndCanBeRepeated(t *testing.T) {
	s := newShard(t)
	s.commit("shared")
	standby := newStore(t)
	s.wantRestored(standby)
	must(0, s.store.Write(s.change("local")))

	// The first of two transactions goes through.
	u := must(s.appender.newUpload(t.Context(), s.producer, s.store, uploadKey))
	u.messages = []kafka.Message{s.log.message([]byte(CheckpointKey), nil)}
	must(u.commit(uploadKey))
	if tail := s.tail(); !tail.Partial || tail.Foreign || string(tail.Checkpoint) != "local" {
		t.Errorf("cut short: %+v", tail)
	}
	ended, end := context.WithCancel(t.Context())
	end()
	if s.appender.Upload(ended, s.producer, s.store) == nil || must(ReadPosition(s.store)) != nil {
		t.Error("a store whose upload failed would follow the log")
	}

	s.fence()
	must(0, s.appender.Upload(t.Context(), s.producer, s.store))
	s.wantRestored(standby)
	s.wantRestored(newStore(t))
}

func TestRefillWritesJustWhatHasExpired(t *testing.T) {
	s, behind := newShard(t), newStore(t)
	s.commit("first")
	s.wantRestored(behind)
	s.commit("second")
	start := s.tail().End
	s.commit("third")
	if n := must(s.appender.Refill(t.Context(), s.producer, s.store)); n != 0 {
		t.Errorf("wrote %d records to a whole log", n)
	}
	s.DeleteRecords(s.log.partition(), start)
	if err := s.follow(behind); !errors.Is(err, ErrStale) {
		t.Errorf("a store from before the gap: %v", err)
	}
	if n := must(s.appender.Refill(t.Context(), s.producer, s.store)); n == 0 {
		t.Error("nothing had expired")
	}
	s.wantRestored(newStore(t))
}
