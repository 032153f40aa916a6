package sink

import (
	"strconv"

	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
)

var jsonScores = scoreWriter{entry: func(dst []byte, class string, score float32) []byte {
	return append(jsonwriter.Float(append(jsonwriter.String(dst, class), ':'), score), ',')
}}

// appendJSON appends c as one JSON object. A record without evidence has a null
// label, a confidence of 0 and no scores.
func appendJSON(dst []byte, c Change) []byte {
	dst = jsonwriter.String(append(dst, `{"id":`...), c.ID)
	switch {
	case c.Deleted:
		dst = append(dst, `,"deleted":true`...)
	case c.Label == "" && c.Labels == nil && len(c.Scores) == 0:
		dst = append(appendJSONLabel(dst, &c), `,"confidence":0,"scores":{}`...)
	default:
		dst = appendJSONLabel(dst, &c)
		dst = jsonwriter.Float(append(dst, `,"confidence":`...), c.Confidence)
		dst = jsonwriter.End(jsonScores.append(append(dst, `,"scores":{`...), &c), '}')
	}
	if !c.Deleted {
		dst = jsonwriter.String(append(dst, `,"source":`...), string(c.source()))
		dst = appendJSONPrevious(dst, &c)
	}
	return append(strconv.AppendUint(append(dst, `,"version":`...), c.Version, 10), '}')
}

func (c *Change) source() Source {
	if c.Source == "" {
		return Inferred
	}
	return c.Source
}
