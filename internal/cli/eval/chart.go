package eval

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/dynlp/dynlp/internal/cli/progress"
)

// The chart's size, and the edges of its plot.
const (
	chartWidth, chartHeight = 720, 420
	plotLeft, plotRight     = 56.0, 690.0
	plotTop, plotBottom     = 76.0, 346.0
)

// strokes tell the methods apart by dash as well as by colour.
var strokes = map[string]string{
	"prior alone":    `stroke="#d55e00" stroke-dasharray="7 4"`,
	"majority class": `stroke="#777" stroke-dasharray="2 4"`,
}

// chart draws macro-F1 against the number of labels, on a log scale.
type chart struct {
	bytes.Buffer
	*Report
	low, high float64 // of the vertical axis
}

// SVG returns the curve as a chart. A bar spans the seeds' results.
func (r *Report) SVG() []byte {
	c := &chart{Report: r, low: 100}
	for _, p := range r.Curve {
		for _, m := range r.methods(p) {
			c.low = min(c.low, 10*math.Floor(slices.Min(m.scores.MacroF1.Seeds)/10), 90)
			c.high = max(c.high, 10*math.Ceil(slices.Max(m.scores.MacroF1.Seeds)/10), c.low+10)
		}
	}
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#222">`, chartWidth, chartHeight)
	c.printf(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	c.printf(`<text x="%g" y="28" font-size="16" font-weight="bold">Macro-F1 (%%) by the number of labels shown</text>`, plotLeft)
	c.axes()
	for i := range r.methods(r.Point) {
		c.series(i)
	}
	c.printf(`</svg>`)
	return c.Bytes()
}

func (c *chart) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *chart) x(p Point) float64 {
	const inset = 30
	first, last := float64(c.Curve[0].Shown), float64(c.Curve[len(c.Curve)-1].Shown)
	if first == last {
		return (plotLeft + plotRight) / 2
	}
	return plotLeft + inset + (plotRight-plotLeft-2*inset)*math.Log(float64(p.Shown)/first)/math.Log(last/first)
}

func (c *chart) y(score float64) float64 {
	return plotBottom - (plotBottom-plotTop)*(score-c.low)/(c.high-c.low)
}

func (c *chart) axes() {
	for score := c.low; score <= c.high; score += 10 {
		c.printf(`<path d="M%g %.1fH%g" stroke="#e3e3e3"/>`, plotLeft, c.y(score), plotRight)
		c.printf(`<text x="%g" y="%.1f" text-anchor="end">%g</text>`, plotLeft-8, c.y(score)+4, score)
	}
	for _, p := range c.Curve {
		c.printf(`<text x="%.1f" y="%g" text-anchor="middle">%s</text>`, c.x(p), plotBottom+20, progress.Count(p.Shown))
		c.printf(`<text x="%.1f" y="%g" text-anchor="middle" fill="#666">%s</text>`, c.x(p), plotBottom+37, c.share(p))
	}
	c.printf(`<text x="%g" y="%g" text-anchor="middle" fill="#666">labels shown, of %s; bars span the random draws</text>`,
		(plotLeft+plotRight)/2, plotBottom+60, progress.Count(c.Labels))
}

// series draws one method, and its entry in the legend.
func (c *chart) series(i int) {
	name := c.methods(c.Point)[i].name
	stroke, isBaseline := strokes[name]
	if !isBaseline {
		stroke = `stroke="#0072b2"`
	}
	legend := plotLeft + 170*float64(i)
	c.printf(`<text x="%g" y="56">%s</text>`, legend+36, name)
	c.printf(`<g fill="none" stroke-width="2" %s><path d="M%g 52h28"/>`, stroke, legend)
	var points string
	for _, p := range c.Curve {
		f1 := c.methods(p)[i].scores.MacroF1
		points += fmt.Sprintf("%.1f,%.1f ", c.x(p), c.y(f1.Mean))
		c.printf(`<g stroke-dasharray="none"><title>%s, %d labels: %s</title><path d="M%.1f %.1fV%.1f" stroke-width="1"/><circle cx="%.1[4]f" cy="%.1[7]f" r="2.5"/></g>`,
			name, p.Shown, f1.text(), c.x(p), c.y(slices.Min(f1.Seeds)), c.y(slices.Max(f1.Seeds)), c.y(f1.Mean))
	}
	c.printf(`<polyline points="%s"/></g>`, points)
}
