package sink

import (
	"strconv"

	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
)

// appendJSON appends c as one JSON object. A record without evidence has a null
// label, a confidence of 0 and no scores.
func appendJSON(dst []byte, c Change) []byte {
	dst = jsonwriter.String(append(dst, `{"id":`...), c.ID)
	switch {
	case c.Deleted:
		dst = append(dst, `,"deleted":true`...)
	case c.Label == "":
		dst = append(dst, `,"label":null,"confidence":0,"scores":{}`...)
	default:
		dst = jsonwriter.String(append(dst, `,"label":`...), c.Label)
		dst = jsonwriter.Float(append(dst, `,"confidence":`...), c.Confidence)
		dst = append(dst, `,"scores":{`...)
		for i, score := range c.Scores {
			dst = append(jsonwriter.Float(append(jsonwriter.String(dst, c.Classes[i]), ':'), score), ',')
		}
		dst = jsonwriter.End(dst, '}')
	}
	if !c.Deleted {
		dst = jsonwriter.String(append(dst, `,"source":`...), string(c.source()))
		dst = jsonwriter.Nullable(append(dst, `,"previous":`...), c.Previous)
	}
	return append(strconv.AppendUint(append(dst, `,"version":`...), c.Version, 10), '}')
}

func (c *Change) source() Source {
	if c.Source == "" {
		return Inferred
	}
	return c.Source
}
