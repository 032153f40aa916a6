package engine

import (
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model"
)

// vectorContent is a stream of records that bring their own vectors.
type vectorContent struct{ *search }

func (vectorContent) encode(event *ingest.Event) []byte { return arrowbatch.Cast[byte](event.Vector) }

func (v vectorContent) decode(slot uint32, event *ingest.Event) {
	event.Op, event.Vector = ingest.PutVector, v.records.Vector(nil, slot)
}

func (vectorContent) forget([]uint32) error { return nil }

func (v vectorContent) embed(delta *model.Delta) (arrow.Record, error) {
	slots := written(delta)
	return v.records.vectors(slices.Concat(slots, v.refresh.due(v.records, slots, delta, nil))), nil
}

func (v vectorContent) load(scan kv.Scan) (arrow.Record, error) {
	return v.loadIndex(scan, slices.Collect(v.records.all()), func(slots []uint32) (arrow.Record, error) { return v.records.vectors(slots), nil })
}

func (v vectorContent) follow(changes kv.Scan, _ []uint32) (arrow.Record, error) {
	return v.followIndex(changes, func(slots []uint32) (arrow.Record, error) { return v.records.vectors(slots), nil })
}
