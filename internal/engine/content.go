package engine

import (
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/embed"
	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/model"
)

// content is what differs between the three kinds of record: texts, vectors,
// and vertices that declare their own edges.
type content interface {
	// encode returns the stored form of an event's content, and decode puts a record's content in an event.
	encode(event *ingest.Event) []byte
	decode(slot uint32, event *ingest.Event)

	// forget comes while the slots still hold the content that is about to go.
	forget(slots []uint32) error
	// embed returns the vectors of the records with new content, and of stale ones.
	embed(delta *model.Delta) (vectors arrow.Record, err error)
	// link returns the edges that a window adds, reweighs and removes.
	link(delta *model.Delta, vectors arrow.Record) (edges arrow.Record, err error)
	// load restores what makes the edges of the loaded records, and returns them all.
	load(scan kv.Scan) (edges arrow.Record, err error)
}

// setShape fixes the kind of the records. Until then, an engine acts as one for texts.
func (e *Engine) setShape(s shape) {
	if e.content != nil && s == e.records.shape {
		return
	}
	e.records.shape = s
	switch s.kind {
	case model.Vectors:
		e.content = vectorContent{&e.search}
	case model.Edges:
		e.content = &edgeContent{search: &e.search, data: e.data()}
	default:
		e.content = textContent{&e.search, embed.New(embed.Options{Plain: e.config.PlainTFIDF})}
	}
}

// written returns the sorted slots that have new content.
func written(delta *model.Delta) []uint32 {
	slots := slices.Concat(delta.Added, delta.Edited)
	slices.Sort(slots)
	return slots
}

// shape is what the first record of a stream fixes for all the others.
type shape struct {
	kind      model.Kind
	dimension int
}

func shapeOf(event *ingest.Event) shape {
	if event.Op == ingest.PutVector {
		return shape{model.Vectors, len(event.Vector)}
	}
	return shape{kind: kindOf(event.Op)}
}

func kindOf(op ingest.Op) model.Kind {
	switch op {
	case ingest.PutText:
		return model.Texts
	case ingest.PutVector:
		return model.Vectors
	case ingest.PutEdges:
		return model.Edges
	}
	return model.Undecided
}
