// Each class's share over time. Of many classes it draws the largest and the fastest moving.

import { sharesChart } from "./charts.js";
import { distinguish, fitted, tint } from "./classes.js";
import { count, h, percent, replace } from "./dom.js";
import { empty } from "./parts.js";

const mostLines = 6;
// A counted share has moved if it has by this much.
const countedChange = 0.01;

const clock = (time) => new Date(time).toLocaleTimeString("en-GB");
const share = (x) => (x > 0 && x < 0.095 ? `${(100 * x).toFixed(1)}%` : percent(x));

// A series is a class with its present and its usual share, and its share in each span of the chart's width.

function estimated({ periods, classes }) {
  const total = periods.reduce((sum, period) => sum + period.records, 0);
  let passed = 0;
  const spans = periods.map((period) => ({ from: passed / total, to: (passed += period.records) / total, began: period.began }));
  const last = spans.at(-1);
  return {
    hint: "estimated in each period, with a 95% interval",
    spans,
    ticks: [`${count(total)} records ago`, last.from > 0 ? `now (last change ${last.began ? `at ${clock(last.began)}` : `${count(periods.at(-1).records)} records ago`})` : "now"],
    series: classes.map(({ name, shares, usual, surging }) => {
      const present = shares.at(-1);
      return { name, shares, present, usual, surging, moved: present.low > usual.high || present.high < usual.low };
    }),
  };
}

/** Without estimates, the labels are counted. */
function counted({ classes, history }) {
  const sum = (counts) => Object.values(counts).reduce((total, n) => total + n, 0);
  const now = { time: Date.now(), classes: Object.fromEntries(classes.map((c) => [c.name, c.given + c.inferred])) };
  const points = [...history.filter((point) => sum(point.classes) > 0), now].map((point) => ({ ...point, total: sum(point.classes) }));
  return {
    hint: "of the records with a label",
    spans: points.map((_, i) => ({ from: i / points.length, to: (i + 1) / points.length })),
    ticks: [clock(points[0].time), "now"],
    series: classes.map(({ name }) => {
      const shares = points.map((point) => ({ estimate: (Object.hasOwn(point.classes, name) ? point.classes[name] : 0) / point.total }));
      const [usual, present] = [shares[0], shares.at(-1)];
      return { name, shares, present, usual, moved: Math.abs(present.estimate - usual.estimate) >= countedChange };
    }),
  };
}

const change = (s) => s.present.estimate - s.usual.estimate;
const bySize = (series) => series.toSorted((a, b) => b.present.estimate - a.present.estimate);

function choose(series, pinned) {
  const moving = series.filter((s) => s.moved).sort((a, b) => Math.abs(change(b)) - Math.abs(change(a))).slice(0, mostLines / 2);
  return bySize([...new Set([...series.filter((s) => pinned.includes(s.name)), ...moving, ...bySize(series)])].slice(0, mostLines));
}

function legendRow(s, given) {
  const { estimate, low, high } = s.present;
  const notes = [low !== undefined && `${share(low)} to ${share(high)}`, s.moved ? `${change(s) > 0 ? "up" : "down"} from ${share(s.usual.estimate)}` : `${count(given ?? 0)} given`];
  return h("li", { style: tint(s.name) }, h("span.title", {}, fitted(s.name), s.surging && h("span.badge", {}, "surge")),
    h("b", {}, share(estimate)), h("span.hint", {}, notes.filter(Boolean).join(" · ")));
}

export function sharesCard() {
  const hint = h("span.hint");
  const body = h("div");
  const title = h("summary");
  const table = h("div.all-classes");
  const all = h("details", { hidden: true, ontoggle: () => draw(true) }, title, table);
  let pinned = [];
  let status, trends;

  function pin(name) {
    pinned = pinned.includes(name) ? pinned.filter((other) => other !== name) : [...pinned, name].slice(-mostLines);
    draw(true);
  }

  function draw(asked) {
    all.hidden = status.classes.length <= mostLines;
    if (status.classes.length === 0) return replace(body, empty(["No record has a label yet. ", h("a", { href: "#themes" }, "Name a theme"), " or ", h("a", { href: "#review" }, "label some records"), "."]));
    const { spans, ticks, series, hint: how } = trends.periods.length ? estimated(trends) : counted(status);
    const drawn = choose(series, pinned);
    const given = new Map(status.classes.map((c) => [c.name, c.given]));
    distinguish(drawn.map((s) => s.name));
    replace(hint, all.hidden ? how : `the largest and the fastest moving, ${how}`);
    replace(body, h("div.shares", {}, sharesChart(spans, drawn, ticks), h("ul.legend", {}, drawn.map((s) => legendRow(s, given.get(s.name))))));
    replace(title, `All ${count(series.length)} classes`);
    if (!all.open || !asked && table.matches(":hover, :focus-within")) return;
    replace(table, bySize(series).map((s) =>
      h("button.plain", { style: tint(s.name), "aria-pressed": String(pinned.includes(s.name)), title: "Keep it in the chart", onclick: () => pin(s.name) },
        fitted(s.name), h("span.number", {}, s.moved && (change(s) > 0 ? "↑ " : "↓ "), share(s.present.estimate)))));
  }

  return {
    element: h("section.card", { id: "shares" }, h("div.card-head", {}, h("h2", {}, "Class shares"), hint), body, all),
    show(...now) {
      [status, trends] = now;
      draw();
    },
  };
}
