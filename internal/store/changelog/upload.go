package changelog

import (
	"context"
	"slices"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/store/state"
)

// uploadBytes is the size of each transaction of an upload.
const uploadBytes = 16 << 20

// Upload makes the log hold just what the store does, in as many transactions as it takes.
// It deletes the checkpoint first and writes it last, so a log without one is known to be
// incomplete. The caller must have shown that the log is the store's own.
func (a *Appender) Upload(ctx context.Context, producer *kafka.Producer, store *state.Store) error {
	// With its old position, a store would follow its own unfinished upload after a crash.
	if err := store.SetNote(positionNote, nil); err != nil {
		return err
	}
	u, err := a.newUpload(ctx, producer, store, uploadKey)
	if err != nil {
		return err
	}
	u.messages = append(u.messages, a.log.message([]byte(CheckpointKey), nil))
	if err := u.addRecords(func(string) bool { return true }); err != nil {
		return err
	}
	u.present[uploadKey] = true
	for key := range u.present {
		if err := u.add([]byte(key), nil); err != nil {
			return err
		}
	}
	return u.finish()
}

// Refill writes the records that the log has lost, such as to retention, from a store that is
// level with it. It returns their number. Readers find the checkpoint in place throughout.
func (a *Appender) Refill(ctx context.Context, producer *kafka.Producer, store *state.Store) (records int, err error) {
	u, err := a.newUpload(ctx, producer, store, CheckpointKey)
	if err == nil {
		err = u.addRecords(func(key string) bool { return !u.present[key] })
	}
	if err != nil || u.added == 0 {
		return 0, err
	}
	return u.added, u.finish()
}

type upload struct {
	*Appender
	ctx      context.Context
	producer *kafka.Producer
	store    *state.Store

	// present holds the log's keys, until the store turns out to have them too.
	present    map[string]bool
	checkpoint []byte
	// interimKey takes the checkpoint at the end of each transaction but the last.
	interimKey string

	messages     []kafka.Message
	bytes, added int
}

func (a *Appender) newUpload(ctx context.Context, producer *kafka.Producer, store *state.Store, interimKey string) (*upload, error) {
	u := &upload{Appender: a, ctx: ctx, producer: producer, store: store, interimKey: interimKey}
	checkpoint, err := store.Get([]byte(CheckpointKey))
	if err != nil {
		return nil, err
	}
	u.checkpoint = state.Wrap(checkpoint)
	u.present, err = a.log.keys(ctx)
	return u, err
}

func (u *upload) addRecords(wanted func(key string) bool) error {
	return u.store.Records(func(key, stored []byte) error {
		send := string(key) != CheckpointKey && wanted(string(key))
		if delete(u.present, string(key)); !send {
			return nil
		}
		return u.add(slices.Clone(key), slices.Clone(stored))
	})
}

func (u *upload) add(key, stored []byte) error {
	if u.bytes >= uploadBytes {
		if _, err := u.commit(u.interimKey); err != nil {
			return err
		}
	}
	u.messages, u.bytes, u.added = append(u.messages, u.log.message(key, stored)), u.bytes+len(key)+len(stored), u.added+1
	return nil
}

func (u *upload) commit(checkpointKey string) (Position, error) {
	messages := append(u.messages, u.log.message([]byte(checkpointKey), u.checkpoint))
	u.messages, u.bytes = nil, 0
	if err := u.producer.Send(u.ctx, messages); err != nil {
		return Position{}, err
	}
	return u.count(len(messages)), u.producer.Commit(u.ctx)
}

func (u *upload) finish() error {
	position, err := u.commit(CheckpointKey)
	if err != nil {
		return err
	}
	var delta state.Delta
	position.write(&delta)
	return u.store.Write(&delta)
}
