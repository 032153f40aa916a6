package confluent

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/hamba/avro/v2"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

func compileAvro(text string, imports []imported, limits parse.Limits) (func([]byte) (parse.Value, error), error) {
	// Names are kept apart for each schema: versions of one record share its name.
	names := &avro.SchemaCache{}
	var root avro.Schema
	for _, source := range append(imports, imported{text: text}) {
		var tree any
		if err := json.Unmarshal([]byte(source.text), &tree); err != nil {
			tree = source.text // a bare name such as string
		}
		dropDefaults(tree)
		cleaned, err := json.Marshal(tree)
		if err == nil {
			root, err = avro.ParseBytesWithCache(cleaned, "", names)
		}
		if err != nil {
			return nil, err
		}
	}
	config := avro.Config{MaxByteSliceSize: limits.RecordBytes}.Freeze()
	return func(payload []byte) (parse.Value, error) {
		r := avroReader{Reader: avro.NewReader(nil, 0, avro.WithReaderConfig(config)).Reset(payload), limits: limits, room: limits.Values()}
		v := r.value(root, 1)
		switch {
		case r.refusal != nil:
			return v, r.refusal
		case r.Error != nil:
			return v, fmt.Errorf("the Avro is damaged or cut short: %w", r.Error)
		}
		if r.Peek(); !errors.Is(r.Error, io.EOF) {
			return v, errors.New("the Avro has bytes left over, so it was written with another schema: check --schema-registry")
		}
		return v, nil
	}, nil
}

// dropDefaults removes what only a reader's schema needs. Registries hold many
// schemas whose defaults do not fit their types, which the parser would refuse.
func dropDefaults(tree any) {
	switch node := tree.(type) {
	case []any:
		for _, child := range node {
			dropDefaults(child)
		}
	case map[string]any:
		delete(node, "default")
		for _, child := range node {
			dropDefaults(child)
		}
	}
}

// An avroReader follows the writer's schema itself, where the library's generic
// decoder would lose the order of fields and know no limits.
type avroReader struct {
	*avro.Reader
	limits parse.Limits
	// room is how many more values the record may hold.
	room    int
	refusal error
}

func (r *avroReader) ok() bool { return r.Error == nil && r.refusal == nil }

func (r *avroReader) value(schema avro.Schema, depth int) parse.Value {
	if r.room--; r.room < 0 {
		r.refusal = r.limits.TooMany()
	}
	if kind := schema.Type(); depth > r.limits.Nesting && (kind == avro.Record || kind == avro.Array || kind == avro.Map) {
		r.refusal = r.limits.TooDeep()
	}
	if !r.ok() {
		return parse.Value{}
	}
	switch s := schema.(type) {
	case *avro.RefSchema:
		r.room++
		return r.value(s.Schema(), depth)
	case *avro.UnionSchema:
		r.room++
		return r.value(s.Types()[r.index(len(s.Types()))], depth)
	case *avro.EnumSchema:
		return parse.Value{Kind: parse.String, Text: s.Symbols()[r.index(len(s.Symbols()))]}
	case *avro.RecordSchema:
		return r.record(s, depth)
	case *avro.ArraySchema:
		return r.array(s.Items(), depth)
	case *avro.MapSchema:
		v := parse.Value{Kind: parse.Object}
		r.items(func() {
			name := r.ReadString()
			v.Items = append(v.Items, r.value(s.Values(), depth+1))
			v.Items[len(v.Items)-1].Name = name
		})
		return v
	case *avro.FixedSchema:
		if s.Size() < 0 || s.Size() > r.limits.RecordBytes {
			r.refusal = r.limits.TooLong()
			return parse.Value{}
		}
		data := make([]byte, s.Size())
		r.Read(data)
		return avroBytes(data, s.Logical())
	case *avro.PrimitiveSchema:
		return r.primitive(s)
	}
	return parse.Value{}
}

func (r *avroReader) primitive(s *avro.PrimitiveSchema) parse.Value {
	switch s.Type() {
	case avro.String:
		return parse.Value{Kind: parse.String, Text: r.ReadString()}
	case avro.Bytes:
		return avroBytes(r.ReadBytes(), s.Logical())
	case avro.Boolean:
		return parse.Boolean(r.ReadBool())
	case avro.Int, avro.Long:
		return parse.Integer(r.ReadLong())
	case avro.Float:
		return parse.Float(float64(r.ReadFloat()), 32)
	case avro.Double:
		return parse.Float(r.ReadDouble(), 64)
	default:
		return parse.Value{}
	}
}

func avroBytes(data []byte, logical avro.LogicalSchema) parse.Value {
	if decimal, ok := logical.(*avro.DecimalLogicalSchema); ok {
		return parse.Decimal(data, decimal.Scale())
	}
	return parse.Value{Kind: parse.Bytes, Text: string(data)}
}

// index reads the number of a branch or a symbol. After an error it is 0.
func (r *avroReader) index(choices int) int {
	i := r.ReadLong()
	if i < 0 || i >= int64(choices) {
		r.ReportError("index", fmt.Sprintf("%d is none of %d choices", i, choices))
		return 0
	}
	return int(i)
}

func (r *avroReader) record(s *avro.RecordSchema, depth int) parse.Value {
	v := parse.Value{Kind: parse.Object, Items: make([]parse.Value, len(s.Fields()))}
	for i, field := range s.Fields() {
		v.Items[i] = r.value(field.Type(), depth+1)
		v.Items[i].Name = field.Name()
	}
	if s.Name() == "VariableScaleDecimal" {
		return scaledDecimal(&v)
	}
	return v
}

func (r *avroReader) array(items avro.Schema, depth int) parse.Value {
	v := parse.Value{Kind: parse.List}
	r.items(func() {
		switch items.Type() {
		case avro.Float:
			r.room--
			v.Kind, v.Floats = parse.Floats, append(v.Floats, r.ReadFloat())
		case avro.Double:
			r.room--
			v.Kind, v.Floats = parse.Floats, append(v.Floats, float32(r.ReadDouble()))
		default:
			v.Items = append(v.Items, r.value(items, depth+1))
		}
	})
	return v
}

// items calls read for each item in the blocks of an array or a map.
func (r *avroReader) items(read func()) {
	for r.ok() {
		n, _ := r.ReadBlockHeader()
		if n == 0 {
			return
		}
		if n < 0 || n > int64(r.room) {
			r.refusal = r.limits.TooMany()
		}
		for ; n > 0 && r.ok(); n-- {
			read()
		}
	}
}
