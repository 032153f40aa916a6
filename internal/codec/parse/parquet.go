package parse

import (
	"encoding/binary"
	"errors"
	"io"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/float16"
	"github.com/parquet-go/parquet-go"
	metadata "github.com/parquet-go/parquet-go/format"
)

// parquetRows puts rows back together from the levels of their leaf values.
type parquetRows struct {
	*budget
	root    *parquetNode
	groups  []parquet.RowGroup
	group   parquet.Rows
	left    int64 // rows that the group has yet to give
	batch   []parquet.Row
	waiting []parquet.Row
	// leaves holds, for each leaf column, the values of the row that are not yet used.
	leaves [][]parquet.Value
	number int64
	out    []Row
	// types are set if Fields are wanted, and verbatim while they are read.
	types    []arrow.DataType
	verbatim bool
}

type parquetNode struct {
	*parquet.Column
	logical  metadata.LogicalTypeValue
	children []*parquetNode
	// The leaves below the node are those from first up to end.
	first, end int
}

func (s *Source) openParquet(file sizedFile, b *budget, options *Options) error {
	f, err := parquet.OpenFile(file, file.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return damaged("Parquet", err)
	}
	if err := checkParquetSizes(file, f.Metadata().RowGroups, b); err != nil {
		return err
	}
	p := &parquetRows{budget: b, groups: f.RowGroups(), batch: make([]parquet.Row, 32)}
	if p.root, err = p.describe(f.Root(), 1); err != nil {
		return err
	}
	if s.rows = p; options.Verbatim {
		p.types = parquetTypes(f, p.root, b.limits)
		s.Pandas, _ = f.Lookup(PandasKey)
	}
	s.release = append(s.release, p.closeGroup)
	return nil
}

func (p *parquetRows) describe(column *parquet.Column, depth int) (*parquetNode, error) {
	node := &parquetNode{Column: column, first: len(p.leaves)}
	if logical := column.Type().LogicalType(); logical != nil {
		node.logical = logical.Value
	}
	if column.Leaf() {
		p.leaves = append(p.leaves, nil)
	} else if depth > p.limits.Nesting {
		return nil, p.limits.TooDeep()
	}
	for _, child := range column.Columns() {
		deeper := depth + 1
		if child.Repeated() {
			deeper = depth // the middle level of a list
		}
		described, err := p.describe(child, deeper)
		if err != nil {
			return nil, err
		}
		node.children = append(node.children, described)
	}
	node.end = len(p.leaves)
	return node, nil
}

func (p *parquetRows) closeGroup() {
	if p.group != nil {
		_ = p.group.Close() // it was only read
	}
	p.group = nil
}

func (p *parquetRows) Read() (rows []Row, err error) {
	p.out, err = p.chunk(p.out, p.next)
	return p.out, err
}

func (p *parquetRows) next() (Row, error) {
	for len(p.waiting) == 0 {
		if p.left <= 0 {
			if p.closeGroup(); len(p.groups) == 0 {
				return Row{}, io.EOF
			}
			p.group, p.left, p.groups = p.groups[0].Rows(), p.groups[0].NumRows(), p.groups[1:]
			continue
		}
		n, err := p.group.ReadRows(p.batch)
		if n == 0 || err != nil && !errors.Is(err, io.EOF) {
			return Row{}, damaged("Parquet", err)
		}
		p.waiting, p.left = p.batch[:n], p.left-int64(n)
	}
	row := p.waiting[0]
	p.waiting = p.waiting[1:]
	p.number++
	read := Row{Line: p.number}
	if p.take(len(row), 0) {
		read.Value = p.record(row)
	}
	if p.types != nil && p.err == nil {
		p.verbatim = true
		p.again(func() { read.Fields = fieldsOf(p.record(row), p.types) })
		p.verbatim = false
	}
	return p.row(read)
}

func (p *parquetRows) record(row parquet.Row) Value {
	clear(p.leaves)
	row.Range(func(column int, values []parquet.Value) bool {
		p.leaves[column] = values
		return true
	})
	return p.content(p.root)
}

// absent reports whether the node is null or empty here, and if so moves past it.
func (p *parquetRows) absent(node *parquetNode) bool {
	if node.first < node.end && p.leaves[node.first][0].DefinitionLevel() >= node.MaxDefinitionLevel() {
		return false
	}
	for i := node.first; i < node.end; i++ {
		p.leaves[i] = p.leaves[i][1:]
	}
	return true
}

// field reads a node with its repetition.
func (p *parquetRows) field(node *parquetNode) Value {
	switch {
	case node.Repeated():
		return p.list(node)
	case p.absent(node):
		return Value{}
	}
	return p.content(node)
}

func (p *parquetRows) list(node *parquetNode) Value {
	list := Value{Kind: List}
	if p.absent(node) {
		return list
	}
	if floats := p.floats(node); floats != nil {
		return Value{Kind: Floats, Floats: floats}
	}
	for {
		list.Items = append(list.Items, p.content(node))
		if rest := p.leaves[node.first]; len(rest) == 0 || rest[0].RepetitionLevel() < node.MaxRepetitionLevel() {
			return list
		}
	}
}

// floats reads a top-level list of several floats without nulls, or returns nil.
func (p *parquetRows) floats(node *parquetNode) []float32 {
	leaf := node
	if len(node.children) == 1 {
		leaf = node.children[0]
	}
	if !leaf.Leaf() || leaf.MaxRepetitionLevel() != 1 || len(p.leaves[leaf.first]) == 1 || p.verbatim {
		return nil
	}
	values := p.leaves[leaf.first]
	floats := make([]float32, 0, len(values))
	for _, v := range values {
		switch v.Kind() {
		case parquet.Float:
			floats = append(floats, v.Float())
		case parquet.Double:
			floats = append(floats, float32(v.Double()))
		default:
			return nil
		}
	}
	p.leaves[leaf.first] = nil
	return floats
}

// content reads one instance of a node that is known to be there.
func (p *parquetRows) content(node *parquetNode) Value {
	if node.Leaf() {
		v := p.leaves[node.first][0]
		p.leaves[node.first] = p.leaves[node.first][1:]
		if p.verbatim {
			if moment, ok := parquetMoment(v, node); ok {
				return moment
			}
		}
		return p.scalar(v, node.logical)
	}
	if len(node.children) == 1 && node.children[0].Repeated() {
		switch middle := node.children[0]; node.logical.(type) {
		case *metadata.ListType:
			list := p.list(middle)
			if middle.wrapsElement() {
				for i := range list.Items {
					list.Items[i] = list.Items[i].Items[0]
				}
			}
			return list
		case *metadata.MapType:
			pairs := p.list(middle).Items
			for i, pair := range pairs {
				pairs[i] = pair.Items[len(pair.Items)-1]
				pairs[i].Name = pair.Items[0].Text
			}
			return Value{Kind: Object, Items: pairs}
		}
	}
	object := Value{Kind: Object, Items: make([]Value, len(node.children))}
	for i, child := range node.children {
		object.Items[i] = p.field(child)
		object.Items[i].Name = child.Name()
	}
	return object
}

func (p *parquetRows) scalar(v parquet.Value, logical metadata.LogicalTypeValue) Value {
	switch v.Kind() {
	case parquet.Boolean:
		return Boolean(v.Boolean())
	case parquet.Float:
		return Float(float64(v.Float()), 32)
	case parquet.Double:
		return Float(v.Double(), 64)
	case parquet.Int32:
		return parquetInteger(int64(v.Int32()), uint64(v.Uint32()), logical)
	case parquet.Int64:
		return parquetInteger(v.Int64(), v.Uint64(), logical)
	case parquet.ByteArray, parquet.FixedLenByteArray:
		data := v.ByteArray()
		if !p.take(0, len(data)) {
			return Value{}
		}
		switch logical := logical.(type) {
		case *metadata.StringType, *metadata.EnumType, *metadata.JsonType:
			return Value{Kind: String, Text: string(data)}
		case *metadata.DecimalType:
			return Decimal(data, int(logical.Scale))
		case *metadata.Float16Type:
			return Float(float64(float16.FromLEBytes(data).Float32()), 32)
		}
		return Value{Kind: Bytes, Text: string(data)}
	}
	return Value{} // null, or a time in 96 bits
}

// parquetMoment reads a date or a time, which a record has only as a number.
func parquetMoment(v parquet.Value, leaf *parquetNode) (moment Value, ok bool) {
	if v.Kind() == parquet.Int96 {
		const unixJulianDay = 2_440_588
		words := v.Int96()
		at := time.Unix((int64(words[2])-unixJulianDay)*24*60*60, int64(words[1])<<32|int64(words[0]))
		return Value{Kind: Timestamp, Text: at.UTC().Format(TimestampLayout)}, true
	}
	switch leaf.logical.(type) {
	case *metadata.DateType, *metadata.TimeType, *metadata.TimestampType:
		if v.Kind() == parquet.Int32 {
			return temporal(int64(v.Int32()), leaf.leafType()), true
		}
		return temporal(v.Int64(), leaf.leafType()), v.Kind() == parquet.Int64
	}
	return moment, false
}

func parquetInteger(signed int64, unsigned uint64, logical metadata.LogicalTypeValue) Value {
	switch logical := logical.(type) {
	case *metadata.DecimalType:
		return Decimal(binary.BigEndian.AppendUint64(nil, uint64(signed)), int(logical.Scale))
	case *metadata.IntType:
		if !logical.IsSigned {
			return Unsigned(unsigned)
		}
	}
	return Integer(signed)
}
