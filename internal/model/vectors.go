package model

// usualVectorShare is the vectors' share of the graph's weights until a model says otherwise.
const usualVectorShare = 0.5

// VectorShare returns the share of the graph's weights that the edges by the texts' vectors should
// have, beside those by their words. It follows the share that the given labels have given the
// vectors in the prior. A new share changes every edge, so the present one, unless 0, stays if it is near.
func VectorShare(m Model, present float32) float32 {
	// A text that only one of the searches knows must keep its edges.
	const least, most, near = 0.05, 0.9, 0.1
	if present == 0 {
		present = usualVectorShare
	}
	if a, ok := m.(*anchored); ok && a.prior != nil && a.prior.VectorShare > 0 {
		if share := min(max(a.prior.VectorShare, least), most); share < present-near || share > present+near {
			return share
		}
	}
	return present
}
