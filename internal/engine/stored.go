package engine

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
)

// Stored is the records and given labels of a saved state, without its graph or model.
type Stored struct{ engine *Engine }

// CheckSettings returns the error, such as [ErrSettings], with which Load would refuse
// config for a saved state. It scans at most two keys, which every Save writes, by their whole names.
func CheckSettings(config Config, scan kv.Scan) error {
	_, err := loadHeader(config, scan)
	return err
}

func loadHeader(config Config, scan kv.Scan) (*Engine, error) {
	e, err := newEngine(config)
	if err != nil {
		return nil, err
	}
	if err := scan([]byte(headerKey), func(_, value []byte) error { return e.decodeHeader(value) }); err != nil {
		return nil, err
	}
	return e, e.loadEncoder(scan)
}

// LoadStored reads a saved state, whichever settings it was made with.
func LoadStored(config Config, scan kv.Scan) (*Stored, error) {
	config, err := SavedConfig(config, scan)
	if err != nil {
		return nil, err
	}
	e, err := loadHeader(config, scan)
	if err != nil {
		return nil, err
	}
	if err := e.loadRecords(scan); err != nil {
		return nil, err
	}
	return &Stored{e}, e.loadCounts(scan)
}

// Stored returns a view of the engine's records, which is valid until the next window.
func (e *Engine) Stored() *Stored { return &Stored{e} }

// Expired counts the records that the next window will remove as past the retention.
func (s *Stored) Expired(horizon int64) (records int) {
	e := s.engine
	cutoff := e.cutoff(horizon)
	for slot := range e.records.all() {
		if isExpired(e.records.slots[slot].time, cutoff) {
			records++
		}
	}
	return records
}

// Events yields the events that give a new engine the same records and labels: the records
// in order of arrival, then the labels that were given on their own. The second value marks
// another shard's record, which belongs in [Window.Remote].
func (s *Stored) Events() iter.Seq2[ingest.Event, bool] {
	return func(yield func(ingest.Event, bool) bool) {
		r := &s.engine.records
		slots := slices.SortedFunc(r.all(), func(a, b uint32) int { return cmp.Compare(r.slots[a].arrival, r.slots[b].arrival) })
		for _, slot := range slots {
			if r.isSeed(slot) {
				continue
			}
			record := &r.slots[slot]
			event := ingest.Event{ID: strings.TrimPrefix(r.id(slot), remoteMark), Source: r.sources.name(int(record.source)), Time: record.time}
			event.Label, event.Labels = r.classes.spell(record.inline)
			if s.engine.content.decode(slot, &event); !yield(event, record.remote) {
				return
			}
		}
		for _, id := range r.sortByDate(slices.Sorted(maps.Keys(r.labels.byID))) {
			own := r.labels.byID[id]
			event := ingest.Event{Op: ingest.SetLabel, ID: id, Source: r.sources.name(int(own.source)), Time: own.time}
			if event.Label, event.Labels = r.classes.spell(own.class); !yield(event, false) {
				return
			}
		}
	}
}

// Relabel labels the records afresh under config, in windows of batch events, and writes the
// whole new state to put. Nothing expires meanwhile, and the stream's time stays as it was.
func (s *Stored) Relabel(ctx context.Context, config Config, batch int, put kv.Put, progress func(done, total int)) (err error) {
	config.Retention, config.OnWindow = 0, nil
	e, err := New(config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	var window Window
	done, size, total := 0, 0, s.engine.records.live-s.engine.records.countSeeds()+len(s.engine.records.labels.byID)
	for event, remote := range s.Events() {
		if remote {
			window.Remote = append(window.Remote, event)
		} else {
			window.Events = append(window.Events, event)
		}
		done, size = done+1, size+len(event.Text)+4*len(event.Vector)
		if len(window.Events)+len(window.Remote) < batch && size < largestWindow/16 && done < total {
			continue
		}
		window.Vectors = s.engine.knownVectors(config, e.Unencoded(window))
		if _, err := e.Apply(window); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		window, size = Window{}, 0
		progress(done, total)
	}
	if _, err := e.Flush(ctx); err != nil {
		return err
	}
	e.expiry.clock = s.engine.expiry.clock
	e.Save(put)
	return nil
}
