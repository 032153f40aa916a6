package console

import (
	"net/http"
	"time"

	"github.com/dynlp/dynlp/internal/service/trends"
)

type period struct {
	Records int        `json:"records"`
	Began   *time.Time `json:"began"`
}

type trend struct {
	Periods []period       `json:"periods"`
	Classes []trends.Class `json:"classes"`
}

func (c *Console) trends(r *http.Request) (any, error) {
	combined := trends.Combine(c.config.Trends.Read(r.Context()))
	return trend{
		Periods: convert(combined.Periods, func(p trends.Period) period { return period{p.Records, c.history.arrivalTime(p.Shard, p.From)} }),
		Classes: append([]trends.Class{}, combined.Classes...),
	}, nil
}

// arrivalTime returns about when a shard took in the record of that arrival number, or nil if that was before the history.
func (h *history) arrivalTime(shard int, arrival uint64) *time.Time {
	h.mu.Lock()
	defer h.mu.Unlock()
	var last *time.Time
	for _, p := range h.points {
		if arrivals, known := p.arrivals[shard]; known && arrivals < arrival {
			last = &p.Time
		}
	}
	return last
}
