package propagate

import (
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/dynlp/dynlp/internal/base/arrowbatch"
	"github.com/dynlp/dynlp/internal/solve/graph"
	"github.com/dynlp/dynlp/internal/solve/solver"
)

// edgeColumns views the buffers of an edge batch, without copying them.
func edgeColumns(batch arrow.Record) (graph.Edges, error) {
	edges, err := arrowbatch.ViewEdges(batch)
	return graph.Edges{Source: edges.Sources, Target: edges.Targets, Weight: edges.Weights}, err
}

// priorColumns views the buffers of a prior batch, without copying them.
func priorColumns(batch arrow.Record) (solver.Priors, error) {
	if batch == nil || batch.NumRows() == 0 {
		return solver.Priors{}, nil
	}
	vertex, vertexOK := arrowbatch.Column[*array.Uint32](batch, "vertex")
	lists, listsOK := arrowbatch.Column[*array.List](batch, "prior")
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
	lists, ok := arrowbatch.Column[*array.List](batch, "classes")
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
