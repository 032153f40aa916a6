package engine

import (
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/embed"
	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model"
)

// textContent is a stream of texts, which are linked by their TF-IDF vectors.
type textContent struct {
	*search
	embedder *embed.TFIDF
}

func (textContent) encode(event *ingest.Event) []byte { return arrowbatch.Bytes(event.Text) }

func (t textContent) decode(slot uint32, event *ingest.Event) {
	event.Op, event.Text = ingest.PutText, string(t.records.content(slot))
	// An encoder's vector stays behind: whoever takes the event may have another encoder.
	if n := t.records.shape.dimension; n > 0 && len(t.records.textVectors.of(slot)) > 0 {
		event.Op, event.Vector = ingest.PutVector, slotset.Extend(t.records.Vector(nil, slot), n)
	}
}

func (t textContent) forget(slots []uint32) error {
	for chunk := range t.records.chunks(slots) {
		if err := t.embedder.Remove(t.records.texts(chunk)); err != nil {
			return err
		}
	}
	return nil
}

func (t textContent) embed(delta *model.Delta) (arrow.Record, error) {
	slots := written(delta)
	stale := t.refresh.due(t.records, slots, delta, t.drifted)
	added, err := t.add(slots)
	if err != nil || len(stale) == 0 {
		return added, err
	}
	refreshed, err := t.embedder.Embed(t.records.texts(stale))
	if err != nil {
		return nil, err
	}
	return arrowbatch.JoinSparse(added, refreshed)
}

// add counts texts in, and returns their vectors.
func (t textContent) add(slots []uint32) (arrow.Record, error) {
	return t.embedder.Add(t.records.texts(slots))
}

func (t textContent) load(scan kv.Scan) (arrow.Record, error) {
	return t.loadIndex(scan, slices.Collect(t.records.all()), t.add)
}

func (t textContent) follow(changes kv.Scan, written []uint32) (arrow.Record, error) {
	for chunk := range t.records.chunks(written) {
		if _, err := t.add(chunk); err != nil {
			return nil, err
		}
	}
	return t.followIndex(changes, func(slots []uint32) (arrow.Record, error) { return t.embedder.Embed(t.records.texts(slots)) })
}

// drifted reports whether the stored vectors of slots are far, on average, from those that their texts would get now.
func (t textContent) drifted(slots []uint32) bool {
	vectors, err := t.embedder.Embed(t.records.texts(slots))
	if err != nil {
		return false
	}
	found, err := t.index.Nearest(vectors)
	if err != nil {
		return false
	}
	// A text's nearest is its own stored vector, or that of a copy.
	view, _ := arrowbatch.ViewEdges(found)
	var distance float32
	for i, slot := range view.Sources {
		if i == 0 || view.Sources[i-1] != slot {
			distance += 1 - view.Weights[i]
		}
	}
	return distance > driftLimit*float32(len(slots))
}

// nearest returns the neighbours of a text that is not stored.
func (t textContent) nearest(text string) (links []model.Link, err error) {
	query := arrowbatch.Texts{Slots: []uint32{0}}
	query.Bytes.Append([]byte(text)...)
	vector, err := t.embedder.Embed(query.Record())
	if err != nil {
		return nil, err
	}
	found, err := t.index.Nearest(vector)
	if err != nil {
		return nil, err
	}
	view, err := arrowbatch.ViewEdges(found)
	for i, slot := range view.Targets {
		links = append(links, model.Link{Slot: slot, Weight: view.Weights[i]})
	}
	return links, err
}
