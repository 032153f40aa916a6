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
	// follow is load for a replica whose written slots have new content. It returns the edges that changed.
	follow(changes kv.Scan, written []uint32) (edges arrow.Record, err error)
}

// setShape fixes the kind of the records. Until then, an engine acts as one for texts.
func (e *Engine) setShape(s shape) {
	same := e.content != nil && s.kind == e.records.shape.kind
	if e.records.shape = s; same {
		return
	}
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
	kind model.Kind
	// dimension is that of the records' own vectors, which texts may have too.
	dimension int
}

// shapeOf returns the shape of an event in a stream. A text beside a vector counts unless the stream
// began with a vector alone, or the model is the paper's. An encoder's vectors replace the records' own.
func (c *Config) shapeOf(event *ingest.Event, stream shape) shape {
	hasText, ofTexts := event.Text != "", stream.kind == model.Texts
	switch {
	case event.Op == ingest.PutText && ofTexts:
		return stream
	case event.Op != ingest.PutVector:
		return shape{kind: kindOf(event.Op)}
	case c.Encoder.ID != "" && (hasText || event.KeepsText):
		return shape{kind: model.Texts}
	case ofTexts && stream.dimension > 0, hasText && c.Model != Harmonic && (ofTexts || stream.kind == model.Undecided):
		return shape{model.Texts, len(event.Vector)}
	}
	return shape{model.Vectors, len(event.Vector)}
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
