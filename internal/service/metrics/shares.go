package metrics

import (
	"context"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/dynlp/dynlp/internal/service/trends"
)

var classShare = describe("dynlp_class_share",
	"A class's estimated share of the records, with the bounds of its 95% interval, in the present period and in the usual one.",
	"shard", "class", "period", "bound")

// AddShares adds the estimated class shares, which each scrape reads anew.
func (m *Metrics) AddShares(read func(context.Context) []trends.Shard) {
	m.registry.MustRegister(shares(read))
}

type shares func(context.Context) []trends.Shard

func (shares) Describe(descriptions chan<- *prometheus.Desc) { descriptions <- classShare }

func (read shares) Collect(metrics chan<- prometheus.Metric) {
	for _, shard := range read(context.Background()) {
		for _, class := range trends.Combine([]trends.Shard{shard}).Classes {
			for period, share := range map[string]trends.Share{"present": class.Present(), "usual": class.Usual} {
				for bound, value := range map[string]float64{"estimate": share.Estimate, "low": share.Low, "high": share.High} {
					metrics <- prometheus.MustNewConstMetric(classShare, prometheus.GaugeValue, value,
						strconv.Itoa(shard.Number), strings.ToValidUTF8(class.Name, "\ufffd"), period, bound)
				}
			}
		}
	}
}
