package engine

import (
	"cmp"
	"hash/maphash"
	"iter"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/base/arena"
	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/base/kv"
	"github.com/dynlp/dynlp/internal/base/slotset"
	"github.com/dynlp/dynlp/propagate"
)

// declared finds the edges of a stream whose vertices bring their own. An edge
// exists while both ends are live and either declares it. If both do, it has
// the larger weight, so that their order of arrival does not matter.
type declared struct {
	// towards holds the declarations that name an id, live or not.
	towards map[idHash]arena.Span
	pool    arena.Pool[link]
	written slotset.Set
}

type link struct {
	slot   uint32
	weight float32
}

// idHash is wide enough to stand for an id.
type idHash [2]uint64

var idSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func hashID(id string) idHash {
	return idHash{maphash.String(idSeeds[0], id), maphash.String(idSeeds[1], id)}
}

// encodeEdges sorts the edges, so that the same ones are the same content.
func encodeEdges(edges []ingest.Edge) (content []byte) {
	edges = slices.Clone(edges)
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

func (d *declared) declare(r *records, slots []uint32) {
	if d.towards == nil {
		d.towards = map[idHash]arena.Span{}
	}
	for _, slot := range slots {
		for to, weight := range decodeEdges(r.content(slot)) {
			hash := hashID(to)
			span := d.towards[hash]
			d.pool.Append(&span, link{slot, weight})
			d.towards[hash] = span
		}
	}
}

// withdraw takes back the declarations of slots, which are sorted.
func (d *declared) withdraw(r *records, slots []uint32) {
	named := map[idHash]bool{}
	for _, slot := range slots {
		for to := range decodeEdges(r.content(slot)) {
			named[hashID(to)] = true
		}
	}
	for hash := range named {
		span := d.towards[hash]
		kept := slices.DeleteFunc(d.pool.Get(span), func(l link) bool { return contains(slots, l.slot) })
		if d.pool.Resize(&span, len(kept)); len(kept) == 0 {
			delete(d.towards, hash)
		} else {
			d.towards[hash] = span
		}
	}
}

// linksOf returns the live edges of a slot, by rising neighbour, in the space of scratch.
func (d *declared) linksOf(scratch []link, r *records, slot uint32) []link {
	links := append(scratch[:0], d.pool.Get(d.towards[hashID(r.id(slot))])...)
	for to, weight := range decodeEdges(r.content(slot)) {
		if other, live := r.find(to); live {
			links = append(links, link{other, weight})
		}
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(a.slot, b.slot), cmp.Compare(b.weight, a.weight)) })
	links = slices.CompactFunc(links, func(a, b link) bool { return a.slot == b.slot })
	return slices.DeleteFunc(links, func(l link) bool { return l.slot == slot })
}

// changes returns the edges of the written slots, and a removal for each that
// they have lost. Those of them that are added are not in the graph yet.
func (d *declared) changes(r *records, graph *propagate.Graph, written, added []uint32) (edges arrowbatch.Edges) {
	defer d.written.Clear()
	var links []link
	for _, slot := range written {
		d.written.Add(slot)
		links = d.linksOf(links, r, slot)
		for _, l := range links {
			if !d.written.Has(l.slot) {
				edges.Add(slot, l.slot, l.weight)
			}
		}
		if contains(added, slot) {
			continue
		}
		for other := range graph.Neighbours(slot) {
			_, kept := slices.BinarySearchFunc(links, other, func(l link, slot uint32) int { return cmp.Compare(l.slot, slot) })
			if !kept && r.isLive(other) && !d.written.Has(other) {
				edges.Add(slot, other, 0)
			}
		}
	}
	return edges
}

func contains(sorted []uint32, slot uint32) bool {
	_, found := slices.BinarySearch(sorted, slot)
	return found
}
