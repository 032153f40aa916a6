package confluent

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

func compileAvro(text string, imports []imported, limits parse.Limits) (decodeFunc, error) {
	// Names are kept apart for each schema: versions of one record share its name.
	names := avroNames{}
	for _, source := range imports {
		if _, err := names.parseText(source.text); err != nil {
			return nil, err
		}
	}
	root, err := names.parseText(text)
	if err != nil {
		return nil, err
	}
	return func(payload []byte) (parse.Value, error) {
		if root.kind == "bytes" { // Confluent's serializers write these with no length
			return avroBytes(payload, root), nil
		}
		r := avroReader{rest: payload, limits: limits, room: limits.Values()}
		v := r.value(root, 1)
		if r.err == nil && len(r.rest) > 0 {
			r.err = errors.New("the Avro has bytes left over, so it was written with another schema: check --schema-registry")
		}
		return v, r.err
	}, nil
}

// An avroReader decodes one message. It keeps its first error, and from then on reads zeros.
type avroReader struct {
	rest   []byte
	limits parse.Limits
	// room is how many more values the record may hold.
	room int
	err  error
}

func (r *avroReader) fail(err error) {
	if r.err == nil {
		r.err, r.rest = err, nil
	}
}

func (r *avroReader) damaged(format string, args ...any) {
	if r.err == nil {
		r.fail(fmt.Errorf("the Avro is damaged or cut short: "+format, args...))
	}
}

func (r *avroReader) long() int64 {
	x, n := binary.Varint(r.rest)
	if n <= 0 {
		r.damaged("a number has no end")
		return 0
	}
	r.rest = r.rest[n:]
	return x
}

func (r *avroReader) take(n int64) (data []byte) {
	if n < 0 || n > int64(len(r.rest)) {
		r.damaged("a value of %d bytes, with %d left", n, len(r.rest))
		return nil
	}
	data, r.rest = r.rest[:n], r.rest[n:]
	return data
}

func (r *avroReader) float(kind string) float64 {
	if kind == "float" {
		if data := r.take(4); r.err == nil {
			return float64(math.Float32frombits(binary.LittleEndian.Uint32(data)))
		}
	} else if data := r.take(8); r.err == nil {
		return math.Float64frombits(binary.LittleEndian.Uint64(data))
	}
	return 0
}

// index reads the number of a branch or a symbol.
func (r *avroReader) index(choices int) (i int64, ok bool) {
	if i = r.long(); i < 0 || i >= int64(choices) {
		r.damaged("%d is none of %d choices", i, choices)
	}
	return i, r.err == nil
}

func (r *avroReader) value(t *avroType, depth int) parse.Value {
	if t.kind == "union" {
		i, ok := r.index(len(t.children))
		if !ok {
			return parse.Value{}
		}
		t = t.children[i]
	}
	if r.room--; r.room < 0 {
		r.fail(r.limits.TooMany())
	}
	if depth > r.limits.Nesting && (t.kind == "record" || t.kind == "array" || t.kind == "map") {
		r.fail(r.limits.TooDeep())
	}
	if r.err != nil {
		return parse.Value{}
	}
	switch t.kind {
	case "string":
		return parse.Value{Kind: parse.String, Text: string(r.take(r.long()))}
	case "bytes":
		return avroBytes(r.take(r.long()), t)
	case "fixed":
		return avroBytes(r.take(int64(t.size)), t)
	case "boolean":
		return parse.Boolean(r.boolean())
	case "int", "long":
		return parse.Integer(r.long())
	case "float":
		return parse.Float(r.float(t.kind), 32)
	case "double":
		return parse.Float(r.float(t.kind), 64)
	case "enum":
		if i, ok := r.index(len(t.labels)); ok {
			return parse.Value{Kind: parse.String, Text: t.labels[i]}
		}
	case "record":
		return r.record(t, depth)
	case "array":
		return r.array(t.children[0], depth)
	case "map":
		v := parse.Value{Kind: parse.Object}
		r.items(func() {
			name := string(r.take(r.long()))
			v.Items = append(v.Items, r.value(t.children[0], depth+1))
			v.Items[len(v.Items)-1].Name = name
		})
		return v
	}
	return parse.Value{}
}

func (r *avroReader) boolean() bool {
	data := r.take(1)
	if r.err == nil && data[0] > 1 {
		r.damaged("%d is not a boolean", data[0])
	}
	return r.err == nil && data[0] == 1
}

func avroBytes(data []byte, t *avroType) parse.Value {
	if t.decimal {
		return parse.Decimal(data, t.scale)
	}
	return parse.Value{Kind: parse.Bytes, Text: string(data)}
}

func (r *avroReader) record(t *avroType, depth int) parse.Value {
	v := parse.Value{Kind: parse.Object, Items: make([]parse.Value, len(t.children))}
	for i, field := range t.children {
		v.Items[i] = r.value(field, depth+1)
		v.Items[i].Name = t.labels[i]
	}
	if t.name == "VariableScaleDecimal" {
		return scaledDecimal(&v)
	}
	return v
}

func (r *avroReader) array(items *avroType, depth int) parse.Value {
	v := parse.Value{Kind: parse.List}
	r.items(func() {
		if items.kind == "float" || items.kind == "double" {
			r.room--
			v.Kind, v.Floats = parse.Floats, append(v.Floats, float32(r.float(items.kind)))
		} else {
			v.Items = append(v.Items, r.value(items, depth+1))
		}
	})
	return v
}

// items calls read for each item in the blocks of an array or a map.
func (r *avroReader) items(read func()) {
	for n := r.long(); n != 0; n = r.long() {
		if n < 0 { // the block's size in bytes follows
			n = -n
			r.long()
		}
		if n < 0 || n > int64(r.room) {
			r.fail(r.limits.TooMany())
		}
		for ; n > 0 && r.err == nil; n-- {
			read()
		}
	}
}
