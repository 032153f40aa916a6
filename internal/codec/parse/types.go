package parse

import (
	"bytes"
	"encoding/base64"
	"io"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/parquet-go/parquet-go"
	metadata "github.com/parquet-go/parquet-go/format"
)

// The keys of the metadata in which pandas describes its index and types, and in
// which Arrow notes what a Parquet schema cannot say.
const (
	PandasKey      = "pandas"
	ArrowSchemaKey = "ARROW:schema"
)

// plainType returns the type that holds the values of t without regard to their
// layout. Only such types are in a Field, so only they need a writer.
func plainType(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return plainType(t.ValueType)
	case arrow.ExtensionType:
		return plainType(t.StorageType())
	case *arrow.MapType:
		return arrow.MapOf(plainType(t.KeyType()), plainType(t.ItemType()))
	case arrow.ListLikeType:
		return arrow.ListOf(plainType(t.Elem()))
	case *arrow.StructType:
		fields := make([]arrow.Field, t.NumFields())
		for i, field := range t.Fields() {
			fields[i] = arrow.Field{Name: field.Name, Type: plainType(field.Type), Nullable: true}
		}
		if len(fields) > 0 {
			return arrow.StructOf(fields...)
		}
	case *arrow.Decimal128Type:
		if t.Precision > 0 && t.Precision <= 38 && t.Scale >= 0 && t.Scale <= t.Precision {
			return t
		}
	case *arrow.Float16Type:
		return arrow.PrimitiveTypes.Float32
	case *arrow.Date64Type:
		return arrow.FixedWidthTypes.Date32
	case *arrow.BinaryType, *arrow.LargeBinaryType, *arrow.BinaryViewType, *arrow.FixedSizeBinaryType:
		return arrow.BinaryTypes.Binary
	case *arrow.BooleanType, *arrow.Float32Type, *arrow.Float64Type, *arrow.Date32Type,
		*arrow.Time32Type, *arrow.Time64Type, *arrow.TimestampType, *arrow.DurationType:
		return t
	}
	if arrow.IsInteger(t.ID()) {
		return t
	}
	return arrow.BinaryTypes.String
}

func columnTypes(schema *arrow.Schema) []arrow.DataType {
	types := make([]arrow.DataType, schema.NumFields())
	for i, field := range schema.Fields() {
		types[i] = plainType(field.Type)
	}
	return types
}

// parquetTypes returns the type of each column of a file.
func parquetTypes(f *parquet.File, root *parquetNode, limits Limits) []arrow.DataType {
	types := make([]arrow.DataType, len(root.children))
	for i, child := range root.children {
		types[i] = child.fieldType()
	}
	stored := storedArrowTypes(f, limits)
	if len(stored) != len(types) {
		return types
	}
	// Parquet itself knows neither time zones nor durations.
	for i, original := range stored {
		switch original := original.(type) {
		case *arrow.TimestampType:
			if t, ok := types[i].(*arrow.TimestampType); ok && t.TimeZone != "" && original.TimeZone != "" {
				types[i] = &arrow.TimestampType{Unit: t.Unit, TimeZone: original.TimeZone}
			}
		case *arrow.DurationType:
			if types[i] != nil && types[i].ID() == arrow.INT64 {
				types[i] = original
			}
		}
	}
	return types
}

// storedArrowTypes returns nothing where the note is missing or damaged: the data does not depend on it.
func storedArrowTypes(f *parquet.File, limits Limits) (types []arrow.DataType) {
	encoded, _ := f.Lookup(ArrowSchemaKey)
	message, _ := base64.StdEncoding.DecodeString(encoded)
	_ = guard("Arrow", func() error {
		file := bytes.NewReader(message)
		if _, err := checkArrowSchema(file, limits); err != nil {
			return err
		}
		r, err := ipc.NewReader(io.NewSectionReader(file, 0, file.Size()))
		if err == nil {
			types = columnTypes(r.Schema())
		}
		return err
	})
	return types
}

// fieldType returns the type of what parquetRows.field reads, or nil where the values must show it.
func (node *parquetNode) fieldType() arrow.DataType {
	if node.Repeated() {
		return listOf(node.contentType())
	}
	return node.contentType()
}

func listOf(element arrow.DataType) arrow.DataType {
	if element == nil {
		return nil
	}
	return arrow.ListOf(element)
}

func (node *parquetNode) contentType() arrow.DataType {
	if node.Leaf() {
		return node.leafType()
	}
	if len(node.children) == 1 && node.children[0].Repeated() {
		switch middle := node.children[0]; node.logical.(type) {
		case *metadata.ListType:
			if middle.wrapsElement() {
				return listOf(middle.children[0].fieldType())
			}
			return middle.fieldType()
		case *metadata.MapType:
			if len(middle.children) != 2 {
				return nil
			}
			key, item := middle.children[0].fieldType(), middle.children[1].fieldType()
			if key == nil || item == nil {
				return nil
			}
			return arrow.MapOf(key, item)
		}
	}
	fields := make([]arrow.Field, len(node.children))
	for i, child := range node.children {
		if fields[i] = (arrow.Field{Name: child.Name(), Type: child.fieldType(), Nullable: true}); fields[i].Type == nil {
			return nil
		}
	}
	return plainType(arrow.StructOf(fields...))
}

// wrapsElement reports whether this repeated node is the middle level of a list.
// Older writers have none, and name the element like this.
func (node *parquetNode) wrapsElement() bool {
	return len(node.children) == 1 && node.Name() != "array" && !strings.HasSuffix(node.Name(), "_tuple")
}

func (node *parquetNode) leafType() arrow.DataType {
	p := arrow.PrimitiveTypes
	switch logical := node.logical.(type) {
	case *metadata.StringType, *metadata.EnumType, *metadata.JsonType, *metadata.NullType:
		return arrow.BinaryTypes.String
	case *metadata.DecimalType:
		return plainType(&arrow.Decimal128Type{Precision: logical.Precision, Scale: logical.Scale})
	case *metadata.Float16Type:
		return p.Float32
	case *metadata.DateType:
		return arrow.FixedWidthTypes.Date32
	case *metadata.TimeType:
		if unit := timeUnit(logical.Unit); unit != arrow.Millisecond {
			return &arrow.Time64Type{Unit: unit}
		}
		return arrow.FixedWidthTypes.Time32ms
	case *metadata.TimestampType:
		if logical.IsAdjustedToUTC {
			return &arrow.TimestampType{Unit: timeUnit(logical.Unit), TimeZone: "UTC"}
		}
		return &arrow.TimestampType{Unit: timeUnit(logical.Unit)}
	case *metadata.IntType:
		if logical.IsSigned {
			return map[int8]arrow.DataType{8: p.Int8, 16: p.Int16, 32: p.Int32, 64: p.Int64}[logical.BitWidth]
		}
		return map[int8]arrow.DataType{8: p.Uint8, 16: p.Uint16, 32: p.Uint32, 64: p.Uint64}[logical.BitWidth]
	}
	// A time in 96 bits has no unit, and is left out.
	return map[parquet.Kind]arrow.DataType{
		parquet.Boolean: arrow.FixedWidthTypes.Boolean, parquet.Int32: p.Int32, parquet.Int64: p.Int64, parquet.Float: p.Float32,
		parquet.Double: p.Float64, parquet.ByteArray: arrow.BinaryTypes.Binary, parquet.FixedLenByteArray: arrow.BinaryTypes.Binary,
	}[node.Type().Kind()]
}

func timeUnit(unit metadata.TimeUnit) arrow.TimeUnit {
	switch unit.Value.(type) {
	case *metadata.MilliSeconds:
		return arrow.Millisecond
	case *metadata.MicroSeconds:
		return arrow.Microsecond
	}
	return arrow.Nanosecond
}
