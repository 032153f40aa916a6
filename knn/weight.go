package knn

// Weight returns the weight of the edge between two slots, or 0 if there is none.
func (x *Index) Weight(a, b uint32) float32 {
	l := &x.lists
	if !l.isLive(a) || !l.isLive(b) {
		return 0
	}
	return max(weightIn(l.of(a)[:l.k], a, b), weightIn(l.of(b)[:l.k], b, a))
}
