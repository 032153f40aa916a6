package engine

import (
	"cmp"
	"hash/maphash"
	"iter"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/internal/model"
	"github.com/dynlp/dynlp/knn"
	"github.com/dynlp/dynlp/propagate"
)

// edgeContent is a stream whose vertices declare their own edges. An edge
// exists while both ends are live and either declares it. If both do, it has
// the larger weight, so that their order of arrival does not matter.
type edgeContent struct {
	// search stays empty.
	search *search
	data   model.Data
	// towards holds the declarations that name an id, live or not.
	towards map[idHash]arena.Span
	pool    arena.Pool[model.Link]
	written slotset.Set
}

// idHash is wide enough to stand for an id.
type idHash [2]uint64

var idSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func hashID(id string) idHash {
	return idHash{maphash.String(idSeeds[0], id), maphash.String(idSeeds[1], id)}
}

// encode sorts the edges, so that the same ones are the same content.
func (*edgeContent) encode(event *ingest.Event) (content []byte) {
	edges := slices.Clone(event.Edges)
	slices.SortStableFunc(edges, func(a, b ingest.Edge) int { return cmp.Compare(a.To, b.To) })
	for _, edge := range edges {
		if edge.Weight > 0 {
			content = kv.AppendFloat32(kv.AppendBytes(content, edge.To), edge.Weight)
		}
	}
	return content
}

func decodeEdges(content []byte) iter.Seq2[string, float32] {
	return func(yield func(string, float32) bool) {
		for r := kv.NewReader(content); r.Len() > 0; {
			if !yield(arrowbatch.String(r.Bytes()), r.Float32()) {
				return
			}
		}
	}
}

func (d *edgeContent) decode(slot uint32, event *ingest.Event) {
	event.Op = ingest.PutEdges
	for to, weight := range decodeEdges(d.search.records.content(slot)) {
		event.Edges = append(event.Edges, ingest.Edge{To: strings.Clone(to), Weight: weight})
	}
}

func (*edgeContent) embed(*model.Delta) (arrow.Record, error) { return nil, nil }

func (d *edgeContent) link(delta *model.Delta, _ arrow.Record) (arrow.Record, error) {
	r, slots := d.search.records, written(delta)
	d.declare(r, slots)
	return d.changes(r, d.data.Graph(), slots, delta.Added).Record(), nil
}

func (d *edgeContent) load(scan kv.Scan) (_ arrow.Record, err error) {
	if d.search.index, err = knn.Load(d.search.options, scan, func(func(arrow.Record) bool) {}); err != nil {
		return nil, err
	}
	r := d.search.records
	live := slices.Collect(r.all())
	d.declare(r, live)
	return d.changes(r, nil, live, live).Record(), nil
}

func (d *edgeContent) follow(_ kv.Scan, written []uint32) (arrow.Record, error) {
	return d.link(&model.Delta{Edited: written}, nil)
}

func (d *edgeContent) declare(r *records, slots []uint32) {
	if d.towards == nil {
		d.towards = map[idHash]arena.Span{}
	}
	for _, slot := range slots {
		for to, weight := range decodeEdges(r.content(slot)) {
			hash := hashID(to)
			span := d.towards[hash]
			d.pool.Append(&span, model.Link{Slot: slot, Weight: weight})
			d.towards[hash] = span
		}
	}
}

// forget takes back the declarations of slots, which are sorted.
func (d *edgeContent) forget(slots []uint32) error {
	r := d.search.records
	named := map[idHash]bool{}
	for _, slot := range slots {
		for to := range decodeEdges(r.content(slot)) {
			named[hashID(to)] = true
		}
	}
	for hash := range named {
		span := d.towards[hash]
		kept := slices.DeleteFunc(d.pool.Get(span), func(l model.Link) bool { return slotset.Contains(slots, l.Slot) })
		if d.pool.Resize(&span, len(kept)); len(kept) == 0 {
			delete(d.towards, hash)
		} else {
			d.towards[hash] = span
		}
	}
	return nil
}

// linksOf returns the live edges of a slot, by rising neighbour, in the space of scratch.
func (d *edgeContent) linksOf(scratch []model.Link, r *records, slot uint32) []model.Link {
	links := append(scratch[:0], d.pool.Get(d.towards[hashID(r.id(slot))])...)
	for to, weight := range decodeEdges(r.content(slot)) {
		if other, live := r.find(to); live {
			links = append(links, model.Link{Slot: other, Weight: weight})
		}
	}
	slices.SortFunc(links, func(a, b model.Link) int { return cmp.Or(cmp.Compare(a.Slot, b.Slot), cmp.Compare(b.Weight, a.Weight)) })
	links = slices.CompactFunc(links, func(a, b model.Link) bool { return a.Slot == b.Slot })
	return slices.DeleteFunc(links, func(l model.Link) bool { return l.Slot == slot })
}

// changes returns the edges of the written slots, and a removal for each that
// they have lost. Those of them that are added are not in the graph yet.
func (d *edgeContent) changes(r *records, graph *propagate.Graph, written, added []uint32) (edges arrowbatch.Edges) {
	defer d.written.Clear()
	var links []model.Link
	for _, slot := range written {
		d.written.Add(slot)
		links = d.linksOf(links, r, slot)
		for _, l := range links {
			if !d.written.Has(l.Slot) {
				edges.Add(slot, l.Slot, l.Weight)
			}
		}
		if slotset.Contains(added, slot) {
			continue
		}
		for other := range graph.Neighbours(slot) {
			_, kept := slices.BinarySearchFunc(links, other, func(l model.Link, slot uint32) int { return cmp.Compare(l.Slot, slot) })
			if !kept && r.IsLive(other) && !d.written.Has(other) {
				edges.Add(slot, other, 0)
			}
		}
	}
	return edges
}
