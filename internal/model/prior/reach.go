package prior

import "slices"

// reachedFrom flags the features that a chain of shared features ties to the
// given rows. The others are no evidence for any class. The search ends early
// once it has met all the filled rows, those with any feature.
func (s *Sample) reachedFrom(rows []int, filled int) []bool {
	reached, queued := make([]bool, len(s.transposed)), make([]bool, len(s.rows))
	queue := slices.Clone(rows)
	for _, i := range rows {
		queued[i] = true
	}
	for next := 0; next < len(queue) && len(queue) < filled; next++ {
		for _, feature := range s.rows[queue[next]].columns {
			if reached[feature] {
				continue
			}
			reached[feature] = true
			for _, i := range s.transposed[feature].columns {
				if !queued[i] {
					queued[i] = true
					queue = append(queue, int(i))
				}
			}
		}
	}
	if len(queue) == filled {
		return slices.Repeat([]bool{true}, len(reached))
	}
	return reached
}
