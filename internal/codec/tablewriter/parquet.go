package tablewriter

import (
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
)

// Parquet is the format of Parquet files, compressed with Snappy.
func Parquet(w io.Writer, columns []Column) (Writer, error) {
	group := orderedGroup{Group: parquet.Group{}, place: map[string]int{}}
	for i, column := range columns {
		node := [...]parquet.Node{Text: parquet.String(), Float: parquet.Leaf(parquet.FloatType), Integer: parquet.Int(64)}[column.Type]
		group.Group[column.Name], group.place[column.Name] = parquet.Optional(node), i
	}
	out := parquet.NewGenericWriter[any](w, parquet.NewSchema("schema", group), parquet.Compression(&parquet.Snappy),
		parquet.MaxRowsPerRowGroup(1<<18), parquet.DataPageVersion(1), parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain))
	return &parquetWriter{out: out, columns: columns, rows: []parquet.Row{make(parquet.Row, len(columns))}}, nil
}

// An orderedGroup keeps its columns in order, where a Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	place map[string]int
}

func (g orderedGroup) Fields() []parquet.Field {
	fields := g.Group.Fields()
	slices.SortFunc(fields, func(a, b parquet.Field) int { return g.place[a.Name()] - g.place[b.Name()] })
	return fields
}

type parquetWriter struct {
	out     *parquet.GenericWriter[any]
	columns []Column
	rows    []parquet.Row
}

func (p *parquetWriter) Write(row []Cell) error {
	for i, cell := range row {
		value, defined := parquet.NullValue(), 1
		switch kind := p.columns[i].Type; {
		case cell.Null:
			defined = 0
		case kind == Float:
			value = parquet.FloatValue(cell.Float)
		case kind == Integer:
			value = parquet.Int64Value(cell.Integer)
		default:
			value = parquet.ByteArrayValue([]byte(cell.Text))
		}
		p.rows[0][i] = value.Level(0, defined, i)
	}
	_, err := p.out.WriteRows(p.rows)
	return err
}

func (p *parquetWriter) Close() error { return p.out.Close() }
