import { get } from "./api.js";
import { chip, ranked, scoreBars } from "./classes.js";
import { count, h, percent, plural, replace } from "./dom.js";
import { neighbourGraph } from "./graph.js";
import { classPicker, correctionsCard, give, undo } from "./labelling.js";
import { card, empty, markedText, recordRow, sureness, withheld, wordsCard } from "./parts.js";

function verdict(record) {
  if (!record.label) return ranked(record.scores).length ? withheld(record) : "No label: there is no evidence for any class yet.";
  return [chip(record.label, record.source), record.source === "given" ? " given" : ` inferred${sureness(record)}`];
}

function neighbourhood(explanation) {
  const { neighbours, degree } = explanation;
  if (degree === 0) return card("Neighbours", null, empty("No other record is like this one."));
  const rows = neighbours.map((n, i) => recordRow(n, [h("span.rank", {}, i + 1), chip(n.label, n.source)], n.weight.toFixed(2)));
  const point = (index) => rows.forEach((row, i) => row.classList.toggle("pointed", i === index));
  const hint = degree > neighbours.length ? `the ${neighbours.length} most alike of ${count(degree)}` : "the more alike, the nearer";
  return card("Neighbours", hint, h("div.neighbourhood", {}, neighbourGraph(explanation, point), h("div.rows", {}, rows)));
}

function anchorsCard(anchors) {
  const total = anchors.reduce((sum, anchor) => sum + anchor.weight, 0);
  const row = (anchor) => recordRow(anchor, chip(anchor.label, "given"), `${plural(anchor.hops, "hop")} · ${percent(anchor.weight / total)}`);
  return card("Given labels that weigh most", "through the graph", anchors.length ? h("div.rows", {}, anchors.map(row)) : empty("No given label is near."));
}

function missing(error) {
  const address = error.holder?.address;
  const elsewhere = /^https?:\/\//.test(address) && h("a", { href: address + "/" + location.hash }, " Open it there.");
  return card("Record", null, empty([error.message, elsewhere]));
}

export function recordView(id) {
  let record, drawn, version, likely;
  const subject = h("div.subject", {}, empty("Loading…"));
  const words = h("div.stack.stretched");
  const why = h("div.stack");
  const picker = classPicker((label) => record && give(record, label));
  const corrections = correctionsCard((correction) => correction.id === id);
  const takeBack = h("button.plain", { hidden: true, onclick: () => give(record, null) }, "Take the label back");
  const actions = h("div.actions", {}, h("button.plain", { onclick: undo }, "Undo ", h("kbd", {}, "U")), takeBack);
  const page = [h("div.split.even", {}, card("Record", id, subject, picker.element, actions), words), corrections.element, why];
  const element = h("div.stack", {}, page);

  corrections.element.hidden = true;

  const offer = () => picker.show(record?.id, likely, undefined, record?.label);

  function draw(explanation) {
    record = explanation.record;
    // A given label leaves no score to any other class, so the neighbours' come next.
    likely = [record.label, ...ranked(record.scores), ...explanation.neighbours.map((n) => n.label)];
    offer();
    const state = JSON.stringify({ ...explanation, record: { ...record, version: 0 } });
    if (state === drawn) return;
    if (!subject.isConnected) replace(element, page);
    drawn = state;
    takeBack.hidden = record.source !== "given";
    replace(subject, markedText(record.text || "(no text)", explanation.words), h("p.verdict", {}, verdict(record)), scoreBars(record.scores));
    replace(words, wordsCard(explanation.words));
    // The lists hold still under the pointer, so that a row can be opened.
    if (!why.matches(":hover, :focus-within") || !why.firstChild || record.source === "given") replace(why, neighbourhood(explanation), anchorsCard(explanation.anchors));
    else drawn = version = undefined;
  }

  return {
    element,
    keys: { ...picker.keys, u: undo, escape: () => history.back() },
    async update(status, activity) {
      corrections.show(activity);
      corrections.element.hidden = !activity.corrections.some((correction) => correction.id === id);
      offer();
      if (status.version === version) return;
      try {
        const explanation = await get("explain", { id });
        version = status.version;
        draw(explanation);
      } catch (error) {
        if (error.status !== 404 && error.status !== 421) throw error;
        record = drawn = undefined;
        version = status.version;
        replace(element, missing(error));
      }
    },
  };
}
