package confluent

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

func compileProtobuf(text string, imports []imported, limits parse.Limits) (decodeFunc, error) {
	file, err := linkProtobuf(text, imports)
	if err != nil {
		return nil, err
	}
	file = declaringFile(file)
	return func(payload []byte) (parse.Value, error) {
		descriptor, payload := messageType(file, payload)
		if descriptor == nil {
			return parse.Value{}, errors.New("the Protobuf names a message type that the schema does not have")
		}
		room := limits.Values()
		if err := measureProtobuf(payload, descriptor, &room, 1, limits); err != nil {
			return parse.Value{}, err
		}
		message := dynamicpb.NewMessage(descriptor)
		if err := (proto.UnmarshalOptions{AllowPartial: true, DiscardUnknown: true}).Unmarshal(payload, message); err != nil {
			return parse.Value{}, fmt.Errorf("the Protobuf is damaged or cut short: %w", err)
		}
		return protoMessage(message), nil
	}, nil
}

// messageType reads the indexes that lead from the file to the message's type:
// their count and then each, in zigzag varints. A count of 0 means the first type.
func messageType(file protoreflect.FileDescriptor, payload []byte) (descriptor protoreflect.MessageDescriptor, rest []byte) {
	count, n := binary.Varint(payload)
	types := file.Messages()
	if n <= 0 || count < 0 || types.Len() == 0 {
		return nil, nil
	}
	descriptor, rest = types.Get(0), payload[n:]
	for range count {
		index, n := binary.Varint(rest)
		if n <= 0 || index < 0 || index >= int64(types.Len()) {
			return nil, nil
		}
		descriptor, rest = types.Get(int(index)), rest[n:]
		types = descriptor.Messages()
	}
	return descriptor, rest
}

// measureProtobuf holds a message to the limits before it is built. It leaves damage for Unmarshal to name.
func measureProtobuf(data []byte, descriptor protoreflect.MessageDescriptor, room *int, depth int, limits parse.Limits) error {
	if depth > limits.Nesting {
		return limits.TooDeep()
	}
	fields := descriptor.Fields()
	if !descriptor.IsMapEntry() {
		*room -= fields.Len()
	}
	for len(data) > 0 && *room >= 0 {
		number, wire, tag := protowire.ConsumeTag(data)
		if tag < 0 {
			break
		}
		size := protowire.ConsumeFieldValue(number, wire, data[tag:])
		if size < 0 {
			break
		}
		body, field := data[tag:tag+size], fields.ByNumber(number)
		if data = data[tag+size:]; field == nil {
			continue
		}
		if wire == protowire.BytesType {
			body, _ = protowire.ConsumeBytes(body)
		}
		if field.Cardinality() == protoreflect.Repeated {
			*room -= packedValues(body, field.Kind())
		}
		if field.Message() != nil {
			if err := measureProtobuf(body, field.Message(), room, depth+1, limits); err != nil {
				return err
			}
		}
	}
	if *room < 0 {
		return limits.TooMany()
	}
	return nil
}

func packedValues(body []byte, kind protoreflect.Kind) (n int) {
	switch kind {
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind, protoreflect.GroupKind:
		return 1
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return len(body) / 4
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return len(body) / 8
	default:
		for _, c := range body {
			n += int(^c >> 7)
		}
		return n
	}
}

func protoMessage(m protoreflect.Message) parse.Value {
	descriptor := m.Descriptor()
	fields := descriptor.Fields()
	v := parse.Value{Kind: parse.Object, Items: make([]parse.Value, fields.Len())}
	for i := range v.Items {
		v.Items[i] = protoField(m, fields.Get(i))
		v.Items[i].Name = string(fields.Get(i).Name())
	}
	switch name := descriptor.FullName(); {
	case name == "confluent.type.Decimal", descriptor.Name() == "VariableScaleDecimal":
		return scaledDecimal(&v)
	case name.Parent() == "google.protobuf" && (strings.HasSuffix(string(name), "Value") || descriptor.Name() == "Struct"):
		// A wrapper, or a part of a Struct: the one field that is set stands for it.
		if i := slices.IndexFunc(v.Items, func(item parse.Value) bool { return item.Kind != parse.Null }); i >= 0 {
			v.Items[i].Implicit = false
			return v.Items[i]
		}
		return parse.Value{}
	}
	return v
}

func protoField(m protoreflect.Message, field protoreflect.FieldDescriptor) parse.Value {
	set := m.Has(field)
	switch {
	case field.Kind() == 0, !set && (field.HasPresence() || field.IsList()):
		return parse.Value{}
	case field.IsMap():
		v := parse.Value{Kind: parse.Object, Implicit: !set}
		m.Get(field).Map().Range(func(key protoreflect.MapKey, value protoreflect.Value) bool {
			v.Items = append(v.Items, protoScalar(value, field.MapValue()))
			v.Items[len(v.Items)-1].Name = key.String()
			return true
		})
		slices.SortFunc(v.Items, func(a, b parse.Value) int { return strings.Compare(a.Name, b.Name) })
		return v
	case field.IsList():
		list, v := m.Get(field).List(), parse.Value{Kind: parse.List}
		for i := range list.Len() {
			if kind := field.Kind(); kind == protoreflect.FloatKind || kind == protoreflect.DoubleKind {
				v.Kind, v.Floats = parse.Floats, append(v.Floats, float32(list.Get(i).Float()))
			} else {
				v.Items = append(v.Items, protoScalar(list.Get(i), field))
			}
		}
		return v
	}
	v := protoScalar(m.Get(field), field)
	v.Implicit = !set
	return v
}

func protoScalar(value protoreflect.Value, field protoreflect.FieldDescriptor) parse.Value {
	switch x := value.Interface().(type) {
	case string:
		return parse.Value{Kind: parse.String, Text: x}
	case []byte:
		return parse.Value{Kind: parse.Bytes, Text: string(x)}
	case bool:
		return parse.Boolean(x)
	case int32, int64:
		return parse.Integer(value.Int())
	case uint32, uint64:
		return parse.Unsigned(value.Uint())
	case float32:
		return parse.Float(float64(x), 32)
	case float64:
		return parse.Float(x, 64)
	case protoreflect.Message:
		return protoMessage(x)
	case protoreflect.EnumNumber:
		symbol := field.Enum().Values().ByNumber(x)
		if symbol == nil {
			return parse.Integer(int64(x))
		}
		if name := string(symbol.Name()); x != 0 || !meansUnset(name) {
			return parse.Value{Kind: parse.String, Text: name}
		}
	}
	return parse.Value{}
}

// meansUnset reports whether the zero of an enum is named as the style guide has it, or nearly.
func meansUnset(symbol string) bool {
	return slices.ContainsFunc([]string{"UNSPECIFIED", "UNKNOWN", "UNSET", "UNDEFINED", "UNLABELED", "UNLABELLED", "NONE", "NULL_VALUE"},
		func(suffix string) bool { return strings.HasSuffix(strings.ToUpper(symbol), suffix) })
}

// scaledDecimal reads a struct of value and scale, as Debezium and Confluent send decimals.
func scaledDecimal(v *parse.Value) parse.Value {
	scale, err := strconv.Atoi(v.TextOf("scale"))
	if err != nil {
		return *v
	}
	return parse.Decimal([]byte(v.TextOf("value")), scale)
}
