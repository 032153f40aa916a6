package ingest

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// textOf returns the text in v. A list of strings is joined by line ends.
func (m *mapping) textOf(v *parse.Value) (string, error) {
	switch v.Kind {
	case parse.List:
		parts := make([]string, len(v.Items))
		for i := range v.Items {
			if v.Items[i].Kind > parse.Bytes {
				return "", fmt.Errorf("the text %q is a list that holds %s: name a field of strings with --text-field", v.Name, v.Items[i].Kind)
			}
			parts[i] = v.Items[i].Text
		}
		return m.repair(strings.Join(parts, "\n")), nil
	case parse.Object:
		return "", fmt.Errorf("the text %q is an object: name one of its fields with --text-field: %s", v.Name, listNames(fieldNames(v, v.Name+".")))
	case parse.Floats:
		return "", fmt.Errorf("the text %q is a list of numbers: if it is an embedding, name it with --vector-field", v.Name)
	case parse.Number:
		if isNaN(v.Text) {
			return "", nil
		}
	}
	return m.repair(v.Text), nil
}

// nested returns v, or the JSON inside it if it is a string, as in a cell of a table.
func (m *mapping) nested(v *parse.Value) (*parse.Value, error) {
	if v.Kind != parse.String && v.Kind != parse.Cell {
		return v, nil
	}
	inner, err := parse.ParseJSON([]byte(v.Text), m.limits)
	if err != nil {
		return nil, fmt.Errorf("the field %q: %w", v.Name, err)
	}
	return &inner, nil
}

func (m *mapping) vectorOf(field *parse.Value) ([]float32, error) {
	v, err := m.nested(field)
	if err != nil {
		return nil, err
	}
	if v.Kind != parse.Floats && v.Kind != parse.List {
		return nil, fmt.Errorf("the vector is %s, and must be a list of numbers", v.Kind)
	}
	vector := v.Floats
	switch n := max(len(vector), len(v.Items)); {
	case n == 0:
		return nil, errors.New("the vector is empty")
	case n > m.limits.Vector:
		return nil, fmt.Errorf("the vector has %d numbers, more than %d: raise --max-vector if that is intended", n, m.limits.Vector)
	}
	for i := 0; v.Kind == parse.List && i < len(v.Items); i++ {
		x, ok := numberOf(&v.Items[i])
		if !ok {
			return nil, fmt.Errorf("element %d of the vector is %s, and must be a number", i, v.Items[i].Kind)
		}
		vector = append(vector, x)
	}
	for i, x := range vector {
		if !isFinite(x) {
			return nil, fmt.Errorf("element %d of the vector is %v, and must be a finite 32-bit number", i, x)
		}
	}
	return vector, nil
}

// edgesOf reads {"id": weight}. An edge from a vertex to itself changes no
// score and is left out; of two edges to one vertex, the last stands.
func (m *mapping) edgesOf(field *parse.Value, self string) ([]Edge, error) {
	v, err := m.nested(field)
	switch {
	case err != nil:
		return nil, err
	case v.Kind != parse.Object && (v.Kind != parse.List || len(v.Items) > 0):
		return nil, fmt.Errorf(`the edges are %s, and must map ids to weights, like {"r0": 0.8}`, v.Kind)
	case len(v.Items) > m.limits.Edges:
		return nil, fmt.Errorf("the record has %d edges, more than %d: raise --max-edges if that is intended", len(v.Items), m.limits.Edges)
	}
	edges := make([]Edge, 0, len(v.Items))
	places := make(map[string]int, len(v.Items))
	for i := range v.Items {
		item := &v.Items[i]
		if item.IsNull() {
			continue // Parquet and Arrow fill in the names that other rows have
		}
		to, err := m.checkedID(item.Name)
		weight, ok := numberOf(item)
		switch {
		case err != nil:
			return nil, err
		case to == "":
			return nil, errors.New("an edge has an empty id")
		case !ok:
			return nil, fmt.Errorf("the weight of the edge to %.40q is %s, and must be a number", to, item.Kind)
		case !isFinite(weight) || weight < 0:
			return nil, fmt.Errorf("the weight of the edge to %.40q is %.40s, and must be a finite 32-bit number that is not negative", to, item.Text)
		}
		if place, seen := places[to]; seen {
			edges[place].Weight = weight
		} else if to != self {
			places[to] = len(edges)
			edges = append(edges, Edge{To: to, Weight: weight})
		}
	}
	return edges, nil
}

func numberOf(v *parse.Value) (float32, bool) {
	if v.Kind != parse.Number && v.Kind != parse.String {
		return 0, false
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(v.Text), 64)
	return float32(x), !errors.Is(err, strconv.ErrSyntax)
}

func isFinite(x float32) bool { return math.Abs(float64(x)) <= math.MaxFloat32 }
