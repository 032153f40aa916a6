package engine

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dynlp/dynlp/ingest"
	"github.com/dynlp/dynlp/internal/model"
)

// largestWindow keeps a window within the 32-bit offsets of an Arrow column, with room for refreshes.
const largestWindow = 3 << 29

// Check returns the events that do not fit the stream, given those before them
// that do. It changes nothing.
func (e *Engine) Check(events []ingest.Event) (rejected []Rejection) {
	c := checker{e, e.records.shape, e.newClassLimit(events)}
	for i := range events {
		if err := c.check(&events[i]); err != nil {
			rejected = append(rejected, Rejection{i, fmt.Errorf("record %.80q %w", events[i].ID, err)})
		}
	}
	return rejected
}

func (e *Engine) admit(events []ingest.Event) error {
	if rejected := e.Check(events); len(rejected) > 0 {
		return rejected[0].Err
	}
	size := 0
	for i := range events {
		size += len(events[i].Text) + len(events[i].Vector)
	}
	if size > largestWindow {
		return fmt.Errorf("a window of %d events is too large for one Arrow batch: lower --batch", len(events))
	}
	return nil
}

type checker struct {
	engine *Engine
	shape  shape
	limit  *classLimit
}

func (c *checker) check(event *ingest.Event) error {
	if event.ID == "" && event.Op != ingest.Truncate {
		return errors.New("has no id")
	}
	shape := c.engine.config.shapeOf(event, c.shape)
	if err := c.checkContent(event, shape); err != nil {
		return err
	}
	if err := c.engine.checkLabelsOf(event); err != nil {
		return err
	}
	if err := c.limit.take(event); err != nil {
		return err
	}
	if shape.kind != model.Undecided {
		c.shape = shape
	}
	return nil
}

func notFinite(x float32) bool { return !(x >= -math.MaxFloat32 && x <= math.MaxFloat32) }

func (c *checker) checkContent(event *ingest.Event, shape shape) error {
	switch {
	case shape.kind == model.Undecided:
		return nil
	case c.engine.config.Encoder.ID != "" && shape.kind != model.Texts:
		return fmt.Errorf("has %v and no text, which --encoder needs: name the text with --text-field", shape.kind)
	case c.shape.kind != model.Undecided && shape.kind != c.shape.kind:
		return fmt.Errorf("has %v, but earlier records have %v: one stream holds one kind", shape.kind, c.shape.kind)
	case event.Op == ingest.PutVector && len(event.Vector) == 0:
		return errors.New("has an empty vector")
	case c.shape.dimension > 0 && shape.dimension != c.shape.dimension:
		return fmt.Errorf("has a vector of dimension %d, but earlier records have dimension %d", shape.dimension, c.shape.dimension)
	case slices.ContainsFunc(event.Vector, notFinite):
		return errors.New("has NaN or an infinity in its vector")
	case slices.ContainsFunc(event.Edges, func(edge ingest.Edge) bool { return edge.Weight < 0 || notFinite(edge.Weight) }):
		return errors.New("has an edge whose weight is negative or not finite")
	}
	return nil
}
