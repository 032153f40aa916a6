// Giving labels, undoing them, and showing what they changed.

import { post } from "./api.js";
import { chip, classNames, fixedDigits, learnClass, multiLabel, tint } from "./classes.js";
import { h, plural, replace, toast } from "./dom.js";
import { card, empty, flipRow, recordRow } from "./parts.js";

const history = [];

// Labels leave in the order of the keystrokes, so an undo never overtakes its label.
let sending = Promise.resolve();

// A request's body has a limit, and an id may be long.
function* chunks(ids) {
  for (let from = 0, to = 0; from < ids.length; from = to) {
    for (let size = 0; to < ids.length && size < 32_000; to++) size += ids[to].length + 3;
    yield ids.slice(from, to);
  }
}

function send(ids, label) {
  const request = sending.then(async () => {
    if (ids.length === 1) return post("label", { id: ids[0], label });
    for (const some of chunks(ids)) await post("labels", { ids: some, label });
  });
  sending = request.catch((error) => toast(`The label was not sent: ${error.message}`));
  return request.then(() => true, () => false);
}

async function giveAndRemember(entry, label) {
  history.push(entry);
  const sent = await send(entry.ids, Array.isArray(label) ? label.map(learnClass) : label && learnClass(label));
  if (!sent && entry.record && history.includes(entry)) history.splice(history.indexOf(entry), 1);
  return sent;
}

/** Resolves to whether the server took the label. */
export const give = (record, label) => giveAndRemember({ record, ids: [record.id], before: record.source === "given" ? record.label : null }, label);

/** Gives one label to records that have none. If only some got it, an undo still takes it back. */
export const giveAll = (ids, label) => giveAndRemember({ ids, before: null }, label);

/** Puts back what the last labelled records had before. Returns their ids, and the record if it was one. */
export function undo() {
  const last = history.pop();
  if (!last) return toast("There is nothing to undo.");
  send(last.ids, last.before);
  return last;
}

/**
 * A button and a digit for each class or, of many, for the record's likeliest. A field takes any other.
 * Under --multi-label these toggle a class, and Enter gives the set.
 */
export function classPicker(choose) {
  const buttons = h("span.choices");
  const known = h("datalist", { id: "classes" });
  const field = h("input", { list: "classes", placeholder: "New class", "aria-label": "New class", autocomplete: "off", maxlength: 100 });
  const submit = (event) => {
    event.preventDefault();
    const name = field.value.trim();
    field.value = "";
    field.blur();
    if (name) pick(learnClass(name));
  };
  let drawn, subject, likeliest, shown, start;
  let offered = [];
  let toggled = [];
  function pick(name) {
    if (!multiLabel()) return choose(name);
    setToggled(toggled.includes(name) ? toggled.filter((other) => other !== name) : [...toggled, name]);
  }
  function setToggled(names) {
    [toggled, start] = [names, undefined];
    picker.show(...shown);
  }
  function giveSet() {
    if (!multiLabel() || subject === undefined) return;
    start = JSON.stringify(shown[3]);
    choose(toggled);
  }
  const toggle = (name, key) =>
    h("button.choice", { style: tint(name), "aria-pressed": String(toggled.includes(name)), onclick: () => pick(name) }, key && h("kbd", {}, key), name);
  const setButtons = () => [
    offered.map((name, i) => name && toggle(name, i + 1)), toggled.filter((name) => !offered.includes(name)).map((name) => toggle(name)),
    h("button.plain", { onclick: () => setToggled([]) }, "Clear ", h("kbd", {}, "0")),
    h("button.plain.give", { onclick: giveSet }, toggled.length ? "Give these " : "Give none ", h("kbd", {}, "Enter")),
  ];
  const picker = {
    element: h("div.picker", {}, buttons, h("form.keyed", { onsubmit: submit }, field, h("kbd", {}, "N"), known)),
    // The digits stay as they were when the record came into view, so that a key means what the person has read.
    show(id, likely = [], suggested, set) {
      shown = [id, likely, suggested, set];
      // The toggles follow the record's own set until the person touches one.
      if (id !== subject || (start && start !== JSON.stringify(set))) [toggled, start] = [Array.isArray(set) ? set : [], JSON.stringify(set ?? null)];
      const names = classNames().sort();
      if (id !== subject || !likeliest?.length) [subject, likeliest] = [id, id === undefined ? [] : [...new Set([suggested, ...likely].flat())].filter(Boolean)];
      offered = fixedDigits() ?? [...new Set([...likeliest, ...names])].filter((name) => names.includes(name)).slice(0, 9);
      const state = JSON.stringify([suggested, offered, names, toggled, multiLabel()]);
      if (state === drawn) return;
      drawn = state;
      field.placeholder = field.ariaLabel = fixedDigits() ? "New class" : "Any class";
      replace(known, names.map((name) => h("option", { value: name })));
      if (multiLabel()) return replace(buttons, setButtons());
      replace(buttons, offered.map((name, i) =>
        name && h("button.choice", { style: tint(name), onclick: () => choose(name) },
          h("kbd", {}, i + 1), name, name === suggested && h("kbd", { title: "Enter accepts the suggestion" }, "Enter"))));
    },
    keys: {
      n: () => field.focus(),
      enter: giveSet,
      0: () => multiLabel() && setToggled([]),
      ...Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => [n, () => offered[n - 1] && pick(offered[n - 1])])),
    },
  };
  return picker;
}

function outcome(correction) {
  if (correction.state === "sent") return "on its way…";
  if (correction.state === "unchanged") return "already so";
  const done = correction.flipped ? plural(correction.flipped, "flip") : "applied";
  return correction.records > 1 ? `${plural(correction.records, "record")} · ${done}` : done;
}

/** The card that lists the labels given here, each with the flips that followed. */
export function correctionsCard(wanted = () => true) {
  const list = h("div.rows");
  let drawn;
  return {
    element: card("What your labels changed", "flips that followed", list),
    show(activity) {
      const corrections = activity.corrections.filter(wanted).slice(0, 6);
      const state = JSON.stringify(corrections);
      if (state === drawn) return;
      drawn = state;
      replace(list, corrections.length === 0 && empty("The effect of each label that you give shows here."),
        corrections.map((correction) => h("div.correction", { "data-state": correction.state },
          recordRow(correction, chip(correction.label, "given"), outcome(correction)),
          h("div.nested", {}, correction.flips.slice(0, 4).map(flipRow)))));
    },
  };
}
