package propagate

import (
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// edgeColumns views the buffers of an edge batch, without copying them.
func edgeColumns(batch arrow.Record) (graph.Edges, error) {
	if batch == nil || batch.NumRows() == 0 {
		return graph.Edges{}, nil
	}
	source, sourceOK := column[*array.Uint32](batch, "source")
	target, targetOK := column[*array.Uint32](batch, "target")
	weight, weightOK := column[*array.Float32](batch, "weight")
	if !sourceOK || !targetOK || !weightOK || source.NullN()+target.NullN()+weight.NullN() > 0 {
		return graph.Edges{}, fmt.Errorf("edges need the columns source (uint32), target (uint32) and weight (float32), without nulls, but have %v", batch.Schema().Fields())
	}
	rows := batch.NumRows()
	return graph.Edges{Source: source.Uint32Values()[:rows], Target: target.Uint32Values()[:rows], Weight: weight.Float32Values()[:rows]}, nil
}

// priorColumns views the buffers of a prior batch, without copying them.
func priorColumns(batch arrow.Record) (solver.Priors, error) {
	if batch == nil || batch.NumRows() == 0 {
		return solver.Priors{}, nil
	}
	vertex, vertexOK := column[*array.Uint32](batch, "vertex")
	lists, listsOK := column[*array.List](batch, "prior")
	if vertexOK && listsOK && vertex.NullN() == 0 {
		if shares, ok := lists.ListValues().(*array.Float32); ok && shares.NullN() == 0 {
			priors := solver.Priors{
				Vertices: vertex.Uint32Values()[:batch.NumRows()],
				Offsets:  lists.Offsets()[lists.Offset():],
				Values:   shares.Float32Values(),
			}
			if lists.NullN() > 0 {
				priors = withoutNulls(priors, lists)
			}
			var err error
			if batch.Schema().HasField("classes") {
				priors.Classes, err = priorClasses(batch, priors)
			}
			return priors, err
		}
	}
	return solver.Priors{}, fmt.Errorf("priors need the columns vertex (uint32) and prior (list of float32), without null numbers, but have %v", batch.Schema().Fields())
}

// withoutNulls empties the null lists, behind which Arrow allows any values.
func withoutNulls(priors solver.Priors, lists *array.List) solver.Priors {
	clean := solver.Priors{Vertices: priors.Vertices, Offsets: []int32{0}}
	for i := range priors.Vertices {
		if lists.IsValid(i) {
			clean.Values = append(clean.Values, priors.Values[priors.Offsets[i]:priors.Offsets[i+1]]...)
		}
		clean.Offsets = append(clean.Offsets, int32(len(clean.Values)))
	}
	return clean
}

// priorClasses returns the class of each of the priors' values.
func priorClasses(batch arrow.Record, priors solver.Priors) ([]uint32, error) {
	var values *array.Uint32
	lists, ok := column[*array.List](batch, "classes")
	if ok {
		values, ok = lists.ListValues().(*array.Uint32)
	}
	if !ok || values.NullN() > 0 {
		return nil, fmt.Errorf("the column classes of priors must be a list of uint32, without null numbers, but they have %v", batch.Schema().Fields())
	}
	classes := make([]uint32, len(priors.Values))
	for i, v := range priors.Vertices {
		var named []uint32
		if start, end := lists.ValueOffsets(i); lists.IsValid(i) {
			named = values.Uint32Values()[start:end]
		}
		row := classes[priors.Offsets[i]:priors.Offsets[i+1]]
		if len(named) != len(row) {
			return nil, fmt.Errorf("the prior of vertex %d has %d shares for %d classes: give one for each", v, len(row), len(named))
		}
		copy(row, named)
	}
	return classes, nil
}

func column[A arrow.Array](batch arrow.Record, name string) (found A, ok bool) {
	if places := batch.Schema().FieldIndices(name); len(places) == 1 {
		found, ok = batch.Column(places[0]).(A)
	}
	return found, ok
}
