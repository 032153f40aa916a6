import { tint } from "./classes.js";
import { h, svg } from "./dom.js";

// Plots are drawn in a unit square and stretched, with their text outside it.
const plot = (label, ...shapes) =>
  svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", role: "img", "aria-label": label }, shapes);

const points = (values) => values.map((value, i) => `${(i / (values.length - 1)).toFixed(4)},${(1 - value).toFixed(4)}`);

export function sparkline(label, values) {
  if (values.length < 2) return null;
  const top = 1.1 * Math.max(...values) || 1;
  const line = points(values.map((value) => 0.03 + value / top));
  return plot(label, svg("polygon", { class: "under", points: ["0,1", ...line, "1,1"].join(" ") }), svg("polyline", { points: line.join(" ") }));
}

/** Each class's share in each span of the width, as a line of steps, within a band where it has an interval. */
export function sharesChart(spans, series, ticks) {
  const highest = Math.max(...series.flatMap((s) => s.shares.map((share) => share.high ?? share.estimate)));
  const top = [0.002, 0.004, 0.01, 0.02, 0.04, 0.06, 0.1, 0.2, 0.4, 0.6].find((limit) => limit >= highest) ?? 1;
  const steps = (shares, field) =>
    spans.flatMap(({ from, to }, i) => [from, to].map((x) => `${x.toFixed(4)},${(1 - shares[i][field] / top).toFixed(4)}`));
  const lines = series.toReversed().map(({ name, shares }) =>
    svg("g", { style: tint(name) }, svg("title", {}, name),
      "low" in shares[0] && svg("polygon", { points: [...steps(shares, "high"), ...steps(shares, "low").reverse()].join(" ") }),
      svg("polyline", { points: steps(shares, "estimate").join(" ") })));
  return h("div.chart", {},
    h("div.y-axis", {}, [top, top / 2, 0].map((tick) => h("span", {}, `${+(100 * tick).toFixed(1)}%`))),
    plot("Class shares over time", [0, 0.25, 0.5, 0.75, 1].map((y) => svg("line", { x1: 0, x2: 1, y1: y, y2: y })), lines),
    h("div.x-axis", {}, ticks.map((tick) => h("span", {}, tick))));
}
