package pipeline

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/store/changelog"
	"github.com/dynlp/dynlp/internal/store/state"
	"github.com/dynlp/dynlp/sink"
)

func requireWhole(store *state.Store, path string) error {
	position, err := changelog.ReadPosition(store)
	if position != nil && !position.Whole {
		return tornError(path, position)
	}
	return err
}

// Export visits the labels in a state directory: shard by shard, in input order.
// It returns the shards that the directory lacks. A nil file system is the real one.
func Export(ctx context.Context, files vfs.FS, path string, visit func(sink.Change) error) (missing []int, err error) {
	noState := fmt.Errorf("%s holds no state: give --state the directory that `dynlp run` or `dynlp replay` used", path)
	if !state.Exists(files, path) {
		return nil, noState
	}
	dir, err := state.OpenDir(files, path)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, dir.Close()) }()
	stored, err := dir.Shards()
	if err != nil {
		return nil, err
	}
	shards, held := 0, map[int]bool{}
	for _, number := range stored {
		at, err := exportShard(ctx, dir, number, path, visit)
		if err != nil {
			return nil, err
		}
		if at != nil && shards != 0 && at.Shards != shards {
			return nil, fmt.Errorf("%s holds shard-%d from before a rebuild, made with --shards %d: delete that folder", path, number, at.Shards)
		}
		if at != nil {
			shards, held[number] = at.Shards, true
		}
	}
	if shards == 0 {
		return nil, noState
	}
	for number := range shards {
		if !held[number] {
			missing = append(missing, number)
		}
	}
	return missing, nil
}

func exportShard(ctx context.Context, dir *state.Dir, number int, path string, visit func(sink.Change) error) (at *checkpoint, err error) {
	store, err := dir.Open(number)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	if err := requireWhole(store, path); err != nil {
		return nil, err
	}
	if at, err = readCheckpoint(store); at == nil {
		return nil, err
	}
	config := engine.DefaultConfig()
	config.Device, config.Shares = "cpu", at.Shares
	if config, err = engine.SavedConfig(config, store.Scan); err != nil {
		return nil, err
	}
	eng, err := engine.Load(config, store.Scan)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, eng.Close()) }()
	for change := range eng.Labels() {
		change.Version += at.Base
		if err := errors.Join(ctx.Err(), visit(change)); err != nil {
			return nil, err
		}
	}
	return at, nil
}
