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

/** Each class's share of the labelled records over time, stacked. */
export function sharesChart(history, names) {
  const counts = history.map((point) => new Map(Object.entries(point.classes)));
  const totals = counts.map((classes) => classes.values().reduce((sum, n) => sum + n, 0));
  let floor = history.map(() => 0);
  const bands = names.toReversed().map((name) => {
    const ceiling = floor.map((base, i) => base + (counts[i].get(name) ?? 0) / (totals[i] || 1));
    const band = svg("g", { style: tint(name) }, svg("title", {}, name),
      svg("polygon", { points: [...points(ceiling), ...points(floor).reverse()].join(" ") }),
      svg("polyline", { points: points(ceiling).join(" ") }));
    floor = ceiling;
    return band;
  });
  const clock = (share) => new Date(history[Math.round(share * (history.length - 1))].time).toLocaleTimeString("en-GB");
  return h("div.chart", {},
    h("div.y-axis", {}, ["100%", "50%", "0%"].map((tick) => h("span", {}, tick))),
    plot("Class shares over time", [0.25, 0.5, 0.75].map((y) => svg("line", { x1: 0, x2: 1, y1: y, y2: y })), bands),
    h("div.x-axis", {}, [0, 0.5, 1].map((share) => h("span", {}, clock(share)))));
}
