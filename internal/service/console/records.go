package console

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/dynlp/dynlp/internal/engine"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func (c *Console) lookup(r *http.Request) (any, error) {
	id := r.URL.Query().Get("id")
	var found engine.Record
	err := c.reader.holding(r.Context(), id, func(e *engine.Engine) (ok bool) {
		found, ok = e.Inspect().Record(id)
		return ok
	})
	return newRecord(found), err
}

func (c *Console) explain(r *http.Request) (any, error) {
	id := r.URL.Query().Get("id")
	var found engine.Explanation
	err := c.reader.holding(r.Context(), id, func(e *engine.Engine) (ok bool) {
		found, ok = e.Inspect().Explain(id)
		return ok
	})
	return newExplanation(found), err
}

func (c *Console) queue(r *http.Request) (any, error) {
	limit, err := limitOf(r)
	if err != nil {
		return nil, err
	}
	var queues [][]engine.Record
	err = c.reader.each(r.Context(), func(e *engine.Engine) { queues = append(queues, e.Inspect().Queue(limit)) })
	var merged []engine.Record
	for rank := range limit {
		for _, queue := range queues {
			if rank < len(queue) && len(merged) < limit {
				merged = append(merged, queue[rank])
			}
		}
	}
	return list[record]{convert(merged, newRecord)}, err
}

func (c *Console) contradictions(r *http.Request) (any, error) {
	limit, err := limitOf(r)
	if err != nil {
		return nil, err
	}
	var found []engine.Contradiction
	err = c.reader.each(r.Context(), func(e *engine.Engine) { found = append(found, e.Inspect().Contradictions(limit)...) })
	slices.SortStableFunc(found, func(a, b engine.Contradiction) int { return cmp.Compare(b.Score, a.Score) })
	return list[contradiction]{convert(found[:min(limit, len(found))], func(x engine.Contradiction) contradiction {
		return contradiction{newRecord(x.Record), x.Suggested, x.SuggestedLabels, x.Score}
	})}, err
}

func (c *Console) classify(r *http.Request) (any, error) {
	const example = `{"text": "Works well"}`
	var request struct {
		Text *string `json:"text"`
	}
	if err := readBody(r, &request, example); err != nil {
		return nil, err
	}
	if request.Text == nil {
		return nil, failure(http.StatusBadRequest, "send a text, as in %s", example)
	}
	// Shards share their given labels, so any of them can answer.
	active := activeShards(c.pipeline.Status())
	if len(active) == 0 {
		return nil, pipeline.ErrNotHere
	}
	var found engine.Explanation
	var unfit error
	vector, err := c.encode(r.Context(), *request.Text)
	if err != nil {
		return nil, err
	}
	if err := c.reader.shard(r.Context(), active[0].Shard, func(e *engine.Engine) { found, unfit = e.Inspect().ClassifyEncoded(*request.Text, vector) }); err != nil {
		return nil, err
	}
	if unfit != nil {
		return nil, failure(http.StatusConflict, "%v", unfit)
	}
	x := newExplanation(found)
	return classification{x.Record.Label, x.Record.Labels, x.Record.Confidence, x.Record.Scores, x.Neighbours, x.Words}, nil
}
