package keep

import (
	"bufio"
	"encoding/binary"
	"io"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// A row is what the spool holds. Only the process that wrote it reads it, so it has no version.
type row struct {
	id      string
	content uint64
	fields  []parse.Field
	// places has the column of each field, which stands for its name and type.
	places []int
}

func appendRow(dst []byte, r row) []byte {
	dst = binary.AppendUvarint(appendString(dst, r.id), r.content)
	dst = binary.AppendUvarint(dst, uint64(len(r.fields)))
	for i := range r.fields {
		field := &r.fields[i]
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(r.places[i])), uint64(field.Format.ID))
		dst = appendValue(appendString(dst, field.Format.Code), &field.Value)
	}
	return dst
}

func appendValue(dst []byte, v *parse.Value) []byte {
	dst = appendString(binary.AppendUvarint(dst, uint64(v.Kind)), v.Text)
	dst = binary.AppendUvarint(dst, uint64(len(v.Items)))
	for i := range v.Items {
		dst = appendValue(appendString(dst, v.Items[i].Name), &v.Items[i])
	}
	return dst
}

func appendString(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}

func readRow(in *bufio.Reader) (r row, err error) {
	d := decoder{in: in}
	r.id, r.content = d.string(), d.number()
	for range d.number() {
		r.places = append(r.places, int(d.number()))
		format := parse.NumberFormat{ID: int(d.number()), Code: d.string()}
		r.fields = append(r.fields, parse.Field{Format: format, Value: d.value("")})
	}
	return r, d.err
}

// A decoder returns zeros after its first error.
type decoder struct {
	in  *bufio.Reader
	err error
}

func (d *decoder) number() (n uint64) {
	if d.err == nil {
		n, d.err = binary.ReadUvarint(d.in)
	}
	return n
}

func (d *decoder) string() string {
	text := make([]byte, d.number())
	if d.err == nil {
		_, d.err = io.ReadFull(d.in, text)
	}
	return string(text)
}

func (d *decoder) value(name string) parse.Value {
	v := parse.Value{Name: name, Kind: parse.Kind(d.number()), Text: d.string()}
	for range d.number() {
		v.Items = append(v.Items, d.value(d.string()))
	}
	return v
}
