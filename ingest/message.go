package ingest

import "github.com/dynlp/dynlp/internal/codec/jsonwriter"

// AppendJSON appends the message that a Decoder with default options reads back
// as e, but for its Time; Labels need MultiLabel. Amend and Truncate take the forms of a change stream.
func (e Event) AppendJSON(dst []byte) []byte {
	if e.Op == Truncate {
		dst = jsonwriter.String(append(dst, `{"op":"t","after":null,"source":{"table":`...), e.Source)
		return append(dst, "}}"...)
	}
	if e.Source != "" {
		dst = jsonwriter.String(append(dst, `{"op":"u","source":{"table":`...), e.Source)
		e.Source = ""
		return append(e.AppendJSON(append(dst, `},"after":`...)), '}')
	}
	dst = jsonwriter.String(append(dst, `{"id":`...), e.ID)
	switch e.Op {
	case Delete:
		return append(dst, `,"deleted":true}`...)
	case PutText:
		dst = jsonwriter.String(append(dst, `,"text":`...), e.Text)
	case Amend:
		dst = jsonwriter.String(append(dst, `,"text":`...), unavailableValue)
	case PutVector:
		dst = append(dst, `,"vector":[`...)
		for _, x := range e.Vector {
			dst = append(jsonwriter.Float(dst, x), ',')
		}
		dst = jsonwriter.End(dst, ']')
	case PutEdges:
		dst = append(dst, `,"edges":{`...)
		for _, edge := range e.Edges {
			dst = append(jsonwriter.Float(append(jsonwriter.String(dst, edge.To), ':'), edge.Weight), ',')
		}
		dst = jsonwriter.End(dst, '}')
	}
	if e.Labels != nil {
		dst = jsonwriter.Strings(append(dst, `,"label":`...), e.Labels)
	} else if e.Label != "" || e.Op == SetLabel {
		dst = jsonwriter.Nullable(append(dst, `,"label":`...), e.Label)
	}
	return append(dst, '}')
}
