package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/consumer"
)

// inventory is what a rebuild has to find again in the input.
type inventory struct {
	// records holds the ids that are live in the state or the output, and labels those with a label given on its own.
	records, labels map[string]bool
	// relabellable says that the state is whole, and differs from the settings only in how it labels.
	relabellable bool
}

// takeInventory brings the stores level with the changelog, and lists what they and the output hold.
func (r *replay) takeInventory(ctx context.Context, v *verifier, output outputContents) (inventory, error) {
	old := inventory{records: map[string]bool{}, labels: map[string]bool{}}
	for at, version := range output.labels {
		if output.tombstones[at.id] <= version {
			old.records[at.id] = true
		}
	}
	whole, otherSettings := true, false
	for i := range v.states {
		found := &v.states[i]
		if found.log == nil && found.position != nil && found.number >= len(r.shards) {
			continue // a leftover from before an earlier rebuild
		}
		s := newShard(r.Pipeline, found.number)
		s.topics = v.topics
		var at *checkpoint
		err := s.restoringIfDamaged(ctx, func() (err error) {
			at, err = s.listRecords(ctx, found, &old)
			return err
		})
		if at != nil && err == nil {
			// A relabelling that was cut short has the new settings already.
			otherSettings = otherSettings || at.Republish && at.rebuilt() || errors.Is(r.checkSettings(s.store.Scan), engine.ErrSettings)
		}
		_ = s.closeStore() // Nothing of it is unsynced.
		if ctx.Err() != nil {
			return old, ctx.Err()
		}
		if err != nil {
			s.log.Warn().Msgf("the old state cannot be read, so only the output says which records it had: %v", err)
		}
		whole = whole && err == nil && at != nil && !at.Rebuilding && at.fits(&r.config) == nil
	}
	old.relabellable = whole && otherSettings
	return old, nil
}

// listRecords returns the checkpoint of the state that it listed, or nil.
func (s *shard) listRecords(ctx context.Context, found *foundState, into *inventory) (*checkpoint, error) {
	settled, how, err := s.reconcile(ctx, true)
	if settled.remote != nil {
		found.remote = settled.remote
	}
	if err == nil && (how == catchUp || how == replaceStore) {
		err = s.restore(ctx, settled.tail.End)
	}
	if err != nil {
		return nil, err
	}
	stored, err := engine.LoadStored(s.p.config.Engine, s.store.Scan)
	if err != nil {
		return nil, err
	}
	for event, remote := range stored.Events() {
		if event.Op == ingest.SetLabel {
			into.labels[event.ID] = true
		} else if !remote {
			into.records[event.ID] = true
		}
	}
	return readCheckpoint(s.store)
}

// findLost reads the range of the rebuild, and describes what it does not hold of the inventory.
// An id counts as held if the range has its record, or its deletion.
func (r *replay) findLost(ctx context.Context, old inventory) (string, error) {
	records, labels := len(old.records), len(old.labels)
	if records+labels == 0 {
		return "", nil
	}
	config := r.shards[0].consumerConfig(offsetRange{from: r.from, until: r.until})
	// The gaps are reported when the range is labelled.
	config.Layout, config.Window = consumer.Layout{Inputs: r.layout.Inputs, Labels: r.layout.Labels, Shards: 1}, 10000*day
	config.Log, config.OnSkip = zerolog.Nop(), nil
	reader, err := consumer.Open(ctx, config, nil)
	if err != nil {
		return "", err
	}
	const activity = "compare the input with the state"
	total, inputs := reader.Unread(), make(chan *consumer.Input)
	defer r.progress(activity, total, total)
	var group errgroup.Group
	group.Go(func() error {
		defer close(inputs)
		return reader.Run(ctx, nil, inputs)
	})
	for input := range inputs {
		for _, event := range input.Events {
			if event.Op == ingest.SetLabel || event.Op == ingest.Delete {
				delete(old.labels, event.ID)
			}
			if event.Op != ingest.SetLabel && event.Op != ingest.Amend {
				delete(old.records, event.ID)
			}
		}
		r.progress(activity, total-input.Lag, total)
	}
	if err := errors.Join(group.Wait(), ctx.Err()); err != nil {
		return "", err
	}
	var lost []string
	if len(old.records) > 0 {
		lost = append(lost, fmt.Sprintf("%d of %d records (such as %.40q)", len(old.records), records, slices.Min(slices.Collect(maps.Keys(old.records)))))
	}
	if len(old.labels) > 0 {
		lost = append(lost, fmt.Sprintf("%d of %d labels that were given on their own", len(old.labels), labels))
	}
	return strings.Join(lost, " and "), nil
}
