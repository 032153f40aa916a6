// The review queue and the contradictions: lists worked through one record at a time.

import { get } from "./api.js";
import { chip, classNames, multiLabel, ranked, sameLabel, scoreBars } from "./classes.js";
import { h, percent, recordLink, replace, toast } from "./dom.js";
import { classPicker, correctionsCard, give, undo } from "./labelling.js";
import { card, empty, markedText, recordRow, sureness, withheld } from "./parts.js";

// A list outlives its view, so that opening a record and coming back loses no place.
const worklist = (kind) => ({ ...kind, records: [], passed: [], seen: new Set() });

const queue = worklist({
  path: "queue",
  title: "Review",
  hint: "the records whose labels would help most",
  nothing: "Nothing is left to review. New records show here as they arrive.",
  suggestion: (record) => record.label ?? ranked(record.scores)[0],
  verdict: (record) =>
    record.label ? ["Now ", chip(record.label), sureness(record)] : ranked(record.scores).length ? withheld(record) : classNames().length < 2
      ? ["Press ", h("kbd", {}, "N"), " and type this record's class. Labels spread once ", multiLabel() ? "one record has a class that another lacks." : "two classes are known."]
      : "No label is in reach of this record yet.",
  lead: (record) => chip(record.label),
});

const contradictions = worklist({
  path: "contradictions",
  title: "Contradictions",
  hint: "given labels that the rest of the data speaks against",
  nothing: "The data contradicts no given label.",
  suggestion: (record) => record.suggested,
  verdict: (record) => ["Given as ", chip(record.label, "given"), " but the rest says ", chip(record.suggested), ` at ${percent(record.score)}`],
  lead: (record) => chip(record.label, "given"),
});

function worklistView(list) {
  const current = h("div.subject");
  const upcoming = h("div.rows");
  const corrections = correctionsCard();
  const picker = classPicker(answer);
  const action = (label, key, onclick) => h("button.plain", { onclick }, label, " ", h("kbd", {}, key));
  const controls = h("div", {}, picker.element,
    h("div.actions", {}, action("Skip", "J", skip), action("Back", "K", back), action("Undo", "U", takeBack), action("Why", "O", open)));
  let loaded = false;
  let fetchedAt = "";
  let shown;

  function draw() {
    const [record, ...rest] = list.records;
    controls.classList.toggle("idle", !record);
    picker.show(record?.id, record && [record.label, ...ranked(record.scores)], record && list.suggestion(record), record && (record.suggested ?? record.label));
    replace(upcoming, rest.length ? rest.slice(0, 6).map((r) => recordRow(r, list.lead(r))) : empty("Nothing more for now."));
    if (record && record === shown) return;
    shown = record;
    if (!record) return replace(current, empty(loaded ? list.nothing : "Loading…"));
    replace(current, h("a.id", { href: recordLink(record.id) }, record.id), markedText(record.text || "(no text)"),
      h("p.verdict", {}, list.verdict(record)), record.source !== "given" && scoreBars(record.scores));
  }

  // The record in view stays: a keystroke must label what the person has read.
  async function refresh() {
    const { records } = await get(list.path, { limit: Math.min(200, 12 + list.passed.length) });
    const head = list.records.slice(0, 1);
    list.records = [...head, ...records.filter((r) => !list.seen.has(r.id) && r.id !== head[0]?.id)];
    loaded = true;
    draw();
  }

  function advance() {
    const record = list.records.shift();
    if (record) list.seen.add(record.id);
    draw();
    return record;
  }

  function restore(record) {
    list.seen.delete(record.id);
    list.records = [record, ...list.records.filter((r) => r.id !== record.id)];
    draw();
  }

  async function answer(label) {
    const record = advance();
    if (!record) return;
    record.answeredIn = list;
    // A confirmed contradiction stays in the service's list, like a skipped record.
    if (record.source === "given" && sameLabel(label, record.label)) list.passed.push(record);
    if (!(await give(record, label))) restore(record);
  }

  function skip() {
    const record = advance();
    if (record) list.passed.push(record);
  }

  function back() {
    if (list.passed.length) restore(list.passed.pop());
    else toast("You have skipped nothing. U undoes a label.");
  }

  function takeBack() {
    const record = undo()?.record;
    if (record?.answeredIn === list) restore(record);
  }

  function open() {
    if (list.records[0]) location.hash = recordLink(list.records[0].id);
  }

  function accept() {
    if (multiLabel()) return picker.keys.enter();
    const suggested = list.records[0] && list.suggestion(list.records[0]);
    if (suggested) answer(suggested);
  }

  draw();
  return {
    element: h("div.split", {},
      h("div.stack", {}, card(list.title, list.hint, current, controls), card("Up next", null, upcoming)), corrections.element),
    keys: { ...picker.keys, enter: accept, j: skip, arrowright: skip, k: back, arrowleft: back, u: takeBack, o: open },
    async update(status, activity) {
      corrections.show(activity);
      // Ask again when the labels have changed, or when the list runs low and anything has.
      const given = status.classes.map((c) => c.given).join();
      const state = list.records.length < 7 ? `${status.version} ${list.seen.size}` : given;
      if (state === fetchedAt) return draw();
      await refresh();
      fetchedAt = state;
    },
  };
}

export const reviewView = () => worklistView(queue);
export const contradictionsView = () => worklistView(contradictions);
