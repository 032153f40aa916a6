import { get } from "./api.js";
import { sparkline } from "./charts.js";
import { chip } from "./classes.js";
import { count, h, percent, plural, replace } from "./dom.js";
import { card, empty, flipRow, recordRow } from "./parts.js";
import { sharesCard } from "./shares.js";
import { themesCard } from "./themes.js";

const tile = (title, value, note, picture) =>
  h("section.card.tile", {}, h("h2", {}, title), h("p.figure", {}, value), h("p.hint", {}, note), h("div.spark", {}, picture));

function accuracyTile({ estimate, low, high, trials }) {
  if (estimate === null) return tile("Estimated accuracy", "–", "needs labels that arrive on the stream");
  const interval = h("span.interval", { title: "95% interval" },
    h("span", { style: { left: percent(low), width: percent(high - low) } }), h("b", { style: { left: percent(estimate) } }));
  return tile("Estimated accuracy", percent(estimate), `${percent(low)} to ${percent(high)}, on ${plural(trials, "label")}`, interval);
}

function tiles(status) {
  const trend = (label, field) => sparkline(label, status.history.map((point) => point[field]));
  const given = status.classes.reduce((sum, c) => sum + c.given, 0);
  return [
    tile("Rate", count(status.rate), "events a second", trend("Rate over time", "rate")),
    tile("Lag", count(status.lag), "messages behind", trend("Lag over time", "lag")),
    tile("Live records", count(status.live), status.multi_label ? `with ${plural(given, "given label")}` : `${count(given)} with a given label`, trend("Live records over time", "live")),
    accuracyTile(status.accuracy),
  ];
}

export function liveView() {
  const top = h("div.tiles");
  const shares = sharesCard();
  const themes = themesCard();
  const arrivals = h("div.rows", { id: "arrivals" });
  const flips = h("div.rows", { id: "flips" });
  // A list holds still under the pointer or the focus, so that its rows can be read and opened.
  const refill = (list, records, row, otherwise) => {
    if (list.querySelector(".row") && list.matches(":hover, :focus-within")) return;
    replace(list, records.length ? records.slice(0, 8).map(row) : empty(otherwise));
  };
  const step = (by) => {
    const rows = [...arrivals.querySelectorAll("a"), ...flips.querySelectorAll("a")];
    rows[Math.max(0, rows.indexOf(document.activeElement) + by)]?.focus();
  };
  return {
    element: h("div.stack", {}, top, h("div.trends", {}, shares.element, themes.element),
      h("div.halves", {}, card("Just labelled", "given labels are solid", arrivals), card("Recent flips", "labels that changed", flips))),
    keys: { j: () => step(1), k: () => step(-1), o: () => document.activeElement.click() },
    async update(status, activity) {
      replace(top, tiles(status));
      themes.update(status);
      refill(arrivals, activity.arrivals, (r) => recordRow(r, chip(r.label, r.source), percent(r.confidence)), "Records show here as they get their first label.");
      refill(flips, activity.flips, flipRow, "No label has flipped yet.");
      const trends = await get("trends");
      // The history of the counts is long, and is drawn only where there are no estimates.
      shares.show(trends.periods.length ? status : await get("status"), trends);
    },
  };
}
