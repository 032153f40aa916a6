package parse

import (
	"encoding/base64"
	"encoding/json"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/jsonwriter"
)

// AppendJSON appends v as JSON. Dates are strings, and binary is base64. JSON has
// no number for NaN, which is null, or for an infinity, which is a string.
func (v *Value) AppendJSON(dst []byte) []byte {
	switch v.Kind {
	case Null:
		return append(dst, "null"...)
	case Bool, Number:
		if strings.EqualFold(v.Text, "nan") {
			return append(dst, "null"...)
		}
		if json.Valid([]byte(v.Text)) {
			return append(dst, v.Text...)
		}
	case Floats:
		dst = append(dst, '[')
		for _, x := range v.Floats {
			dst = append(jsonwriter.Float(dst, x), ',')
		}
		return jsonwriter.End(dst, ']')
	case List:
		dst = append(dst, '[')
		for i := range v.Items {
			dst = append(v.Items[i].AppendJSON(dst), ',')
		}
		return jsonwriter.End(dst, ']')
	case Object:
		dst = append(dst, '{')
		for i := range v.Items {
			dst = append(jsonwriter.String(dst, v.Items[i].Name), ':')
			dst = append(v.Items[i].AppendJSON(dst), ',')
		}
		return jsonwriter.End(dst, '}')
	}
	return jsonwriter.String(dst, v.Flat())
}

// Flat returns v as the text of one cell, in valid UTF-8. A list or an object is JSON.
func (v *Value) Flat() string {
	switch v.Kind {
	case Floats, List, Object:
		return string(v.AppendJSON(nil))
	case Bytes:
		return base64.StdEncoding.EncodeToString([]byte(v.Text))
	}
	text, _ := Repair(v.Text)
	return text
}
